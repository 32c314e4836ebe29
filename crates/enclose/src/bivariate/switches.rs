//! Functions that are made of pieces. On a square that may hold a switch, only their values are enclosed.

use super::{Bivariate, Form};
use crate::interval::Interval;

impl Bivariate {
    /// Some values in the range, or one of them if both operands are constant.
    fn within(range: Interval, form: Form) -> Self {
        Self::flat(range, if form == Form::Constant { form } else { Form::Coarse })
    }

    /// `negative` where this function is below zero, and `otherwise` elsewhere. Only a branch in use must be defined.
    pub fn select(&self, negative: &Self, otherwise: &Self) -> Self {
        match self.range() {
            test if !test.is_finite() => Self::unknown(),
            test if test.lo >= 0.0 => otherwise.clone(),
            test if test.hi < 0.0 => negative.clone(),
            _ => {
                Self::within(negative.range().hull(otherwise.range()), self.form.max(negative.form).max(otherwise.form))
            }
        }
    }

    /// The larger of two.
    pub fn max(&self, other: &Self) -> Self {
        match self.minus(other).range() {
            lead if !lead.is_finite() => Self::unknown(),
            lead if lead.lo >= 0.0 => self.clone(),
            lead if lead.hi <= 0.0 => other.clone(),
            _ => Self::within(self.range().max(other.range()), self.form.max(other.form)),
        }
    }

    /// `|f|`.
    pub fn abs(&self) -> Self {
        match self.range() {
            range if range.lo >= 0.0 => self.clone(),
            range if range.hi <= 0.0 => self.negated(),
            range => Self::within(range.abs(), self.form),
        }
    }

    /// `⌊f⌋`.
    pub fn floor(&self) -> Self {
        let range = self.range();
        let steps = Interval::new(range.lo.floor(), range.hi.floor());
        if steps.is_point() { Self::constant(steps) } else { Self::within(steps, self.form) }
    }
}
