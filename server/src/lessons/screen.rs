//! What a link's screen shows once its run has ended, and whether a lesson's claim holds of that.

use std::sync::Arc;

use pinnbound_engine::{Progress, Run, Snapshot};
use pinnbound_shared::chart::Kind;
use pinnbound_shared::experiment::Experiment;
use pinnbound_shared::frame::{Bound, Frame, Outcome};
use pinnbound_shared::headline::{self, Grade};
use pinnbound_shared::link::{Link, Quantity, Target, View};

pub struct Screen {
    pub snapshot: Arc<Snapshot>,
    pub frame: Frame,
    chosen: Bound,
    view: View,
}

pub fn result(experiment: &Experiment) -> Arc<Snapshot> {
    let mut run = Run::new(experiment).unwrap();
    run.every_frame(false);
    let mut last = None;
    loop {
        match run.advance() {
            Progress::Frame(snapshot) => last = Some(snapshot),
            Progress::Ended(_) => return last.unwrap(),
            Progress::Working => {}
        }
    }
}

impl Screen {
    pub fn of(Link { target, view }: &Link) -> Self {
        let Target::Experiment(experiment) = target else { unreachable!() };
        let snapshot = result(experiment);
        let chosen = snapshot.bound(view.count.unwrap_or(10), experiment.settings.spacing).unwrap();
        Self { frame: snapshot.frame(), snapshot, chosen, view: view.clone() }
    }

    /// docs/development.md lists the names. What the link leaves off the screen has no value.
    fn value(&self, name: &str) -> Option<f64> {
        let Self { snapshot, frame, chosen, view } = self;
        let (analysis, verdict) = (snapshot.analysis(), &frame.verdict);
        if let Ok(quantity) = name.parse::<Quantity>() {
            let shown = if view.show.is_empty() { &headline::USUAL[..] } else { &view.show };
            return headline::figure(quantity, &analysis, frame, Some(chosen))
                .filter(|_| shown.contains(&quantity))?
                .value;
        }
        let charted = |kind: Kind| (view.charts.is_empty() || view.charts.contains(&kind)).then_some(());
        let grade = headline::grade(frame, Some(&snapshot.truth()));
        let peak = |values: &[f64]| values.iter().map(|value| value.abs()).fold(f64::NAN, f64::max);
        match name {
            "wrong" => Some(f64::from(grade == Grade::Wrong)),
            "digits" => {
                if let Grade::Good(digits) | Grade::Rough(digits) = grade {
                    Some(digits.into())
                } else {
                    None
                }
            }
            "steps" => Some(frame.epoch.into()),
            "cond" => analysis.condition_number,
            "exceeded" => verdict.exceeded_at,
            "size" => charted(Kind::Solution).and(verdict.size),
            "pieces" => charted(Kind::Solution).map(|()| frame.joints.len() as f64 + 1.0),
            "first_error" => charted(Kind::Solution).and(frame.error.as_ref().map(|error| error[0])),
            "error1" | "error2" => {
                charted(Kind::SignedError).map(|()| peak(&snapshot.truth().error[usize::from(name == "error2")]))
            }
            "bound_reach" => Some(frame.t[chosen.upper.iter().rposition(|value| value.is_finite()).unwrap_or(0)]),
            "reach" => match verdict.outcome {
                Outcome::Proven => frame.t.last().copied(),
                Outcome::Partial { until, .. } => Some(until),
                _ => None,
            },
            _ => None,
        }
    }
}

/// Checks a chain such as `0.3 < bound/^bound < 0.4`, in which `^` looks at the screen before.
pub fn check(claim: &str, screen: &Screen, before: Option<&Screen>) -> Result<(), String> {
    let named = |name: &str| name.strip_prefix('^').map_or_else(|| screen.value(name), |name| before?.value(name));
    let value = |name: &str| name.trim().parse().ok().or_else(|| named(name.trim())).unwrap_or(f64::NAN);
    let side =
        |side: &str| side.split_once('/').map_or_else(|| value(side), |(top, bottom)| value(top) / value(bottom));
    let mut sides: Vec<f64> = claim.split(if claim.contains('<') { '<' } else { '>' }).map(side).collect();
    if !claim.contains('<') {
        sides.reverse();
    }
    if sides.len() > 1 && sides.is_sorted_by(|a, b| a < b) { Ok(()) } else { Err(format!("{claim}: found {sides:?}")) }
}
