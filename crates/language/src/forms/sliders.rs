//! Sliders for the parameters that have a range.

use crate::evaluate::{Evaluator, Floats};
use crate::problem::{Expr, Problem};
use crate::refusal::{Fix, Kind, Refusal};
use crate::{parse_any, print};

/// A parameter that was given a range.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Slider {
    /// The parameter's name.
    pub name: String,
    /// Its present value.
    pub value: f64,
    /// The slider's lower end.
    pub min: f64,
    /// The slider's upper end.
    pub max: f64,
    /// A power of ten that gives at least 20 positions.
    pub step: f64,
}

/// One for each parameter with a range that is not empty.
pub fn sliders(problem: &Problem) -> Vec<Slider> {
    let Ok(mut evaluator) = Evaluator::new(problem, Floats) else { return Vec::new() };
    let mut approximate = |expr: &Expr| evaluator.real(expr).ok().flatten().unwrap_or(f64::NAN);
    let mut sliders = Vec::new();
    for parameter in &problem.parameters {
        let value = approximate(&parameter.value);
        if let Some([from, to]) = parameter.range.as_ref().map(|ends| ends.each_ref().map(&mut approximate)) {
            let (min, max) = (from.min(to), from.max(to));
            let step = format!("1e{}", ((max - min) / 20.0).log10().floor()).parse().ok();
            let step = step.filter(|_| value.is_finite());
            sliders.extend(step.map(|step| Slider { name: parameter.name.clone(), value, min, max, step }));
        }
    }
    sliders
}

/// `text` with one parameter's value replaced, to 12 digits, and everything else as it was typed.
pub fn set_parameter(text: &str, name: &str, value: f64) -> Result<String, Refusal> {
    let problem = parse_any(text)?;
    let parameter = problem.parameters.iter().find(|parameter| parameter.name == name);
    let parameter =
        parameter.ok_or_else(|| Refusal::new(Kind::UnknownName, format!("There is no parameter `{name}`.")))?;
    let rounded = format!("{value:.11e}").parse().ok().filter(|value: &f64| value.is_finite());
    let rounded = rounded.ok_or_else(|| Refusal::new(Kind::Limit, format!("`{name}` needs a finite value.")))?;
    Ok(Fix { label: String::new(), span: parameter.value.span, text: print(&rounded.into(), &problem) }.apply(text))
}
