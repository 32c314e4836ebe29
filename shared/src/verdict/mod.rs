//! The verdict on a frame in one sentence, worded from its numbers.
//!
//! Upper bounds are rounded up, lower bounds down, and a proven stretch inward, so the sentence is as true as they are.

mod latex;
mod number;

use std::ops::RangeInclusive;

pub use latex::latex;
use number::Place;
pub use number::{Rounding, enclosure, number, place};
pub(crate) use number::{superscript, to_digits};

use crate::frame::{Analysis, Frame, Outcome, Verdict};

/// A summary starts so if the problem may have several solutions.
#[doc(hidden)]
pub const NEAR_GUESS: &str = "for the solution near this guess";

/// Whether the problem may have other solutions than the one that its bounds are about.
pub fn is_local(analysis: &Analysis) -> bool {
    analysis.summary.starts_with(NEAR_GUESS)
}

/// A summary starts so if the problem has two variables.
#[doc(hidden)]
pub const ON_RECTANGLE: &str = "on the rectangle";

/// The advice where more digits are not to be had.
#[doc(hidden)]
pub const BEYOND_REFINING: &str = "Refining cannot help, as the data jump.";

/// If the problem has two variables, the interval of the one that is not the analysis's own, as in "x in [0, 1]".
#[doc(hidden)]
pub fn other_interval(analysis: &Analysis) -> Option<&str> {
    typed_interval(analysis, false)
}

/// If the problem has two variables, the interval of the analysis's own or of the other one.
fn typed_interval(analysis: &Analysis, is_own: bool) -> Option<&str> {
    let is_wanted = |line: &&str| {
        line.split_once(" in [").is_some_and(|(name, _)| !name.contains('=') && (name == analysis.variable) == is_own)
    };
    analysis.problem.lines().find(is_wanted).filter(|_| analysis.summary.starts_with(ON_RECTANGLE))
}

/// What the frame shows of the error.
///
/// It contains "within the bound" exactly when the true error is known and lies within every bound.
pub fn sentence(analysis: &Analysis, frame: &Frame) -> String {
    let verdict = &frame.verdict;
    let Some(t) = verdict.exceeded_at else { return claim(analysis, frame, finite(verdict.largest_error)) };
    let at = format!("{} = {}", analysis.variable, place(t, analysis.interval, Rounding::Nearest));
    if verdict.outcome == Outcome::Sampled && verdict.largest_error.is_some() {
        return format!(
            "The true error leaves the bound at {at}: the sampled maxima missed a peak of the residual, or the exact \
             solution is wrong."
        );
    }
    let fault = if is_local(analysis) { "is not the one near this guess" } else { "does not solve this problem" };
    format!(
        "{} The exact solution that you gave {fault}: it leaves the bound on the true solution at {at}.",
        claim(analysis, frame, None)
    )
}

