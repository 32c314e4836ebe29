//! Conditions at several points, built in by adding to the network the polynomials that make up what it misses.
//!
//! The conditions are linear, so the polynomials' coefficients are linear in the network's values at those points.

use nalgebra::{DMatrix, DVector};

use crate::kernel::factorial;
use crate::linear_algebra::dense::pseudoinverse;
use crate::scales;
use pinnbound_prover::model::Model;

/// Coefficients in `tau` from the constant term up, for each component.
pub(super) type Polynomials = Vec<Vec<f64>>;

/// Beyond this degree, sums of powers lose the conditions to rounding.
const HIGHEST_DEGREE: usize = 32;

pub(super) struct Correction {
    /// The network's inputs at the conditions' points.
    pub anchors: Vec<f64>,
    /// Each scaled to a largest factor of 1.
    conditions: Vec<(Vec<Term>, f64)>,
    /// The component and degree of each power in use; as many as the conditions.
    powers: Vec<(usize, usize)>,
    /// From what the conditions lack to the coefficients of the powers.
    inverse: DMatrix<f64>,
    components: usize,
}

/// A multiple of one Taylor coefficient of one component at one anchor.
struct Term {
    component: usize,
    derivative: usize,
    anchor: usize,
    factor: f64,
}

impl Correction {
    /// For the input `(t - centre) * scale`.
    pub fn new(model: &Model, centre: f64, scale: f64) -> Self {
        let mut anchors = Vec::new();
        let mut conditions = Vec::new();
        for condition in &model.conditions {
            let mut terms = Vec::new();
            for term in &condition.terms {
                let input = (term.time.mid - centre) * scale;
                let anchor = anchors.iter().position(|&known| known == input).unwrap_or(anchors.len());
                if anchor == anchors.len() {
                    anchors.push(input);
                }
                let (component, derivative) = scales::owner(model, term.state);
                let factor = term.coefficient.mid * factorial(derivative) * scale.powi(derivative as i32);
                terms.push(Term { component, derivative, anchor, factor });
            }
            let largest = terms.iter().fold(f64::MIN_POSITIVE, |largest, term| largest.max(term.factor.abs()));
            terms.iter_mut().for_each(|term| term.factor /= largest);
            conditions.push((terms, condition.value.mid / largest));
        }
        let (powers, inverse) = (Vec::new(), DMatrix::zeros(0, conditions.len()));
        let mut correction = Self { anchors, conditions, powers, inverse, components: model.orders.len() };
        correction.choose_powers();
        correction
    }

    /// Takes the lowest powers that the conditions can tell apart. Periodic conditions, say, do not see a constant.
    fn choose_powers(&mut self) {
        let (mut columns, mut directions) = (Vec::new(), Vec::<DVector<f64>>::new());
        let powers =
            (0..=HIGHEST_DEGREE).flat_map(|degree| (0..self.components).map(move |component| (component, degree)));
        for (component, degree) in powers {
            if columns.len() == self.conditions.len() {
                break;
            }
            let part = |term: &Term| match degree.checked_sub(term.derivative) {
                Some(rest) if term.component == component => {
                    term.factor * binomial(degree, rest) * self.anchors[term.anchor].powi(rest as i32)
                }
                _ => 0.0,
            };
            let values = self.conditions.iter().map(|(terms, _)| terms.iter().map(part).sum());
            let column = DVector::from_iterator(self.conditions.len(), values);
            let size: f64 = self.conditions.iter().flat_map(|(terms, _)| terms).map(|term| part(term).abs()).sum();
            let mut fresh = column.clone();
            for direction in directions.iter().chain(&directions) {
                fresh.axpy(-direction.dot(&fresh), direction, 1.0);
            }
            if fresh.norm() > 1e-9 * size {
                directions.push(fresh.normalize());
                columns.push(column);
                self.powers.push((component, degree));
            }
        }
        // Should the powers fall short, they meet the conditions in the mean, and the prover counts the rest.
        self.inverse = pseudoinverse(&columns).unwrap_or_else(|| DMatrix::zeros(columns.len(), self.conditions.len()));
    }

    /// The polynomials to add to functions whose Taylor coefficients are `given(component, term, anchor)`.
    pub fn polynomials(&self, given: impl Fn(usize, usize, usize) -> f64) -> Polynomials {
        let deficit = |(terms, value): &(Vec<Term>, f64)| {
            value
                - terms
                    .iter()
                    .map(|term| term.factor * given(term.component, term.derivative, term.anchor))
                    .sum::<f64>()
        };
        let coefficients =
            &self.inverse * DVector::from_iterator(self.conditions.len(), self.conditions.iter().map(deficit));
        let mut polynomials = vec![Vec::new(); self.components];
        for (&(component, degree), &coefficient) in self.powers.iter().zip(&coefficients) {
            polynomials[component].resize(degree, 0.0);
            polynomials[component].push(coefficient);
        }
        polynomials
    }

    /// The transpose of [`Self::polynomials`]: calls `add(component, term, anchor, adjoint)`.
    pub fn pull_back(&self, adjoints: &Polynomials, mut add: impl FnMut(usize, usize, usize, f64)) {
        let adjoints = self.powers.iter().map(|&(component, degree)| adjoints[component][degree]);
        let lacks = self.inverse.tr_mul(&DVector::from_iterator(self.powers.len(), adjoints));
        for ((terms, _), deficit) in self.conditions.iter().zip(&lacks) {
            for term in terms {
                add(term.component, term.derivative, term.anchor, -term.factor * deficit);
            }
        }
    }
}

pub(super) fn binomial(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |product, j| product * (n - j) as f64 / (j + 1) as f64)
}
