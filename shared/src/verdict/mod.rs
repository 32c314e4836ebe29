//! The verdict on a frame in one sentence, worded from its numbers.
//!
//! Upper bounds are rounded up, lower bounds down, and a proven stretch inward, so the sentence is as true as they are.

mod latex;
mod number;

pub use latex::latex;
pub use number::{Rounding, number, place};
pub(crate) use number::{superscript, to_digits};

use crate::frame::{Analysis, Frame, Outcome, Verdict};

/// What the frame shows of the error.
///
/// It contains "within the bound" exactly when the true error is known and lies within every bound.
pub fn sentence(analysis: &Analysis, frame: &Frame) -> String {
    let verdict = &frame.verdict;
    let variable = &analysis.variable;
    let at = |t: f64, rounding| place(t, analysis.interval, rounding);
    let error = finite(verdict.largest_error).map(|error| number(error, Rounding::Nearest));

    if let Some(t) = verdict.exceeded_at {
        let cause = match verdict.outcome {
            Outcome::Sampled => "the sampled maxima missed a peak of the residual, or the exact solution is wrong",
            _ => "check that the exact solution you gave really solves this problem",
        };
        return format!("The true error leaves the bound at {variable} = {}: {cause}.", at(t, Rounding::Nearest));
    }
    let bound = finite(verdict.largest_bound).map(|bound| number(bound, Rounding::Up));
    let (bound, stretch) = match (&verdict.outcome, bound) {
        (Outcome::NotProven { reason }, _) => return format!("Not proven: {}.", clause(reason)),
        (Outcome::Sampled, None) => return "The sampled maxima give no finite bound.".into(),
        (Outcome::Partial { reason, .. }, None) => return format!("Not proven: {}.", clause(reason)),
        (Outcome::Proven, None) => return "Not proven: the bound is not finite.".into(),
        (Outcome::Partial { from, until, .. }, Some(bound)) => (bound, [*from, *until]),
        (Outcome::Proven | Outcome::Sampled, Some(bound)) => (bound, analysis.interval),
    };
    let from = at(stretch[0], if stretch[0] < 0.0 { Rounding::Down } else { Rounding::Up });
    let until = at(stretch[1], if stretch[1] < 0.0 { Rounding::Up } else { Rounding::Down });

    match (&verdict.outcome, error) {
        (Outcome::Sampled, Some(error)) => format!(
            "With sampled maxima, which are no proof, the true error peaks at {error} and stays within the bound \
             of {bound}."
        ),
        (Outcome::Sampled, None) => {
            format!("With sampled maxima, which are no proof, the error appears to be at most {bound}.")
        }
        (Outcome::Partial { reason, .. }, error) => {
            let reach = if stretch[0] > analysis.interval[0] {
                format!("only from {variable} = {from} to {until}")
            } else {
                format!("up to {variable} = {until}")
            };
            let claim = match error {
                Some(_) => format!("the true error stays within the bound of {bound}"),
                None => limits(verdict, &bound),
            };
            format!("Proven {reach}, where {claim}; the rest is unproven: {}.", clause(reason))
        }
        (_, Some(error)) => format!(
            "The true error peaks at {error} and stays within the bound of {bound}, proven for every {variable} in \
             [{from}, {until}]."
        ),
        (_, None) => format!("Proven for every {variable} in [{from}, {until}]: {}.", limits(verdict, &bound)),
    }
}

/// How many digits of the solution's largest magnitude are proven over the whole interval.
pub fn digits(verdict: &Verdict) -> Option<u32> {
    let digits = pinnbound_language::numbers::digits(finite(verdict.largest_bound)?, finite(verdict.size)?);
    (verdict.outcome == Outcome::Proven && digits < f64::INFINITY).then(|| digits.floor().max(0.0) as u32)
}

/// The bound alone, and then the sharp bound's lower limit.
fn limits(verdict: &Verdict, bound: &str) -> String {
    match finite(verdict.error_at_least).filter(|&least| least > 0.0) {
        Some(least) => {
            format!("the error is at most {bound}, and its peak is at least {}", number(least, Rounding::Down))
        }
        None => format!("the error is at most {bound}"),
    }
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
    fn a_proof_names_error_bound_and_interval() {
        assert_eq!(
            worded(|_| ()),
            "The true error peaks at 0.01 and stays within the bound of 0.0202, proven for every t in [0, 3]."
        );
    }

    #[test]
    fn without_an_exact_solution_the_limits_are_rounded_outward() {
        assert_eq!(
            worded(|verdict| verdict.largest_error = None),
            "Proven for every t in [0, 3]: the error is at most 0.0202, and its peak is at least 0.00999."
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
                assert_eq!(text.contains("leaves the bound at t = 1.5"), left, "{text}");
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
        verdict.outcome = partial(0.0);
        assert_eq!(digits(&verdict), None);
    }
}
