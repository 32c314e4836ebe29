//! The numbers at the head of the verdict, and how good they make the network. For the page; not a public interface.

use crate::frame::{Analysis, Bound, Frame, Outcome};
use crate::link::Quantity;
use crate::presets;
use crate::truth::Truth;
use crate::verdict::{self, Rounding, number};

/// From the least to the largest, as a rule.
pub const USUAL: [Quantity; 3] = [Quantity::Error, Quantity::Sharp, Quantity::Bound];

/// A network with so many proven digits is called good.
const GOOD: u32 = 3;
const LONGEST_TITLE: usize = 70;

#[derive(Clone, Debug, PartialEq)]
pub struct Figure {
    pub quantity: Quantity,
    pub label: String,
    pub value: Option<f64>,
    /// The value, rounded so that it stays true.
    pub text: String,
    /// What it means, or how far it holds.
    pub gloss: String,
    /// The value with how far it holds, to stand in a formula.
    pub statement: String,
}

/// How good a network is, apart from whether its bound is proven.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Grade {
    /// It is proven to be off by more than a tenth of the solution's size.
    Wrong,
    /// With so many proven digits.
    Rough(u32),
    Good(u32),
    Unknown,
}

/// A short name for an experiment: its preset's, or else its first equation as typed.
pub fn title(problem: &str) -> String {
    if let Some(preset) = presets::behind(problem) {
        let changes = preset.changes_in(problem).unwrap_or_default();
        return changes
            .iter()
            .fold(preset.title.into(), |title, change| format!("{title}, {}", change.replace(':', " = ")));
    }
    let statements = || problem.lines().flat_map(|line| line.split('#').next().unwrap_or_default().split(';'));
    let equation = statements()
        .find(|statement| statement.contains(['\'', '′', '″']) || statement.contains("/d") || statement.contains("_x"));
    let equation =
        equation.or_else(|| statements().find(|statement| statement.contains('='))).unwrap_or_default().trim();
    let cut = if equation.chars().nth(LONGEST_TITLE).is_some() { "…" } else { "" };
    equation.chars().take(LONGEST_TITLE).chain(cut.chars()).collect()
}

pub fn grade(frame: &Frame, truth: Option<&Truth>) -> Grade {
    match verdict::digits(&frame.verdict) {
        _ if truth.is_some_and(|truth| truth.is_missed_by(frame)) => Grade::Wrong,
        Some(digits @ GOOD..) => Grade::Good(digits),
        Some(digits) => Grade::Rough(digits),
        None => Grade::Unknown,
    }
}

/// `None` for a quantity that is only drawn.
pub fn figure(quantity: Quantity, analysis: &Analysis, frame: &Frame, chosen: Option<&Bound>) -> Option<Figure> {
    let verdict = &frame.verdict;
    let is_sampled = verdict.outcome == Outcome::Sampled;
    let plain = || chosen.map_or((None, None), |bound| peak(analysis, frame, &bound.upper));
    let new = |label: &str, (value, reach): (Option<f64>, Option<String>), rounding, gloss: &str| Figure {
        quantity,
        label: label.into(),
        value,
        text: number(value.unwrap_or(f64::NAN), rounding),
        statement: number(value.unwrap_or(f64::NAN), rounding)
            + &reach.as_ref().map(|reach| format!(" {reach}")).unwrap_or_default(),
        gloss: reach.map_or(gloss.into(), |reach| format!("only {reach}")),
    };
    let reach = || match verdict.outcome {
        Outcome::Partial { from, until, .. } => Some(verdict::reach(analysis, [from, until])),
        _ => None,
    };
    Some(match quantity {
        Quantity::Error => {
            let error = verdict.largest_error.or(verdict.error_at_least);
            let mut figure = new("True error", (error, reach()), Rounding::Down, "the network’s largest miss");
            // Near rounding, all that is known of it is a lower limit that may be far too low.
            if error.zip(verdict.largest_bound).is_some_and(|(error, bound)| error < bound / 2.0) && !is_sampled {
                figure.text.insert_str(0, "≥ ");
            }
            figure
        }
        Quantity::Sharp => match &frame.sharp {
            Some(sharp) => {
                new("Sharp bound", peak(analysis, frame, &sharp.upper), Rounding::Up, "also uses the residual’s sign")
            }
            None => new("Sharp bound", (None, None), Rounding::Up, "there is none here"),
        },
        Quantity::Bound => {
            let count = chosen.map_or(0, |bound| bound.count);
            let (kind, plural) =
                (if is_sampled { "Sampled bound" } else { "Bound" }, if count == 1 { "" } else { "s" });
            let peak = plain();
            let gloss = match (peak.0, &verdict.outcome) {
                (Some(_), _) => "from the residual’s size alone",
                (None, Outcome::NotProven { .. }) => "there is none here",
                (None, _) => "the residual is too large for one",
            };
            let figure = new(&format!("{kind} on {count} subinterval{plural}"), peak, Rounding::Up, gloss);
            // Its number would stand beside an error from further on, which may well be larger.
            let reach = |upper: &[f64]| upper.iter().filter(|value| value.is_finite()).count();
            let ends_early =
                chosen.zip(frame.sharp.as_ref()).is_some_and(|(own, sharp)| reach(&own.upper) < reach(&sharp.upper));
            if ends_early && figure.value.is_some() {
                return Some(Figure {
                    text: "ends early".into(),
                    gloss: format!("it is {}", figure.statement),
                    ..figure
                });
            }
            figure
        }
        Quantity::Residual => {
            let label = if is_sampled { "Largest sample ε" } else { "Largest residual ε" };
            new(label, (verdict.largest_residual, reach()), Rounding::Up, "the most that is left over")
        }
        Quantity::Loss => new("Loss", (frame.loss, None), Rounding::Nearest, "the mean squared residual"),
        Quantity::Gain => {
            let (bound, reach) = plain();
            let gain = bound.zip(verdict.largest_residual).map(|(bound, residual)| bound / residual);
            new("Bound over ε", (gain, reach), Rounding::Nearest, "how residuals are magnified")
        }
        Quantity::Counts => return None,
    })
}

