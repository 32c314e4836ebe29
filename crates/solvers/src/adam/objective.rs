//! The loss, which is the mean squared residual, and its gradient by the weights, gathered block by block.

use std::sync::Arc;

use pinnbound_language::choices::Backend;
use pulp::Arch;

use super::correction::Polynomials;
#[cfg(feature = "dfdx")]
use super::dfdx_backend::DfdxBackend;
use super::interpolant::Interpolant;
use super::trial_function::TrialFunction;
use crate::kernel::Kernel;
use crate::kernel::{Differentiator, Shape};
use crate::scales::Field;
use pinnbound_prover::model::Model;

/// The most work, in multiply-adds, that one block of points should take.
const BLOCK_WORK: usize = 300_000_000;

/// Squared residuals, in units of the residual's likely size.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(super) struct Loss {
    /// The points left out because the equation has no finite value there. Fewer is better, whatever the sum.
    pub undefined: usize,
    pub sum: f64,
}

pub(super) struct Objective {
    model: Arc<Model>,
    pub shape: Shape,
    pub trial_function: TrialFunction,
    backend: Backend,
    direct: Box<dyn Differentiator>,
    /// Serves in place of `direct` for as long as it is faithful.
    pub interpolant: Option<Interpolant>,
    field: Field,
    inputs: Vec<f64>,
    outputs: Vec<f64>,
    states: Vec<f64>,
    residuals: Vec<f64>,
    polynomial_adjoints: Polynomials,
}

