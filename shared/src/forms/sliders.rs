//! Sliders for the parameters that have a range.

use std::f64::consts;

use crate::language::{parse, print};
use crate::problem::{Expr, Function, Node, Operator, Problem};
use crate::refusal::{Fix, Kind, Refusal};

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slider {
    pub name: String,
    pub value: f64,
    pub min: f64,
    pub max: f64,
    /// A power of ten that gives at least 20 positions.
    pub step: f64,
}

/// One for each parameter with a range that is not empty.
pub fn sliders(problem: &Problem) -> Vec<Slider> {
    let (mut values, mut sliders) = (Vec::new(), Vec::new());
    for parameter in &problem.parameters {
        let value = approximate(&parameter.value, &values);
        if let Some([from, to]) =
            parameter.range.as_ref().map(|ends| ends.each_ref().map(|end| approximate(end, &values)))
        {
            let (min, max) = (from.min(to), from.max(to));
            let step = format!("1e{}", ((max - min) / 20.0).log10().floor()).parse().ok();
            let step = step.filter(|_| value.is_finite());
            sliders.extend(step.map(|step| Slider { name: parameter.name.clone(), value, min, max, step }));
        }
        values.push(value);
    }
    sliders
}

/// `text` with one parameter's value replaced, to 12 digits, and everything else as it was typed.
pub fn set_parameter(text: &str, name: &str, value: f64) -> Result<String, Refusal> {
    let problem = parse(text)?;
    let parameter = problem.parameters.iter().find(|parameter| parameter.name == name);
    let parameter =
        parameter.ok_or_else(|| Refusal::new(Kind::UnknownName, format!("There is no parameter `{name}`.")))?;
    let rounded = format!("{value:.11e}").parse().ok().filter(|value: &f64| value.is_finite());
    let rounded = rounded.ok_or_else(|| Refusal::new(Kind::Limit, format!("`{name}` needs a finite value.")))?;
    Ok(Fix { label: String::new(), span: parameter.value.span, text: print(&rounded.into(), &problem) }.apply(text))
}

/// A real constant to about the precision of a float, or NaN. Enough to place a slider, and nothing to prove with.
fn approximate(expr: &Expr, parameters: &[f64]) -> f64 {
    let inner: Vec<_> = expr.children().into_iter().map(|child| approximate(child, parameters)).collect();
    match (&expr.node, &inner[..]) {
        (Node::Number(digits), _) => digits.parse().unwrap_or(f64::NAN),
        (Node::Pi, _) => consts::PI,
        (Node::Euler, _) => consts::E,
        (Node::Parameter(index), _) => parameters[*index],
        (Node::Negate(_), [x]) => -x,
        (Node::Binary(Operator::Add, ..), [a, b]) => a + b,
        (Node::Binary(Operator::Subtract, ..), [a, b]) => a - b,
        (Node::Binary(Operator::Multiply, ..), [a, b]) => a * b,
        (Node::Binary(Operator::Divide, ..), [a, b]) => a / b,
        (Node::Binary(Operator::Power, ..), [a, b]) => a.powf(*b),
        (Node::Call(Function::Sqrt, _), [x]) => x.sqrt(),
        (Node::Call(Function::Exp, _), [x]) => x.exp(),
        (Node::Call(Function::Ln, _), [x]) => x.ln(),
        (Node::Call(Function::Abs, _), [x]) => x.abs(),
        _ => f64::NAN,
    }
}
