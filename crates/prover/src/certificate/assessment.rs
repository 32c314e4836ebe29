//! One candidate's bounds along a grid, their peaks, and further bounds on request.

use std::ops::Range;
use std::sync::Arc;

use pinnbound_enclose::{Ball, Interval, UpperBound, down};
use pinnbound_language::choices::{Norm, Spacing};

use super::coverage::Coverage;
use super::drawn::{DrawnBound, DrawnSharpBound, Shares, coarsened, floats};
use super::evidence::{Evidence, Reading, ResidualPeak, SharpBound, SubintervalBound, WorkCounts};
use super::points::PointReport;
use crate::ode::{Approximation, BoundCurve, PreparedProblem, ProvenSpan, Query, SystemNorm};
use crate::tiling::{equal_spacing, sorted};

/// Gaps between the grid's points: the usual number, and the most that a fast solution gets.
const GAPS: usize = 240;
const MOST_GAPS: usize = 1440;

/// The most stretches that [`Assessment::shares`] tells apart.
const MOST_SHARES: usize = 50;

/// The bounds that go into the summary, beside the sharp one.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    /// Over the unknowns.
    pub norm: Norm,
    /// Numbers of subintervals, each at least 1.
    pub counts: &'a [usize],
    /// Of the subintervals.
    pub spacing: Spacing,
}

/// Bounds on one candidate's error. They are proven if this is part of a [`Certificate`](super::Certificate), and
/// otherwise rest on samples of the residual. NaN stands where a curve has no value.
pub struct Assessment {
    evidence: Evidence,
    grid: Vec<f64>,
    readings: Vec<Reading>,
    subintervals: Vec<SubintervalBound>,
    sharp: Option<SharpBound>,
    summary: Summary,
    pub(super) coverage: Coverage,
}

/// The peaks of an assessment.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// At least the residual's norm over what is covered, or wherever it is enclosed if nothing is.
    pub largest_residual: Option<f64>,
    /// The peak of the tightest bound, over as much of the interval as is covered.
    pub largest_bound: Option<f64>,
    /// The error reaches at least this somewhere in what is covered.
    pub error_at_least: Option<f64>,
    /// At most the largest magnitude of any unknown.
    pub size: Option<f64>,
}

impl Assessment {
    /// For teaching: takes the residual's maxima from samples, which proves nothing.
    pub fn sampled(problem: &Arc<PreparedProblem>, approximation: &Arc<Approximation>, wanted: Wanted) -> Self {
        let samples = samples(problem, &grid(problem));
        Self::new(Evidence::sampled(problem, approximation, wanted.norm, &samples), wanted)
    }

    pub(super) fn new(evidence: Evidence, wanted: Wanted) -> Self {
        let grid = grid(&evidence.problem);
        let query = Query::points_and_gaps(&grid);
        let mut readings: Vec<Reading> = grid.iter().map(|&t| evidence.read(t)).collect();
        let sharp = evidence.sharp_bound(query, readings.iter().map(|reading| &reading.values[..]));
        for (reading, &t) in readings.iter_mut().zip(&grid) {
            reading.values = evidence.model().with_impulses(std::mem::take(&mut reading.values), t);
        }
        let bound = |&count: &usize| evidence.subinterval_bound(evidence.edges(count, wanted.spacing), query);
        let mut assessment = Self {
            subintervals: wanted.counts.iter().map(bound).collect(),
            sharp,
            summary: Summary::default(),
            coverage: Coverage::of(evidence.model(), evidence.span()),
            readings,
            grid,
            evidence,
        };
        assessment.summarise();
        assessment
    }