impl Objective {
    /// For `batch` points at a time within `range`.
    pub fn new(model: &Arc<Model>, shape: Shape, backend: Backend, range: [f64; 2], batch: usize) -> Self {
        let (trial_function, arch) = (TrialFunction::new(model, range[0]), Arch::new());
        let (direct, interpolant): (Box<dyn Differentiator>, _) = match backend {
            Backend::Fused => {
                let inputs =
                    [range[0].min(model.start), range[1].max(model.end)].map(|time| trial_function.input(time));
                (Box::new(Kernel::new(&shape, arch)), Interpolant::new(&shape, arch, inputs, batch))
            }
            #[cfg(feature = "dfdx")]
            Backend::Dfdx => (Box::new(DfdxBackend::new(&shape)), None),
            // The engine refuses it before it gets here.
            #[cfg(not(feature = "dfdx"))]
            Backend::Dfdx => (Box::new(Kernel::new(&shape, arch)), None),
        };
        Self {
            model: Arc::clone(model),
            polynomial_adjoints: trial_function
                .polynomials
                .iter()
                .map(|polynomial| vec![0.0; polynomial.len()])
                .collect(),
            shape,
            trial_function,
            backend,
            direct,
            interpolant,
            field: Field::default(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            states: Vec::new(),
            residuals: Vec::new(),
        }
    }

    pub fn set_threads(&mut self, threads: usize) {
        self.direct.set_threads(threads);
        if let Some(interpolant) = &mut self.interpolant {
            interpolant.set_threads(threads);
        }
    }

    /// The multiply-adds that each point of a block costs, roughly.
    pub fn work_per_point(&self) -> usize {
        let series = self.shape.outputs() * self.shape.terms;
        let network = match (&self.interpolant, self.backend) {
            (Some(interpolant), _) => 3 * series * interpolant.nodes(),
            (None, Backend::Fused) => self.shape.work_per_point(),
            (None, Backend::Dfdx) => 2 * self.shape.products_per_point() + 20 * self.shape.activations_per_point(),
        };
        network + 400 * self.shape.outputs() + 30 * self.model.couplings.len()
    }

    /// The points to pass to [`Self::add`] at a time.
    pub fn block(&self) -> usize {
        // The kernel's narrow layers want their values in the cache; everything else gains from long runs.
        let narrow = self.shape.layers.iter().all(|layer| layer.inputs < 96);
        let preferred = if narrow && self.interpolant.is_none() && self.backend == Backend::Fused { 64 } else { 256 };
        preferred.min(BLOCK_WORK / self.work_per_point() / 8 * 8).max(8)
    }

    /// Sets the weights, and returns the work that this and one [`Self::take_gradient`] cost.
    pub fn load(&mut self, weights: &[f64]) -> usize {
        if let Some(interpolant) = &mut self.interpolant {
            interpolant.load(weights);
        }
        self.interpolant.take_if(|interpolant| !interpolant.is_faithful());
        if self.interpolant.is_none() || self.trial_function.correction.is_some() {
            self.direct.load(weights);
        }
        let mut points = self.interpolant.as_ref().map_or(0, Interpolant::nodes);
        if let Some(correction) = &self.trial_function.correction {
            self.direct.forward(&correction.anchors, &mut self.outputs);
            let (terms, anchors) = (self.shape.terms, correction.anchors.len());
            self.trial_function.polynomials = correction.polynomials(|component, term, anchor| {
                self.trial_function.sizes[component] * self.outputs[(component * terms + term) * anchors + anchor]
            });
            points += anchors;
        }
        points * self.shape.work_per_point() + 100 * weights.len()
    }

    /// Adds a block's squared residuals to `loss`, and, given a `weight`, that multiple of their gradient to the gradient.
    pub fn add(&mut self, times: &[f64], loss: &mut Loss, weight: Option<f64>) {
        let (model, points) = (&*self.model, times.len());
        let network: &mut dyn Differentiator = match &mut self.interpolant {
            Some(interpolant) => interpolant,
            None => &mut *self.direct,
        };
        self.inputs.clear();
        self.inputs.extend(times.iter().map(|&time| self.trial_function.input(time)));
        network.forward(&self.inputs, &mut self.outputs);
        self.trial_function.apply(model, times, &self.outputs, &mut self.states, &mut self.residuals);
        self.field.evaluate(model, times, &self.states);

        let unit = self.trial_function.residual_size.recip();
        for (component, residuals) in self.residuals.chunks_exact_mut(points).enumerate() {
            let pairs = residuals.iter_mut().zip(self.field.value(component));
            pairs.for_each(|(residual, field)| *residual = (*residual - field) * unit);
        }
        let mut sum = squares(&self.residuals);
        if !sum.is_finite() {
            for residual in self.residuals.iter_mut().filter(|residual| !(**residual * **residual).is_finite()) {
                *residual = 0.0;
                loss.undefined += 1;
            }
            sum = squares(&self.residuals);
        }
        loss.sum += sum;
        let Some(weight) = weight else { return };

        // From here on the buffers hold the adjoints of what they held.
        self.residuals.iter_mut().for_each(|residual| *residual *= 2.0 * weight * unit);
        self.states.fill(0.0);
        for (coupling, &(component, state)) in model.couplings.iter().enumerate() {
            let terms = self.field.slope(coupling).iter().zip(&self.residuals[component * points..]);
            for (adjoint, (slope, residual)) in self.states[state * points..].iter_mut().zip(terms) {
                *adjoint -= if slope.is_finite() { slope * residual } else { 0.0 };
            }
        }
        self.trial_function.pull_back(
            model,
            [&self.states, &self.residuals],
            &mut self.outputs,
            &mut self.polynomial_adjoints,
        );
        network.backward(&self.outputs);
    }

    /// Hands over the gradient gathered since the weights were loaded.
    pub fn take_gradient(&mut self, gradient: &mut [f64]) {
        if let Some(correction) = &self.trial_function.correction {
            let (terms, anchors) = (self.shape.terms, correction.anchors.len());
            self.direct.forward(&correction.anchors, &mut self.outputs);
            self.outputs.fill(0.0);
            correction.pull_back(&self.polynomial_adjoints, |component, term, anchor, adjoint| {
                self.outputs[(component * terms + term) * anchors + anchor] +=
                    self.trial_function.sizes[component] * adjoint;
            });
            self.polynomial_adjoints.iter_mut().for_each(|adjoints| adjoints.fill(0.0));
            self.direct.backward(&self.outputs);
        }
        let Some(interpolant) = &mut self.interpolant else { return self.direct.take_gradient(gradient) };
        interpolant.take_gradient(gradient);
        if self.trial_function.correction.is_some() {
            self.outputs.resize(gradient.len(), 0.0);
            self.direct.take_gradient(&mut self.outputs);
            gradient.iter_mut().zip(&self.outputs).for_each(|(sum, part)| *sum += part);
        }
    }
}

fn squares(values: &[f64]) -> f64 {
    values.iter().map(|value| value * value).sum()
}
