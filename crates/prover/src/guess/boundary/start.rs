//! Where the search starts: the guesses that were typed, and otherwise the lowest polynomials that meet the conditions.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};
use pinnbound_enclose::{Cell, Jet, Switching};

use super::mesh;
use super::newton::linearised;
use super::scheme::COARSE;
use crate::model::{Condition, ConditionMap, Model, Path};
use crate::tape::Tape;

const CELLS: usize = 24;

/// Steps toward conditions that are not linear.
const MOST_STEPS: usize = 12;

/// A component and a power of the scaled time.
type Monomial = (usize, usize);

struct Start<'a> {
    model: &'a Model,
    /// For each unknown that has a guess, from `t` to its real and imaginary part.
    guesses: Vec<Option<Tape>>,
    /// Added to the other components: this constant, and this multiple of half a sine wave.
    offset: [f64; 2],
    polynomial: Vec<(Monomial, f64)>,
}

/// With `offset` as in [`Start`].
pub(super) fn start(model: &Model, map: &ConditionMap, offset: [f64; 2]) -> Path {
    let typed = |unknown: usize| model.problem.guesses.iter().find(|guess| guess.0 == unknown).map(|guess| &guess.1);
    let guesses = model.compile_functions((0..model.unknowns()).map(typed));
    let mut start = Start { model, guesses, offset, polynomial: Vec::new() };
    for _ in 0..MOST_STEPS {
        let conditions = linearised(map, |t| start.state_at(t));
        start.polynomial.clear();
        start.polynomial = start.lowest_polynomial(&conditions);
    }
    mesh::sampled(mesh::uniform(model, CELLS), &COARSE, |t| start.state_at(t))
}

impl Start<'_> {
    fn guess(&self, component: usize) -> Option<&Tape> {
        self.guesses.get(component / self.model.parts())?.as_ref()
    }

    fn state_at(&self, t: f64) -> Vec<f64> {
        let model = self.model;
        let response = model.impulse_response(t);
        let mut state = Vec::with_capacity(model.states);
        for (component, &order) in model.orders.iter().enumerate() {
            let Some(guess) = self.guess(component) else {
                let (rate, phase) = (PI / model.length(), PI * (t - model.start) / model.length());
                let wave = |k: usize| self.offset[1] * rate.powi(k as i32) * (phase + k as f64 * PI / 2.0).sin();
                state.extend((0..order).map(|k| wave(k) + if k == 0 { self.offset[0] } else { 0.0 }));
                continue;
            };
            let radius = 1e-9 * model.length();
            let jets = guess.jets(&[Jet::time(Cell::point(t, radius), order + 1)], Switching::Exact);
            let mut jet = jets.ok().map(|mut jets| jets.swap_remove(component % model.parts()));
            for _ in 0..order {
                let value = jet.as_ref().map_or(0.0, |jet| jet.coefficients()[0].mid);
                state.push(value - response.get(state.len()).map_or(0.0, |row| row.mid));
                jet = jet.and_then(|jet| jet.derivative(radius).ok());
            }
        }
        for &(monomial, factor) in &self.polynomial {
            state.iter_mut().enumerate().for_each(|(row, value)| *value += factor * self.monomial_at(monomial, row, t));
        }
        state
    }

    fn monomial_at(&self, (component, power): Monomial, row: usize, t: f64) -> f64 {
        let model = self.model;
        let order = row.checked_sub(model.offsets[component]).filter(|_| row <= model.last_row(component));
        let Some(order) = order.filter(|&order| order <= power) else { return 0.0 };
        let falling: f64 = (power - order + 1..=power).map(|k| k as f64 / model.length()).product();
        falling * ((t - model.start) / model.length()).powi((power - order) as i32)
    }

    /// From the lowest monomials that the conditions can tell apart.
    fn lowest_polynomial(&self, conditions: &[Condition]) -> Vec<(Monomial, f64)> {
        let of_each = |value: &dyn Fn(usize, f64) -> f64| {
            let left = |own: &Condition| {
                own.terms.iter().map(|term| term.coefficient.mid * value(term.state, term.time.mid)).sum()
            };
            DVector::<f64>::from_iterator(conditions.len(), conditions.iter().map(left))
        };
        let (mut monomials, mut columns, mut orthonormal) = (Vec::new(), Vec::new(), Vec::<DVector<f64>>::new());
        for power in 0..=self.model.states.min(24) {
            for component in (0..self.model.orders.len()).filter(|&component| self.guess(component).is_none()) {
                let column = of_each(&|row, t| self.monomial_at((component, power), row, t));
                let rest = orthonormal.iter().fold(column.clone(), |rest, known| &rest - known * known.dot(&rest));
                if rest.norm() > 1e-9 * column.norm() {
                    monomials.push((component, power));
                    columns.push(column);
                    orthonormal.push(rest.normalize());
                }
            }
        }
        if columns.is_empty() {
            return Vec::new();
        }
        let wanted = DVector::from_iterator(conditions.len(), conditions.iter().map(|condition| condition.value.mid));
        let lacking = wanted - of_each(&|row, t| self.state_at(t)[row]);
        let (orthogonal, triangle) = DMatrix::from_columns(&columns).qr().unpack();
        let factors = triangle.solve_upper_triangular(&orthogonal.tr_mul(&lacking));
        monomials.into_iter().zip(factors.iter().flatten().copied()).filter(|term| term.1.is_finite()).collect()
    }
}
