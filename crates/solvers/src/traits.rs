//! What makes an equation hard for one small network. These are guesses from the equation, and no part of a proof.

use std::f64::consts::TAU;

use crate::linear_algebra::dense::magnitude;
use crate::scales::{self, Field, Rates};
use pinnbound_prover::model::Model;

/// Each is measured over the whole interval. A nonlinear equation is linearised at its initial values, which its
/// solution soon leaves.
#[derive(Debug, Default)]
pub struct Traits {
    /// How many periods the fastest oscillation has.
    pub periods: f64,
    /// The interval's length over the shortest time of decay.
    pub stiffness: f64,
    /// The logarithm of the factor by which an error can grow.
    pub growth: f64,
    /// The forcing's largest magnitude over its median one.
    pub range: f64,
    /// How many jumps and kinks the equation has.
    pub breaks: usize,
}

impl Traits {
    /// For a nonlinear problem: the interval's length over the shortest time of decay at the initial values.
    pub fn first_stiffness(model: &Model) -> f64 {
        let Some(initial) = &model.initial else { return 0.0 };
        let onward = if initial.time.mid < model.end { 1.0 } else { -1.0 };
        let decay =
            Rates::default().at(model, initial.time.mid).iter().map(|rate| -onward * rate.re).fold(0.0, f64::max);
        decay * model.length()
    }

    /// From the Jacobian's eigenvalues and the forcing.
    pub fn of(model: &Model) -> Self {
        let length = model.length();
        let mut traits = Self { breaks: model.breaks.len(), ..Self::default() };
        let (mut rates, times) = (Rates::default(), scales::midpoints(model, 16));
        let step = length / times.len() as f64;
        for time in times {
            let rates = rates.at(model, time);
            let largest = |part: &dyn Fn(&num_complex::Complex64) -> f64| rates.iter().map(part).fold(0.0, f64::max);
            traits.periods += step * largest(&|rate| rate.im.abs()) / TAU;
            // Conditions at several points hold a growing mode from the right, where it decays leftward.
            let onward = model.initial.as_ref().map(|initial| if time < initial.time.mid { -1.0 } else { 1.0 });
            let decay = largest(&|rate| onward.map_or(rate.re.abs(), |onward| -onward * rate.re));
            traits.stiffness = traits.stiffness.max(length * decay);
            traits.growth += step * largest(&|rate| onward.map_or(0.0, |onward| onward * rate.re));
        }

        let (mut field, times) = (Field::default(), scales::midpoints(model, 2039));
        field.evaluate(model, &times, &scales::resting_states(model, &times));
        for component in 0..model.orders.len() {
            let forcing = field.value(component);
            let turns = forcing.windows(3).filter(|three| (three[1] - three[0]) * (three[2] - three[1]) < 0.0).count();
            let mut sizes: Vec<f64> = forcing.iter().map(|value| value.abs()).collect();
            sizes.sort_by(f64::total_cmp);
            let (median, largest) = (sizes[sizes.len() / 2], magnitude(&sizes));
            let spread = forcing.iter().map(|value| (value - forcing[0]).abs()).fold(0.0, f64::max);
            if spread > 1e-6 * largest {
                traits.periods = traits.periods.max(turns as f64 / 2.0);
            }
            if median > 0.0 {
                traits.range = traits.range.max(largest / median);
            }
        }
        traits
    }
}
