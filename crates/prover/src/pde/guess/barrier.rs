//! Solves `Lφ = |r|` by implicit steps, from the mismatch at the start and at the ends, and corrects what falls short.

use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::{Interval, UpperBound, highest};

use crate::pde::barrier::{Profile, supplies};
use crate::pde::defects::Defects;
use crate::pde::model::Model;
use crate::pde::table::Table;
use crate::pde::{SPACE, TIME};

const MOST_CORRECTIONS: i32 = 8;
/// Each correction is this much bolder than the last.
const BOLDER: f64 = 1.3;
/// The value at an end keeps this share from row to row, as a sudden fall would have to be made up for beside it.
const KEPT_AT_AN_END: f64 = 0.9;
/// An end with no mismatch still gets this share of the weight's peak, as it must be proven positive.
const LEAST_AT_AN_END: f64 = 1e-8;

/// A profile for each time of the defects' grid. `residual` bounds `|r|` on that grid.
pub(in crate::pde) fn computed_barrier(model: &Model, defects: &Defects, residual: &Table) -> Vec<Profile> {
    let mut values = ImplicitStep::new(model, defects, 0).start(defects, residual);
    let mut profiles = vec![Profile::new(model, &values)];
    for row in 0..residual.rows.len() {
        checkpoint(2000 * values.len());
        let step = ImplicitStep::new(model, defects, row);
        // The profile at the row's end is also the one with which the next row begins.
        let both = [row, (row + 1).min(residual.rows.len() - 1)];
        let [own, next] = both.map(|row| floats(&residual.rows[row].bounds));
        let mut forcing: Vec<f64> = own.iter().zip(next).map(|(own, next)| own.max(next)).collect();
        let mut ends = step.ends(both.map(|row| defects.steps[row].ends), &values);
        let mut corrections = 0;
        loop {
            let moved = step.solve(&values[1..], &forcing, ends);
            let profile = Profile::new(model, &moved);
            let supplies = supplies(model, defects, row, [&profiles[row], &profile]);
            let shortfall: Vec<f64> = own.iter().zip(supplies).map(|(own, supply)| (own - supply).max(0.0)).collect();
            if corrections == MOST_CORRECTIONS || shortfall.iter().all(|own| *own == 0.0) {
                values = moved;
                profiles.push(profile);
                break;
            }
            let more: Vec<f64> = step.spread(shortfall).iter().map(|own| own * BOLDER.powi(corrections)).collect();
            forcing.iter_mut().zip(&more).for_each(|(own, more)| *own += more);
            step.value_ends().for_each(|side| ends[side] += step.duration * at_end(&more, side));
            corrections += 1;
        }
    }
    profiles
}

fn floats(bounds: &[UpperBound]) -> Vec<f64> {
    bounds.iter().map(|bound| bound.get()).collect()
}

fn at_end(values: &[f64], side: usize) -> f64 {
    values[side * (values.len() - 1)]
}

/// The equations of one row, for the values that make a [`Profile`].
struct ImplicitStep<'a> {
    model: &'a Model,
    duration: f64,
    width: f64,
    /// Each equation's entries below, on and above the diagonal. Periodic ends are given by their value here.
    bands: Vec<[f64; 3]>,
    /// The share of a correction that reaches the next column. It fades over a few times the distance that a step covers.
    fading: f64,
}

impl<'a> ImplicitStep<'a> {
    fn new(model: &'a Model, defects: &Defects, row: usize) -> Self {
        let partials: Vec<_> =
            defects.steps[row].partials.iter().map(|own| own.unwrap_or([Interval::WHOLE; 3])).collect();
        let duration = (defects.residual.times[row + 1] - defects.residual.times[row]) * model.lengths[TIME].mid();
        let width = model.lengths[SPACE].mid() / partials.len() as f64;
        let end = |side: usize| {
            let [value, slope] = model.condition(SPACE, side).map_or([1.0, 0.0], |own| own.weights.map(Interval::mid));
            let inner = -2.0 * slope.abs() / width;
            [inner, value - inner, inner]
        };
        let inside = partials.iter().enumerate().map(|(column, [by_value, by_slope, by_curvature])| {
            let share = |is_end: bool| if is_end { 1.0 } else { 0.5 };
            let (drift, diffusion) = (by_slope.mid() / width, 2.0 * by_curvature.mid() / (width * width));
            let below = share(column == 0) * (diffusion - drift);
            let above = share(column + 1 == partials.len()) * (diffusion + drift);
            [below, 1.0 / duration + by_value.lo - below - above, above]
        });
        let bands = [end(0)].into_iter().chain(inside).chain([end(1)]).collect();
        let [speed, diffusion] = [1, 2].map(|order| highest(partials.iter().map(|own| own[order].magnitude())));
        let reach = highest([2.0 * width, 4.0 * (diffusion * duration).sqrt(), 2.0 * speed * duration]);
        Self { model, duration, width, bands, fading: (-width / reach).exp() }
    }

