//! Reads the scaling of a network's input.

use pinnbound_language::problem::{Ansatz, Expr, Node, Operator};
use pinnbound_language::refusal::{Kind, Refusal};
use pinnbound_language::{parse_expression, varies, varying};

use pinnbound_prover::model::Model;
use pinnbound_prover::tape::Columns;

/// The shift and scale for which `text` is `(t - shift)*scale`. They are rounded; the bounds hold for the rounded ones.
pub(super) fn scaling(model: &Model, text: &str) -> Result<[f64; 2], Refusal> {
    // `x = 2t - 1` names the input, which is no concern of ours.
    let text = text
        .split_once('=')
        .filter(|(name, _)| name.trim().chars().all(char::is_alphanumeric))
        .map_or(text, |parts| parts.1);
    let expr = parse_expression(text, &model.problem)?;
    let varying = varying(&model.problem.parameters);
    let found = affine(model, &expr, &varying).filter(|[shift, scale]| shift.is_finite() && scale.is_normal());
    found.ok_or_else(|| {
        let t = &model.problem.variable;
        Refusal::new(
            Kind::Unsupported,
            format!("It must be a real, linear function in which {t} appears once, such as ({t} - 2)/2."),
        )
    })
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
