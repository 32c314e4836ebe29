//! The function that was proven, at some points, for a caller to compare with the model that it holds.

use pinnbound_prover::graph::Probe;
use pinnbound_shared::frame::Curve;
use pinnbound_solvers::import::Precision;
use serde::Serialize;

use super::Snapshot;

/// Its multiples spread evenly over an interval, and keep step with no period.
const GOLDEN_FRACTION: f64 = 0.618_033_988_749_894_9;

/// A graph's values, before any ansatz, with a row for each point. docs/command-line.md describes each field.
#[derive(Clone, Debug, Serialize)]
pub struct Probes {
    precision: &'static str,
    inputs: Vec<Curve>,
    outputs: Vec<Curve>,
    rounding: Vec<Curve>,
}

impl Snapshot {
    /// At both ends and between them, at so many points in all. `None` unless the network is a graph.
    pub fn probes(&self, count: usize) -> Option<Probes> {
        let model = self.model();
        let inside = (1..).map(|k| model.start + (f64::from(k) * GOLDEN_FRACTION).fract() * model.length());
        let points = [model.start, model.end].into_iter().chain(inside).take(count);
        let precision = self.provenance().graphs.as_ref()?.precision;
        Some(Probes::new(precision, points.filter_map(|t| self.approximation().probe(t))))
    }
}

impl Probes {
    pub(crate) fn new(precision: Precision, found: impl Iterator<Item = Probe>) -> Self {
        let mut probes =
            Self { precision: precision.name(), inputs: Vec::new(), outputs: Vec::new(), rounding: Vec::new() };
        for Probe { inputs, outputs, roundings } in found {
            probes.inputs.push(Curve(inputs));
            probes.outputs.push(Curve(outputs));
            probes.rounding.push(Curve(roundings.iter().map(|count| count * precision.unit_roundoff()).collect()));
        }
        probes
    }
}
