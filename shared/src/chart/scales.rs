//! The ranges of the y axes, shared by all frames of a run so that the curves move and the axes do not.

use crate::frame::{Curve, Frame, Outcome};

/// Decades shown under the lowest peak.
const DEPTH: f64 = 2.0;
/// A bound this many decades above the tightest one may leave the chart, lest it flatten the rest.
const HEADROOM: f64 = 5.0;
/// Past the end of a proof, a solution this many times larger than before it may leave the chart.
const RUNAWAY: f64 = 1e3;

/// The values that a run's charts must have room for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scales {
    /// One for each unknown.
    solution: Vec<Extent>,
    /// These three hold powers of ten.
    residual: Extent,
    error: Extent,
    history: Extent,
    /// The history's axis stops a little above where the run began, however far the run diverges.
    ceiling: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Extent(pub f64, pub f64);

impl Scales {
    /// Wide enough for all these frames.
    pub fn of(frames: &[Frame]) -> Self {
        let mut scales = Self::default();
        frames.iter().for_each(|frame| scales.follow(frame));
        scales
    }

    /// Makes room for the next frame of the run.
    pub fn follow(&mut self, frame: &Frame) {
        self.solution.resize(frame.solution.len(), Extent::default());
        for (held, trace) in self.solution.iter_mut().zip(&frame.solution) {
            let curves = [Some(&trace.re), trace.im.as_ref(), trace.exact_re.as_ref(), trace.exact_im.as_ref()];
            let curves = || curves.into_iter().flatten();
            let whole = Extent::of(curves().flat_map(|curve| curve.iter().copied()));
            let proven = Extent::of(curves().flat_map(|curve| proven_part(frame, curve)));
            let wanted = if whole.half() > RUNAWAY * proven.half() && proven.half() > 0.0 { proven } else { whole };
            // The margins that `solution` adds leave room for small moves, which then change nothing.
            let roomy = held.widened(0.06);
            if wanted.0 < roomy.0 || wanted.1 > roomy.1 || wanted.half() < 0.8 * held.half() {
                *held = wanted;
            }
        }

        let verdict = &frame.verdict;
        let stairs = frame.bounds.iter().map(|bound| peak(&bound.residual_max));
        let top = Extent::of(stairs.chain([peak(&frame.residual)])).1;
        let proven = Extent::of(proven_part(frame, &frame.residual)).1.log10();
        let top = if proven.is_finite() { top.min(proven + HEADROOM) } else { top };
        self.residual = self.residual.with(Extent::of([top, proven, body(frame, &frame.residual)]));

        let sharp = frame.sharp.as_ref().map(|sharp| &sharp.upper);
        let bounds = Extent::of(frame.bounds.iter().map(|bound| &bound.upper).chain(sharp).map(peak));
        let bounds = Extent(bounds.0, bounds.1.min(bounds.0 + HEADROOM));
        let error = frame.error.as_ref().or(sharp);
        self.error = self
            .error
            .with(bounds)
            .with(Extent::of(error.into_iter().flat_map(|error| [peak(error), body(frame, error)])));

        let marks = [frame.loss, verdict.largest_bound, verdict.largest_error, verdict.error_at_least];
        let marks = Extent::of(marks.into_iter().flatten().map(f64::log10).chain([bounds.1]));
        let ceiling = *self.ceiling.get_or_insert(if marks.1.is_finite() { marks.1 + HEADROOM } else { f64::MAX });
        self.history = self.history.with(Extent(marks.0, marks.1.min(ceiling)));
    }

    /// Room for both runs. The solution's range is that of all unknowns of `other`.
    pub(super) fn with(&self, other: &Self) -> Self {
        let others = other.solution.iter().fold(Extent::default(), |all, one| all.with(*one));
        Self {
            solution: self.solution.iter().map(|own| own.with(others)).collect(),
            residual: self.residual.with(other.residual),
            error: self.error.with(other.error),
            history: self.history.with(other.history),
            ceiling: self.ceiling,
        }
    }

    pub(super) fn solution(&self, unknown: Option<usize>) -> [f64; 2] {
        let shown = self.solution.iter().enumerate().filter(|(index, _)| unknown.is_none_or(|only| only == *index));
        let Extent(low, high) = shown.fold(Extent::default(), |all, (_, one)| all.with(*one)).widened(0.14);
        [low, high]
    }

    pub(super) fn residual(&self) -> [f64; 2] {
        self.residual.decades(DEPTH)
    }

    pub(super) fn error(&self) -> [f64; 2] {
        self.error.decades(DEPTH)
    }

    pub(super) fn history(&self) -> [f64; 2] {
        self.history.decades(0.1)
    }
}

impl Default for Extent {
    /// Holds nothing.
    fn default() -> Self {
        Self(f64::INFINITY, f64::NEG_INFINITY)
    }
}

impl Extent {
    /// Of the finite values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().filter(|value| value.is_finite()).fold(Self::default(), |all, one| all.with(Self(one, one)))
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0.min(other.0), self.1.max(other.1))
    }

    fn half(self) -> f64 {
        self.1 / 2.0 - self.0 / 2.0
    }

    pub fn widened(self, share: f64) -> Self {
        if self.0 > self.1 {
            return self;
        }
        let margin = self.half() * (2.0 * share);
        Self((self.0 - margin).max(f64::MIN), (self.1 + margin).min(f64::MAX))
    }

    fn decades(self, depth: f64) -> [f64; 2] {
        if self.0 > self.1 { [-4.0, 0.0] } else { [(self.0 - depth).floor(), (self.1 + 0.1).ceil()] }
    }
}

/// A curve's values as far as a partial proof reaches, unless that is too short a stretch to judge its size by.
fn proven_part<'a>(frame: &'a Frame, curve: &'a Curve) -> impl Iterator<Item = f64> + 'a {
    let length = frame.t.last().zip(frame.t.first()).map_or(0.0, |(end, start)| end - start);
    let stretch = match frame.verdict.outcome {
        Outcome::Partial { from, until, .. } if until - from > length / 10.0 => from..=until,
        _ => f64::MIN..=f64::MAX,
    };
    frame.t.iter().zip(curve.iter()).filter(move |(t, _)| stretch.contains(*t)).map(|(_, value)| *value)
}

/// What stands in for the peak of a curve that mostly lies far under it, so that the axis reaches down to the rest.
fn body(frame: &Frame, curve: &Curve) -> f64 {
    let decades = || proven_part(frame, curve).map(f64::log10).filter(|decades| decades.is_finite());
    let (mean, peak) = (decades().sum::<f64>() / decades().count() as f64, Extent::of(decades()).1);
    (mean + 1.0).max(peak - HEADROOM).min(peak)
}

/// The power of ten of a curve's largest finite value.
fn peak(curve: &Curve) -> f64 {
    Extent::of(curve.iter().copied()).1.log10()
}
