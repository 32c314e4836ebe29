//! The bound of a problem in two variables in words.

use pinnbound_language::numbers::rounded;
use pinnbound_prover::pde::{Cause, Kind, Model, SPACE, TIME};
use pinnbound_shared::frame::{Analysis, Family, Step};
use pinnbound_shared::verdict::ON_RECTANGLE;

use super::Subject;

pub(super) fn analysis(subject: &Subject) -> Analysis {
    let model = subject.model();
    let (summary, derivation) = match model.kind {
        Kind::Parabolic | Kind::Transport => by_comparison(model),
        Kind::Wave(speed) => by_dalembert(model, speed.mid()),
        Kind::Poisson(_) => by_green(),
    };
    let opening = step(
        "Put the network into the equation. What is left over is the residual r. It is enclosed on the whole rectangle, \
         between the points too, and so is the network's mismatch m in each condition.",
        "|r| ≤ ε on each subinterval",
    );
    let closing = step(
        "The sharp bound proves the same of a classical solution y, whose residual is far smaller. So y lies within δ of the \
         true solution, and the network's distance from y is its error, give or take δ.",
        "|network − y| − δ ≤ |error| ≤ |network − y| + δ",
    );
    Analysis {
        problem: subject.problem.to_string(),
        variable: model.name(TIME).into(),
        interval: [0.0, 1.0].map(|end| model.float(TIME, end)),
        family: if model.curvature.is_some() { Family::Nonlinear } else { Family::Linear },
        summary: format!("{ON_RECTANGLE}, {summary}"),
        roots: Vec::new(),
        condition_number: None,
        derivation: [vec![opening], derivation, vec![closing]].concat(),
    }
}

fn step(text: impl Into<String>, formula: impl Into<String>) -> Step {
    Step { text: text.into(), formula: formula.into() }
}

fn by_comparison(model: &Model) -> (String, Vec<Step>) {
    let [x, t] = [SPACE, TIME].map(|axis| model.name(axis));
    let linearised = if model.curvature.is_some() { ", once it is linearised about the network," } else { "" };
    let (shape, weight) = match model.kind {
        Kind::Transport => (format!("in {x}"), format!("φ({x})")),
        _ => ("that suits the residual and the mismatch".into(), format!("φ({x}, {t})")),
    };
    let steps = vec![
        step(
            format!("The error obeys the equation's own operator L{linearised} with the residual as its source."),
            "L(error) = r",
        ),
        step(
            "This operator keeps order: a function that starts above the error, stays above it at the ends, and has the larger \
             source, stays above it everywhere. Such a function is called a barrier.",
            "L(w) ≥ |r| and w ≥ m give |error| ≤ w",
        ),
        step(
            format!(
                "The barrier is a shape φ {shape}, times a height β that is followed from one subinterval to the next. More of them let it fall where the residual is small."
            ),
            format!("w = β({t}) {weight}, with β′ φ + β L(φ) ≥ ε"),
        ),
    ];
    (format!("error ≤ β({t}) {weight}, a barrier that the residual and the mismatch drive"), steps)
}

fn by_dalembert(model: &Model, speed: f64) -> (String, Vec<Step>) {
    let steps = vec![
        step(
            format!("The error is itself a wave of speed c = {}, with the residual as its source.", rounded(speed, 4)),
            "□(error) = r",
        ),
        step(
            "D'Alembert's formula gives it from all that lies in its past, reflected at the ends. A wave does not decay, so \
             everything adds up, and an end's mismatch comes back with each crossing.",
            "|error| ≤ m + ∬|r| / 2c, for two fixed ends",
        ),
    ];
    (
        format!(
            "error ≤ the mismatch, plus the residual's integral up to {} over 2c, with their reflections",
            model.name(TIME)
        ),
        steps,
    )
}

fn by_green() -> (String, Vec<Step>) {
    let steps = vec![
        step("The error obeys Poisson's equation too, with the residual as its source.", "Δ(error) = r"),
        step(
            "What enters from the edges is largest on them, by the maximum principle. What the source adds is at most its root \
             mean square times a constant C of the rectangle, which comes from the eigenvalues.",
            "|error| ≤ m + C · rms(r)",
        ),
    ];
    ("error ≤ the mismatch on the edges, plus a constant times the residual's root mean square".into(), steps)
}

/// Why a bound is not proven, as a clause.
pub(super) fn reason(model: &Model, cause: Cause) -> String {
    let place = |axis: usize, unit: f64| format!("{} = {}", model.name(axis), model.rough_place(axis, unit));
    match cause {
        Cause::Rough([x, t]) => format!(
            "the residual could not be enclosed near {}, {}, where the network may have a kink, be very steep, or leave the equation undefined",
            place(SPACE, x),
            place(TIME, t)
        ),
        Cause::Undefined(t) => format!("the network's value could not be enclosed near {}", place(TIME, t)),
        Cause::Unbounded(t) => format!("the bound grows without limit near {}", place(TIME, t)),
        Cause::Unsolved => "no classical solution was found within the budget of work, which happens if the solution blows up or has many fine details".into(),
        Cause::Jumps => "the network jumps between its pieces".into(),
    }
}

/// What must be said of corners at which the conditions disagree.
pub(super) fn remark(model: &Model) -> Option<String> {
    let corners = model.corners();
    let named = corners.iter().map(|corner| {
        let places =
            model.reordered([SPACE, TIME].map(|axis| rounded(model.float(axis, corner.sides[axis] as f64), 6)));
        format!("by {} at ({})", rounded(corner.jump.abs(), 3), places.join(", "))
    });
    let named = Some(named.collect::<Vec<_>>()).filter(|named| !named.is_empty())?.join(" and ");
    let later = match model.kind {
        Kind::Parabolic => "Diffusion smooths it out, so read the sharp bound against time.",
        _ => "It travels on, and is not smoothed out.",
    };
    Some(match model.kind {
        _ if model.is_periodic => format!(
            "The initial values at the two periodic ends disagree by {}, so the solution starts with a jump there. {later}",
            rounded(corners[0].jump.abs(), 3)
        ),
        Kind::Poisson(_) => format!(
            "The values on the edges disagree {named}. No continuous network can follow a jump. The bounds \
             are for the one bounded solution, with either value at the corner."
        ),
        _ => format!(
            "The initial and boundary values disagree {named}. The solution there is the initial value, and no continuous network \
             can follow a jump. {later}"
        ),
    })
}