/// A bound's peak over the stretch on which it holds, and that stretch in words unless it is the whole interval.
fn peak(analysis: &Analysis, frame: &Frame, upper: &[f64]) -> (Option<f64>, Option<String>) {
    let proven = match frame.verdict.outcome {
        Outcome::Proven | Outcome::Sampled => f64::MIN..=f64::MAX,
        Outcome::Partial { from, until, .. } => from..=until,
        Outcome::NotProven { .. } => return (None, None),
    };
    let points = || frame.t.iter().copied().zip(upper).filter(|(t, value)| value.is_finite() && proven.contains(t));
    let stretch = points().next().zip(points().next_back()).map(|(first, last)| [first.0, last.0]);
    let Some(stretch) = stretch.filter(|[from, until]| from < until) else { return (None, None) };
    let peak = points().map(|(_, &value)| value).fold(0.0, f64::max);
    (Some(peak), (stretch != analysis.interval).then(|| verdict::reach(analysis, stretch)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chart::samples::{analysis, frame};

    #[test]
    fn a_bound_that_ends_early_says_so_beside_its_number() {
        let (analysis, mut frame) = (analysis([0.0, 3.0]), frame([0.0, 3.0], 1.0, 1));
        let shown = |frame: &Frame| {
            let Figure { label, text, gloss, .. } =
                figure(Quantity::Bound, &analysis, frame, Some(&frame.bounds[1])).unwrap();
            format!("{label}: {text}, {gloss}")
        };
        assert_eq!(shown(&frame), "Bound on 10 subintervals: 0.0401, from the residual’s size alone");
        frame.bounds[1].upper.0[101..].fill(f64::NAN);
        assert_eq!(shown(&frame), "Bound on 10 subintervals: ends early, it is 0.0401 up to t = 1.5");
        frame.sharp = None;
        assert_eq!(shown(&frame), "Bound on 10 subintervals: 0.0401, only up to t = 1.5");
        frame.verdict.outcome = Outcome::NotProven { reason: String::new() };
        assert!(shown(&frame).contains(": –,"));
    }

    #[test]
    fn a_network_is_called_wrong_only_on_proof() {
        let mut frame = frame([0.0, 3.0], 1.0, 1);
        let truth = Truth { size_at_most: Some(1.5), ..Truth::default() };
        (frame.verdict.largest_bound, frame.verdict.error_at_least) = (Some(5.0), Some(0.14));
        assert_eq!(grade(&frame, Some(&truth)), Grade::Rough(0), "the size may be larger than its lower limit");
        frame.verdict.error_at_least = Some(0.16);
        assert_eq!([Some(&truth), None].map(|truth| grade(&frame, truth)), [Grade::Wrong, Grade::Rough(0)]);
    }
}