    /// The figures are taken over the unbroken run of gaps, around the origin, on which some bound is finite. So that
    /// run is all that the coverage claims.
    fn summarise(&mut self) {
        let Self { evidence, grid, .. } = &*self;
        let model = evidence.model();
        let tightest = |gap: usize| self.curves().map(|curve| curve.over(gap)).fold(UpperBound::NONE, UpperBound::min);
        let tightest: Vec<UpperBound> = (0..grid.len() - 1).map(tightest).collect();
        let covered = finite_run(&tightest, grid, evidence.problem.origin());
        let spans = self
            .subintervals
            .iter()
            .map(|bound| bound.bounds.proven)
            .chain(self.sharp.iter().map(|sharp| sharp.proven));
        let stop = spans.reduce(ProvenSpan::joined).unwrap_or(evidence.span()).stop;
        let span = Interval::new(grid[covered.start], grid[covered.end]);

        let largest_bound = peak(tightest[covered.clone()].iter().map(|bound| bound.get()));
        let largest_residual = match covered.len() {
            gaps if gaps == 0 || gaps == tightest.len() => evidence.residual_maxima(&[model.start, model.end])[0],
            _ => UpperBound::largest(evidence.residual_maxima(grid)[covered.clone()].iter().copied()),
        };
        let points = covered.start..covered.end + usize::from(!covered.is_empty());
        let least = |sharp: &SharpBound| peak(sharp.lower[points.clone()].iter().copied());
        let summary = Summary {
            largest_residual: largest_residual.finite().filter(|_| !evidence.span().span.is_point()),
            largest_bound,
            error_at_least: self.sharp.as_ref().and_then(least),
            size: peak(evidence.true_size(grid).into_iter().chain(self.size_by_candidate(points, largest_bound))),
        };
        self.coverage = Coverage::of(model, ProvenSpan { span, stop });
        self.summary = summary;
    }

    /// The candidate's own size at these points of the grid says something of the solution's, as far as `bound` allows.
    fn size_by_candidate(&self, points: Range<usize>, bound: Option<f64>) -> Option<f64> {
        let size = |reading: &Reading| self.norm().largest_modulus().lower(&reading.values);
        if self.evidence.is_sampled {
            return peak(self.readings.iter().map(size));
        }
        Some(down(peak(self.readings[points].iter().map(size))? - bound?).max(0.0))
    }

    fn curves(&self) -> impl Iterator<Item = &BoundCurve> {
        self.subintervals.iter().map(|bound| &bound.bounds.norm).chain(self.sharp.iter().map(|sharp| &sharp.upper))
    }

    /// The peaks.
    pub fn summary(&self) -> Summary {
        self.summary
    }

    /// The norm of every bound here.
    pub fn norm(&self) -> SystemNorm {
        self.evidence.norm
    }

    /// Equally spaced times from end to end, enough to draw the solution.
    pub fn grid(&self) -> &[f64] {
        &self.grid
    }

    /// The candidate at each time of the grid.
    pub fn readings(&self) -> &[Reading] {
        &self.readings
    }

    /// The wanted subinterval bounds, along the grid.
    pub fn bounds(&self) -> impl Iterator<Item = DrawnBound> {
        self.subintervals.iter().map(|bound| DrawnBound::new(self.evidence.model(), bound, &self.grid))
    }

    /// The sharp bound along the grid, where there is a classical solution.
    pub fn sharp(&self) -> Option<DrawnSharpBound> {
        self.sharp.as_ref().map(DrawnSharpBound::new)
    }

    /// Whether every error within these balls lies above one of the bounds at point `k` of the grid.
    pub fn is_exceeded_by(&self, error: &[Ball], k: usize) -> bool {
        let least = self.norm().lower(error);
        self.curves().any(|curve| least > curve.at[k].get())
    }

    /// The edges of so many subintervals.
    pub fn edges(&self, count: usize, spacing: Spacing) -> Vec<f64> {
        self.evidence.edges(count, spacing)
    }

    /// The bound for other subintervals, along other times. `None` unless both increase from end to end.
    pub fn bound_along(&self, edges: Vec<f64>, times: &[f64]) -> Option<DrawnBound> {
        (self.spans_interval(&edges) && self.spans_interval(times)).then(|| {
            let bound = self.evidence.subinterval_bound(edges, Query::points_and_gaps(times));
            DrawnBound::new(self.evidence.model(), &bound, times)
        })
    }

    /// For one real unknown of higher order: the subinterval bound on the error of its derivative, along the grid.
    pub fn slope_bound(&self, count: usize, spacing: Spacing) -> Option<Vec<f64>> {
        let bound = self.evidence.slope_bound(&self.edges(count, spacing), Query::points_and_gaps(&self.grid))?;
        Some(floats(bound.drawn()))
    }

    /// That unknown's derivative along the grid. This is for drawing, and proves nothing.
    pub fn slopes(&self) -> Vec<f64> {
        self.grid.iter().map(|&t| self.evidence.slope_at(t)).collect()
    }

    /// The sharp bound along other times, which must increase from end to end.
    pub fn sharp_along(&self, times: &[f64]) -> Option<DrawnSharpBound> {
        let Evidence { approximation, .. } = &self.evidence;
        if !self.spans_interval(times) {
            return None;
        }
        let values: Vec<Vec<Ball>> = times.iter().map(|&t| approximation.values_at(self.evidence.model(), t)).collect();
        let sharp = self.evidence.sharp_bound(Query::points_and_gaps(times), values.iter().map(Vec::as_slice))?;
        Some(DrawnSharpBound::new(&sharp))
    }

