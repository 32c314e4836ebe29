//! Reads what a network is fed.

use pinnbound_language::problem::{Ansatz, Expr, Node, Operator};
use pinnbound_language::{varies, varying};

use pinnbound_prover::model::Model;
use pinnbound_prover::tape::Columns;

/// One expression of a list, as in `x = 2t - 1`.
pub struct Input<'a> {
    /// It only matters if the graph's inputs have these names.
    pub name: Option<&'a str>,
    /// What follows the name.
    pub text: &'a str,
}

/// Splits at the commas and semicolons outside brackets.
pub fn inputs(text: &str) -> Vec<Input<'_>> {
    let mut depth = 0_i32;
    let separates = |c: char| {
        depth += i32::from("([{".contains(c)) - i32::from(")]}".contains(c));
        depth == 0 && matches!(c, ',' | ';')
    };
    let is_name = |name: &str| name.trim().chars().all(|c| c.is_alphanumeric() || "_:.".contains(c));
    let named = |part| match str::split_once(part, '=') {
        Some((name, text)) if is_name(name) => Input { name: Some(name.trim()), text: text.trim() },
        _ => Input { name: None, text: part.trim() },
    };
    text.split(separates).map(named).collect()
}

/// The texts in the order of `names`, if they have just those names, and otherwise as they stand.
pub fn in_order<'a>(inputs: &[Input<'a>], names: &[String]) -> Vec<&'a str> {
    let of_name = |name: &String| Some(inputs.iter().find(|input| input.name == Some(name))?.text);
    let ordered: Option<Vec<&str>> = names.iter().map(of_name).collect();
    ordered.filter(|own| own.len() == inputs.len()).unwrap_or_else(|| inputs.iter().map(|input| input.text).collect())
}

/// The shift and scale for which `expr` is `(t - shift)*scale`. They are rounded; the bounds hold for the rounded ones.
pub(super) fn scaling(model: &Model, expr: &Expr) -> Option<[f64; 2]> {
    let varying = varying(&model.problem.parameters);
    affine(model, expr, &varying).filter(|[shift, scale]| shift.is_finite() && scale.is_normal())
}

fn affine(model: &Model, expr: &Expr, varying: &[bool]) -> Option<[f64; 2]> {
    match &expr.node {
        Node::Variable => Some([0.0, 1.0]),
        Node::Parameter(index) => affine(model, &model.problem.parameters[*index].value, varying),
        Node::Negate(inner) => affine(model, inner, varying).map(|[shift, scale]| [shift, -scale]),
        Node::Binary(operator, left, right) => {
            let on_left = varies(left, varying);
            let (line, other) = if on_left { (left, right) } else { (right, left) };
            let [shift, scale] = affine(model, line, varying).filter(|_| !varies(other, varying))?;
            let other = constant(model, other)?;
            match (operator, on_left) {
                (Operator::Add, _) => Some([shift - other / scale, scale]),
                (Operator::Subtract, _) => Some([shift + other / scale, if on_left { scale } else { -scale }]),
                (Operator::Multiply, _) => Some([shift, scale * other]),
                (Operator::Divide, true) => Some([shift, scale / other]),
                _ => None,
            }
        }
        _ => None,
    }
}

fn constant(model: &Model, expr: &Expr) -> Option<f64> {
    let tape = model.compile_ansatz(&Ansatz(vec![expr.clone(); model.problem.unknowns.len()]), 0).ok()?;
    let mut columns = Columns::default();
    tape.columns(&[&[0.0]], &mut columns);
    (!model.complex || columns.output(1)[0] == 0.0).then(|| columns.output(0)[0])
}