    /// The sides whose condition gives the value.
    fn value_ends(&self) -> impl Iterator<Item = usize> {
        (0..2).filter(|&side| self.model.condition(SPACE, side).is_some_and(|own| own.is_on_value()))
    }

    /// What the ends' conditions must give after this step, from the mismatches of two rows and the values before it.
    fn ends(&self, [own, next]: [[UpperBound; 2]; 2], before: &[f64]) -> [f64; 2] {
        let least = LEAST_AT_AN_END * highest(before.iter().copied());
        let mut ends = [0, 1].map(|side| own[side].max(next[side]).get() + least / self.width);
        for side in self.value_ends() {
            ends[side] = highest([own[side].max(next[side]).get(), KEPT_AT_AN_END * at_end(before, side), least]);
        }
        ends
    }

    /// Values above the initial mismatch, which a step has smoothed and fitted to the ends.
    fn start(&self, defects: &Defects, residual: &Table) -> Vec<f64> {
        let first = &defects.steps[0];
        let mut mismatch = floats(&first.start[0]);
        mismatch.resize(first.partials.len(), 0.0);
        let least = 0.1 * self.duration * residual.rows[0].largest().get();
        let above = self.spread(mismatch.iter().map(|own| (own / self.fading).max(least)).collect());
        let smoothed = self.solve(&above, &vec![0.0; above.len()], self.ends([first.ends; 2], &above));
        let profile = Profile::new(self.model, &smoothed);
        let lack = highest(mismatch.iter().enumerate().map(|(column, own)| own / profile.range(column, 0).lo));
        smoothed.iter().map(|value| value * lack.max(1.0)).collect()
    }

    /// The least values above these that fade no faster than a correction does.
    fn spread(&self, mut values: Vec<f64>) -> Vec<f64> {
        for _ in 0..2 {
            let mut reached: f64 = 0.0;
            for _ in 0..=usize::from(self.model.is_periodic) {
                for value in &mut values {
                    reached = value.max(reached * self.fading);
                    *value = reached;
                }
            }
            values.reverse();
        }
        values
    }

    /// `before` has a value for each column. With periodic ends, the second of `ends` is the kink there.
    fn solve(&self, before: &[f64], forcing: &[f64], ends: [f64; 2]) -> Vec<f64> {
        let inside: Vec<f64> = forcing.iter().zip(before).map(|(own, before)| own + before / self.duration).collect();
        if !self.model.is_periodic {
            return self.eliminate(&inside, ends);
        }
        let pinned = self.eliminate(&inside, [0.0; 2]);
        let lift = self.eliminate(&vec![0.0; inside.len()], [1.0; 2]);
        let kink = |own: &[f64]| 2.0 * (2.0 * own[0] - own[1] - own[inside.len()]) / self.width;
        let height = (ends[1] - kink(&pinned)) / kink(&lift);
        pinned.iter().zip(lift).map(|(pinned, lift)| pinned + height * lift).collect()
    }

    /// Thomas's algorithm.
    fn eliminate(&self, inside: &[f64], [lower, upper]: [f64; 2]) -> Vec<f64> {
        let mut values = [&[lower], inside, &[upper]].concat();
        let mut above = vec![0.0; values.len()];
        let mut last = [0.0; 2];
        for (k, [left, middle, right]) in self.bands.iter().enumerate() {
            let pivot = middle - left * last[0];
            last = [right / pivot, (values[k] - left * last[1]) / pivot];
            [above[k], values[k]] = last;
        }
        for k in (1..values.len()).rev() {
            values[k - 1] -= above[k - 1] * values[k];
        }
        values
    }
}