    /// Whether these points never decrease, and run from end to end of the interval.
    fn spans_interval(&self, points: &[f64]) -> bool {
        let model = self.evidence.model();
        points.is_sorted() && points.first() == Some(&model.start) && points.last() == Some(&model.end)
    }

    /// The candidate and its bounds at `count` equally spaced points, at least two.
    pub fn at_points(&self, count: usize, wanted: Wanted) -> (Vec<f64>, PointReport) {
        let Evidence { problem, approximation, .. } = &self.evidence;
        let times = equal_spacing(problem.model().start, problem.model().end, count.max(2) - 1);
        // Samples that missed the printed points would not even bound the printed residual.
        let resample = || Evidence::sampled(problem, approximation, self.norm().norm, &samples(problem, &times));
        let resampled = self.evidence.is_sampled.then(resample);
        let report =
            PointReport::new(resampled.as_ref().unwrap_or(&self.evidence), &times, wanted.counts, wanted.spacing);
        (times, report)
    }

    /// How much each subinterval adds to the bound at `t`, which must lie in the interval.
    pub fn shares(&self, count: usize, spacing: Spacing, t: f64) -> Shares {
        let bound = self.evidence.subinterval_bound(self.edges(count, spacing), Query::points(&[t]));
        let edges = coarsened(&bound.edges, count.div_ceil(MOST_SHARES));
        let mut shares = floats(self.evidence.contributions(&edges, t).iter().copied());
        // Norms and merged stretches do not add up exactly, so the parts are scaled to the bound itself.
        let scale = bound.bounds.norm.at[0].finite().unwrap_or(f64::NAN) / shares.iter().sum::<f64>();
        shares.iter_mut().for_each(|share| *share *= scale);
        let other = shares.pop().filter(|other| other.is_finite()).unwrap_or(0.0);
        Shares { edges, shares, other }
    }

    /// At least the residual's norm between each two increasing edges, as far as it is enclosed. Infinite on overflow.
    pub fn residual_maxima(&self, edges: &[f64]) -> Vec<f64> {
        self.evidence.residual_maxima(edges).iter().map(|maximum| maximum.get()).collect()
    }

    /// Where the residual is enclosed.
    pub fn residual_coverage(&self) -> Coverage {
        Coverage::of(self.evidence.model(), self.evidence.span())
    }

    /// One for each of the candidate's pieces.
    pub fn residual_by_piece(&self) -> Vec<ResidualPeak> {
        self.evidence.residual_by_piece()
    }

    /// How much the proof took.
    pub fn work(&self) -> WorkCounts {
        self.evidence.work()
    }

    /// About how much memory this holds, apart from the problem and the candidate.
    pub fn bytes(&self) -> usize {
        let model = self.evidence.model();
        let per_point = 128 + 32 * model.orders.len() + 16 * (1 + model.unknowns()) * self.subintervals.len();
        let edges: usize = self.subintervals.iter().map(|bound| bound.edges.len()).sum();
        self.evidence.bytes() + per_point * self.grid.len() + 16 * edges
    }
}

fn grid(problem: &PreparedProblem) -> Vec<f64> {
    let model = problem.model();
    let wanted = (6 * problem.turns()).next_multiple_of(GAPS);
    equal_spacing(model.start, model.end, wanted.min(MOST_GAPS / model.orders.len().div_ceil(8)).max(GAPS))
}

/// Twice as fine as the grid, with the `shown` times too.
fn samples(problem: &PreparedProblem, shown: &[f64]) -> Vec<f64> {
    let model = problem.model();
    let fine = equal_spacing(model.start, model.end, 2 * (grid(problem).len() - 1));
    sorted(fine.into_iter().chain(shown.iter().copied()))
}

/// The unbroken run of gaps around `origin` that have a bound.
fn finite_run(bounds: &[UpperBound], times: &[f64], origin: f64) -> Range<usize> {
    let middle = times.partition_point(|&t| t < origin);
    let first = middle - bounds[..middle].iter().rev().take_while(|bound| bound.is_finite()).count();
    let is_cut_off = first == middle && times[middle] != origin;
    first..middle + bounds[middle..].iter().take_while(|bound| bound.is_finite() && !is_cut_off).count()
}

/// The largest finite value.
fn peak(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    values.into_iter().filter(|value| value.is_finite()).reduce(f64::max)
}
