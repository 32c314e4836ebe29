//! Rough sizes and rates of a problem, read off its equation before anything is solved.

use num_complex::Complex64;

use pinnbound_enclose::Ball;
use pinnbound_prover::model::{Model, Path};
use pinnbound_prover::tape::Columns;

use crate::linear_algebra::dense::{self, magnitude};

/// The points at which a problem is probed.
const PROBES: usize = 64;

/// Eigenvalues cost the cube of this.
const MOST_STATES_FOR_RATES: usize = 64;

/// The equation's right side `F` and its derivatives by the states, at many points.
#[derive(Default)]
pub(crate) struct Field {
    columns: Columns,
    components: usize,
}

impl Field {
    /// `states` holds one run of values for each state.
    pub fn evaluate(&mut self, model: &Model, times: &[f64], states: &[f64]) {
        let inputs: Vec<&[f64]> = std::iter::once(times).chain(states.chunks_exact(times.len())).collect();
        model.rhs_and_jacobian.columns(&inputs, &mut self.columns);
        self.components = model.orders.len();
    }

    pub fn value(&self, component: usize) -> &[f64] {
        self.columns.output(component)
    }

    /// The derivative that goes with an entry of the model's couplings.
    pub fn slope(&self, coupling: usize) -> &[f64] {
        self.columns.output(self.components + coupling)
    }
}

/// The component that a state belongs to, and which derivative of it the state is.
pub(crate) fn owner(model: &Model, state: usize) -> (usize, usize) {
    let component = model.offsets.partition_point(|&offset| offset <= state) - 1;
    (component, state - model.offsets[component])
}

/// How far points must keep from this time, which is zero unless it is a singular end.
pub(crate) fn clearance(model: &Model, time: f64) -> f64 {
    model.singular_ends.iter().find(|end| end.time == time).map_or(0.0, |end| end.clearance())
}

/// The midpoints of `count` equal parts of the problem's interval.
pub(crate) fn midpoints(model: &Model, count: usize) -> Vec<f64> {
    (0..count).map(|k| model.start + model.length() * (k as f64 + 0.5) / count as f64).collect()
}

pub(crate) fn probes(model: &Model) -> Vec<f64> {
    // Off the midpoints, where a periodic forcing may vanish every time.
    let golden = |k: usize| ((k + 1) as f64 * 0.618_033_988_749_895).fract();
    (0..PROBES).map(|k| model.start + model.length() * (k as f64 + golden(k)) / PROBES as f64).collect()
}

/// What is known of the state at these times before anything is solved, as `[state][point]`: the initial values, or
/// the guess that was given, or zeros.
pub(crate) fn resting_states(model: &Model, times: &[f64]) -> Vec<f64> {
    match &model.initial {
        Some(initial) => initial.state.iter().flat_map(|value| std::iter::repeat_n(value.mid, times.len())).collect(),
        None => states_along(model, model.guess.as_ref(), times),
    }
}

/// As `[state][point]`; zeros without a path.
pub(crate) fn states_along(model: &Model, path: Option<&Path>, times: &[f64]) -> Vec<f64> {
    let Some(path) = path else { return vec![0.0; model.states * times.len()] };
    let states: Vec<Vec<f64>> = times.iter().map(|&time| path.state_at(time)).collect();
    (0..model.states).flat_map(|state| states.iter().map(move |own| own[state])).collect()
}

fn mean_magnitude(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.filter(|value| value.is_finite()).map(|value| value.abs() / count).sum()
}

/// How far the solution is likely to lie from a first guess.
pub(crate) struct Departure {
    /// For each component; positive.
    pub sizes: Vec<f64>,
    /// The residual that a departure of that size makes.
    pub residual: f64,
}

impl Departure {
    /// From the guess's states and highest derivatives at the [`probes`], if derivatives grow by `rate` with each
    /// order. It is continuous in the problem's numbers, so that equal problems get equal sizes however they are spelt.
    pub fn estimate(model: &Model, states: &[f64], highest: &[f64], rate: f64) -> Self {
        let mut field = Field::default();
        field.evaluate(model, &probes(model), states);
        let mut gains: Vec<f64> = model.orders.iter().map(|&order| rate.powi(order as i32)).collect();
        let mut pulls = Vec::new();
        for (coupling, &(component, state)) in model.couplings.iter().enumerate() {
            let (source, derivative) = owner(model, state);
            let pull = mean_magnitude(field.slope(coupling).iter().copied()) * rate.powi(derivative as i32);
            gains[component] += pull;
            pulls.push((component, source, pull));
        }
        let own = |(component, highest): (usize, &[f64])| {
            let residual = mean_magnitude(highest.iter().zip(field.value(component)).map(|(a, b)| a - b));
            let guess = magnitude(&states[model.offsets[component] * PROBES..][..PROBES]);
            (residual / gains[component]).max(1e-3 * guess)
        };
        let mut sizes: Vec<f64> = highest.chunks_exact(PROBES).enumerate().map(own).collect();
        // A component at rest is set moving by those that it depends on.
        for _ in 0..sizes.len() {
            let mut driven = vec![0.0; sizes.len()];
            for &(component, source, pull) in pulls.iter().filter(|(component, source, _)| component != source) {
                driven[component] += pull / gains[component] * sizes[source];
            }
            sizes.iter_mut().zip(driven).for_each(|(size, driven)| *size = size.max(driven));
        }
        let largest = Some(magnitude(&sizes)).filter(|size| size.is_normal()).unwrap_or(1.0);
        for size in sizes.iter_mut().filter(|size| !size.is_normal()) {
            *size = largest;
        }
        let residuals: Vec<f64> = sizes.iter().zip(gains).map(|(size, gain)| size * gain).collect();
        Self { sizes, residual: magnitude(&residuals).max(f64::MIN_POSITIVE) }
    }
}

/// The rates at which the equation's free motions grow and turn: the eigenvalues of its Jacobian at the resting states.
#[derive(Default)]
pub(crate) struct Rates {
    field: Field,
    slopes: Option<Vec<f64>>,
    rates: Vec<Complex64>,
}

impl Rates {
    /// Empty where they cannot be found.
    pub fn at(&mut self, model: &Model, time: f64) -> &[Complex64] {
        if model.states > MOST_STATES_FOR_RATES {
            return &[];
        }
        self.field.evaluate(model, &[time], &resting_states(model, &[time]));
        let slopes: Vec<f64> = (0..model.couplings.len()).map(|coupling| self.field.slope(coupling)[0]).collect();
        if self.slopes.as_ref() != Some(&slopes) {
            self.rates = eigenvalues(model, &slopes).unwrap_or_default();
            self.slopes = Some(slopes);
        }
        &self.rates
    }
}

fn eigenvalues(model: &Model, slopes: &[f64]) -> Option<Vec<Complex64>> {
    if !slopes.iter().all(|slope| slope.abs() < 1e100) {
        return None;
    }
    dense::eigenvalues(model.jacobian(slopes.iter().map(|&slope| Ball::exact(slope))).mid)
}
