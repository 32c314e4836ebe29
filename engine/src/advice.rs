//! Why Adam has probably left a poor bound, in words. These are guesses from the equation, and no part of a proof.

use std::f64::consts::TAU;

use pinnbound_shared::experiment::Settings;
use pinnbound_shared::frame::{Outcome, Verdict};

use crate::model::Model;
use crate::scales::{self, Field, Rates};
use crate::words::rounded;

/// A bound above this share of the solution's size is poor.
const POOR: f64 = 0.01;

/// Nothing where the bound is good.
pub(crate) fn after_adam(model: &Model, settings: &Settings, verdict: &Verdict) -> Option<String> {
    let covered = matches!(verdict.outcome, Outcome::Proven | Outcome::Sampled);
    if covered && verdict.largest_bound.zip(verdict.size).is_some_and(|(bound, size)| bound <= POOR * size) {
        return None;
    }
    let cause = match settings.epochs {
        0 => "The network is untrained.".to_owned(),
        epochs => Traits::of(model).obstacle().unwrap_or_else(|| shortfall(epochs, settings.learning_rate, covered)),
    };
    Some(format!("{cause} Refining usually does far better."))
}

fn shortfall(epochs: u32, learning_rate: f64, covered: bool) -> String {
    let usual = Settings::default();
    if epochs < usual.epochs {
        format!("Training was short: Adam usually needs {} epochs or more, and had {epochs}.", usual.epochs)
    } else if !(usual.learning_rate / 10.0..=usual.learning_rate * 30.0).contains(&learning_rate) {
        format!("The learning rate of {learning_rate:e} is far from the usual {:e}.", usual.learning_rate)
    } else if covered {
        "Adam gains digits slowly, and rarely more than two or three.".to_owned()
    } else {
        "The proof needs a network closer to the solution than Adam has found.".to_owned()
    }
}

/// What makes an equation hard for one small network, each measured over the whole interval.
#[derive(Debug, Default)]
pub(crate) struct Traits {
    pub periods: f64,
    /// The interval's length over the shortest time of decay.
    pub stiffness: f64,
    /// The logarithm of the factor by which an error can grow.
    pub growth: f64,
    /// The forcing's largest magnitude over its median one.
    pub range: f64,
    pub breaks: usize,
}

impl Traits {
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
        field.evaluate(model, &times, &scales::resting_states(model, times.len()));
        for component in 0..model.orders.len() {
            let forcing = field.value(component);
            let turns = forcing.windows(3).filter(|three| (three[1] - three[0]) * (three[2] - three[1]) < 0.0).count();
            let mut sizes: Vec<f64> = forcing.iter().map(|value| value.abs()).collect();
            sizes.sort_by(f64::total_cmp);
            let (median, largest) = (sizes[sizes.len() / 2], scales::magnitude(&sizes));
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

    fn obstacle(&self) -> Option<String> {
        Some(if self.periods >= 2.5 {
            format!("The interval holds about {:.0} periods, and Adam rarely learns more than two.", self.periods)
        } else if self.stiffness >= 50.0 {
            format!(
                "The equation is stiff: its fastest change is about {} times shorter than the interval, too \
                 sharp for one small network.",
                rounded(self.stiffness, 1)
            )
        } else if self.growth >= 4.0 {
            format!(
                "The equation is unstable: a small early residual can grow about {} times.",
                rounded(self.growth.min(700.0).exp(), 1)
            )
        } else if self.range >= 300.0 {
            format!(
                "The forcing varies in scale by a factor of about {}, and the loss sees only its largest part.",
                rounded(self.range, 1)
            )
        } else if self.breaks > 0 {
            "The equation jumps or kinks, which a smooth network cannot follow.".to_owned()
        } else {
            return None;
        })
    }
}