/// The bound and where it holds, with the true error if that is known.
fn claim(analysis: &Analysis, frame: &Frame, error: Option<f64>) -> String {
    let Frame { verdict, .. } = frame;
    let variable = &analysis.variable;
    let error = error.map(|error| match error {
        0.0 => "true error stays".to_owned(),
        _ => format!("true error reaches {} and stays", number(error, Rounding::Down)),
    });
    let bound = finite(verdict.largest_bound).map(|bound| number(bound, Rounding::Up));
    let (bound, stretch) = match (&verdict.outcome, bound) {
        (Outcome::NotProven { reason }, _) => return format!("Not proven: {}.", clause(reason)),
        (Outcome::Sampled, None) => return "The sampled maxima give no finite bound.".into(),
        (Outcome::Partial { reason, .. }, None) => return format!("Not proven: {}.", clause(reason)),
        (Outcome::Proven, None) => return "Not proven: the bound is not finite.".into(),
        (Outcome::Partial { from, until, .. }, Some(bound)) => (bound, [*from, *until]),
        (Outcome::Proven | Outcome::Sampled, Some(bound)) => (bound, analysis.interval),
    };
    let [from, until] = Place::inward(stretch, analysis.interval);
    let other = other_interval(analysis);
    let least = other.map_or_else(
        || least_peak(frame, from.value..=until.value),
        |_| verdict.error_at_least.filter(|least| *least > 0.0),
    );
    let limits = match least {
        Some(least) => {
            format!("the error is at most {bound}, and its peak is at least {}", number(least, Rounding::Down))
        }
        None => format!("the error is at most {bound}"),
    };
    let which = if is_local(analysis) { format!(", {NEAR_GUESS}") } else { String::new() };
    let other = other.map(|interval| format!("{interval} and ")).unwrap_or_default();
    let inward = format!("{variable} in [{}, {}]", from.text, until.text);
    // With two variables the least peak is the whole rectangle's, so no end may be rounded.
    let own = typed_interval(analysis, true).unwrap_or(&inward);
    let everywhere = format!("for every {other}{own}{which}");

    match (&verdict.outcome, error) {
        (Outcome::Sampled, Some(error)) => format!(
            "With sampled maxima, which are no proof, the {error} within the bound of {bound} at the points shown."
        ),
        (Outcome::Sampled, None) => {
            format!("With sampled maxima, which are no proof, the error appears to be at most {bound}.")
        }
        (Outcome::Partial { reason, .. }, error) => {
            let claim = error.map_or(limits, |_| format!("the true error stays within the bound of {bound}"));
            let only = if stretch[0] > analysis.interval[0] { "only " } else { "" };
            let reach = reach(analysis, stretch);
            format!("Proven {only}{reach}{which}, where {claim}; the rest is unproven: {}.", clause(reason))
        }
        (_, Some(error)) => {
            format!("The {error} within the bound of {bound}, proven {everywhere}.")
        }
        (_, None) => format!("Proven {everywhere}: {limits}."),
    }
}

/// "up to t = 2" or "from t = 1 to 2", for a part of the interval. Its ends are rounded inward.
pub fn reach(analysis: &Analysis, stretch: [f64; 2]) -> String {
    let [from, until] = Place::inward(stretch, analysis.interval);
    if stretch[0] > analysis.interval[0] {
        format!("from {} = {} to {}", analysis.variable, from.text, until.text)
    } else {
        format!("up to {} = {}", analysis.variable, until.text)
    }
}

/// "[1, 2]", for a part of the interval. Its ends are rounded inward.
#[doc(hidden)]
pub fn part_of(interval: [f64; 2], stretch: [f64; 2]) -> String {
    let [from, until] = Place::inward(stretch, interval);
    format!("[{}, {}]", from.text, until.text)
}

/// How many digits of the solution's largest magnitude are proven over the whole interval.
/// A solution that cannot be told from zero has none.
pub fn digits(verdict: &Verdict) -> Option<u32> {
    let size = finite(verdict.size).filter(|size| *size > 0.0)?;
    let digits = pinnbound_language::numbers::digits(finite(verdict.largest_bound)?, size);
    (verdict.outcome == Outcome::Proven).then(|| digits.floor().max(0.0) as u32)
}

/// The sharp bound's lower limit, from the points of the stretch as it is printed.
fn least_peak(frame: &Frame, stretch: RangeInclusive<f64>) -> Option<f64> {
    let inside = frame.t.iter().zip(frame.sharp.as_ref()?.lower.iter()).filter(|(t, _)| stretch.contains(t));
    let least = inside.filter_map(|(_, &lower)| finite(Some(lower))).reduce(f64::max)?;
    Some(least.min(finite(frame.verdict.error_at_least)?)).filter(|least| *least > 0.0)
}

fn finite(value: Option<f64>) -> Option<f64> {
    value.filter(|value| value.is_finite())
}

/// A reason, whether written as a sentence or not, as the end of one.
fn clause(reason: &str) -> String {
    let reason = reason.trim().trim_end_matches('.');
    match reason.as_bytes() {
        [first @ b'A'..=b'Z', b'a'..=b'z' | b' ', ..] => {
            format!("{}{}", first.to_ascii_lowercase() as char, &reason[1..])
        }
        _ => reason.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chart::samples;

    fn worded(change: impl FnOnce(&mut Verdict)) -> String {
        let mut frame = samples::frame([0.0, 3.0], 1.0, 1);
        change(&mut frame.verdict);
        sentence(&samples::analysis([0.0, 3.0]), &frame)
    }

    fn partial(from: f64) -> Outcome {
        Outcome::Partial { from, until: 1.9999, reason: "The error may leave its tube.".into() }
    }

    #[test]
    fn a_rectangle_is_named_as_it_was_typed() {
        let mut analysis = samples::analysis([0.0, std::f64::consts::PI]);
        analysis.summary = ON_RECTANGLE.into();
        analysis.problem = "k = 1 in [0, 2]\nu_t = u_xx\nx in [0, 1/3]\nt in [0, pi]".into();
        let said = sentence(&analysis, &samples::frame(analysis.interval, 1.0, 1));
        assert!(said.contains("for every x in [0, 1/3] and t in [0, pi]"), "{said}");
    }

    #[test]
    fn a_proof_names_error_bound_and_interval() {
        assert_eq!(
            worded(|_| ()),
            "The true error reaches 0.01 and stays within the bound of 0.0202, proven for every t in [0, 3]."
        );
    }

    #[test]
    fn without_an_exact_solution_the_limits_are_rounded_outward() {
        assert_eq!(
            worded(|verdict| verdict.largest_error = None),
            "Proven for every t in [0, 3]: the error is at most 0.0202, and its peak is at least 0.00989."
        );
    }

    #[test]
    fn a_partial_proof_never_claims_a_longer_stretch() {
        assert_eq!(
            worded(|verdict| verdict.outcome = partial(0.0)),
            "Proven up to t = 1.99, where the true error stays within the bound of 0.0202; \
             the rest is unproven: the error may leave its tube."
        );
        assert!(worded(|verdict| verdict.outcome = partial(1.0001)).starts_with("Proven only from t = 1.01 to 1.99"));
    }

    #[test]
    fn the_lower_limit_comes_from_inside_the_printed_stretch() {
        let interval = [0.0, std::f64::consts::PI];
        let mut frame = samples::frame(interval, 1.0, 1);
        let lower = &mut frame.sharp.as_mut().unwrap().lower.0;
        lower.fill(0.002);
        *lower.last_mut().unwrap() = 0.01;
        frame.verdict.largest_error = None;
        assert!(
            sentence(&samples::analysis(interval), &frame)
                .ends_with("3.14]: the error is at most 0.0202, and its peak is at least 0.002.")
        );
    }

    #[test]
    fn within_the_bound_is_said_only_of_a_known_error_under_a_finite_bound() {
        let failed = Outcome::NotProven { reason: "overflow".into() };
        for outcome in [Outcome::Proven, Outcome::Sampled, partial(0.0), failed.clone()] {
            for case in 0..8 {
                let [known, left, bounded] = [1, 2, 4].map(|bit| case & bit != 0);
                let text = worded(|verdict| {
                    verdict.outcome = outcome.clone();
                    verdict.largest_error = known.then_some(0.01);
                    verdict.exceeded_at = left.then_some(1.5);
                    verdict.largest_bound = Some(if bounded { 0.02 } else { f64::INFINITY });
                });
                let within = known && !left && bounded && outcome != failed;
                assert_eq!(text.contains("within the bound"), within, "{text}");
                assert_eq!(text.contains("leaves the bound") && text.contains("at t = 1.5"), left, "{text}");
                if outcome == Outcome::Sampled {
                    assert!(text.contains("sampled") && !text.to_lowercase().contains("proven"), "{text}");
                }
            }
        }
    }

    #[test]
    fn digits_are_counted_only_for_a_whole_proof() {
        let mut verdict = samples::frame([0.0, 3.0], 1.0, 1).verdict;
        assert_eq!(digits(&verdict), Some(1));
        assert_eq!(digits(&Verdict { size: Some(0.0), ..verdict.clone() }), None);
        verdict.outcome = partial(0.0);
        assert_eq!(digits(&verdict), None);
    }
}
