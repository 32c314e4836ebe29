//! The approximate solution whose error is wanted: a graph with its inputs and ansatz, or patches.

use pinnbound_enclose::{Bivariate, Interval, Unary};
use pinnbound_language::refusal::{Kind, Refusal};

use super::model::Model;
use super::patches::Patches;
use super::rectangle::{Rectangle, SHORTEST};
use super::surface::{Slab, Surface, Tile};
use super::{SPACE, TIME};
use crate::graph::{Operator, Probe};
use crate::number::{Derivatives, Number};
use crate::ode::GraphCandidate;
use crate::tape::Tape;

/// A network that fits a problem.
pub struct Network {
    slabs: Vec<Slab>,
    form: Form,
}

enum Form {
    Graph { candidate: GraphCandidate, inputs: Tape, ansatz: Option<Tape> },
    Patches(Patches),
}

fn malformed(cause: &str) -> Refusal {
    Refusal::new(Kind::File, format!("The network cannot be used: {cause}."))
}

impl Network {
    /// One graph for the whole rectangle.
    pub fn of_graph(model: &Model, candidate: GraphCandidate) -> Result<Self, Refusal> {
        let outputs = candidate.graph.outputs().len();
        let inputs = model.compile(&candidate.inputs)?;
        let ansatz = candidate.ansatz.as_ref().map(|ansatz| model.compile(&ansatz.0)).transpose()?;
        let reads_within = |tape: &Tape, outputs: usize| tape.inputs().all(|input| input < 2 + outputs);
        if candidate.inputs.len() != candidate.graph.inputs() || !reads_within(&inputs, 0) {
            return Err(malformed("it is not given one expression for each input"));
        } else if !ansatz.as_ref().map_or(outputs == 1, |tape| reads_within(tape, outputs)) {
            return Err(malformed(&format!("it has {outputs} outputs where the problem needs 1")));
        }
        Ok(Self {
            slabs: vec![Slab { time: [0.0, 1.0], nodes: vec![0.0, 1.0] }],
            form: Form::Graph { candidate, inputs, ansatz },
        })
    }

    /// Small networks side by side.
    pub fn of_patches(patches: Patches) -> Result<Self, Refusal> {
        Ok(Self { slabs: patches.checked_slabs().map_err(malformed)?, form: Form::Patches(patches) })
    }

    /// Its graph, if it is one.
    pub fn graph(&self) -> Option<&GraphCandidate> {
        if let Form::Graph { candidate, .. } = &self.form { Some(candidate) } else { None }
    }

    /// Its patches, if it has them.
    pub fn patches(&self) -> Option<&Patches> {
        if let Form::Patches(patches) = &self.form { Some(patches) } else { None }
    }

    /// From the typed variables, and the same point in the unit square.
    fn evaluate<N: Number>(&self, tile: Tile, variables: [N; 2], unit: [N; 2], watch: impl FnMut(&Operator, &N)) -> N {
        match &self.form {
            Form::Patches(patches) => patches.evaluate(tile, &unit),
            Form::Graph { candidate, inputs, ansatz } => {
                let mut outputs = candidate.graph.evaluate(&inputs.evaluate(&variables), watch);
                match ansatz {
                    Some(ansatz) => ansatz.evaluate(&[&variables, &outputs[..]].concat()).swap_remove(0),
                    None => outputs.swap_remove(0),
                }
            }
        }
    }

    fn on(&self, model: &Model, tile: Tile, area: Rectangle, watch: impl FnMut(&Operator, &Bivariate)) -> Bivariate {
        match &self.form {
            Form::Patches(patches) => patches.enclose(tile, area),
            // A graph is fed the typed variables alone.
            Form::Graph { .. } => self.evaluate(tile, model.variables(area), [0.0; 2].map(Bivariate::exact), watch),
        }
    }

    /// Contains its value at a point, by the formula of each tile that the point may lie in.
    pub fn at(&self, model: &Model, point: [f64; 2]) -> Interval {
        let unit = [SPACE, TIME].map(|axis| model.unit(axis, point[axis]));
        let by_tile = |tile: Tile| {
            let variables = model.reordered(point).map(Bivariate::exact);
            self.evaluate(tile, variables, tile.area.clip(unit).map(Bivariate::constant), |_, _| {}).range()
        };
        self.touching(unit).into_iter().map(by_tile).reduce(Interval::hull).unwrap_or(Interval::WHOLE)
    }

    /// Its value and derivatives in plain floats, at a point of the unit square.
    pub fn sample(&self, model: &Model, unit: [f64; 2]) -> [f64; 5] {
        let variables =
            model.reordered([SPACE, TIME].map(|axis| Derivatives::variable(axis, model.float(axis, unit[axis]), 1.0)));
        let places = [SPACE, TIME].map(|axis| Derivatives::variable(axis, unit[axis], 1.0 / model.lengths[axis].mid()));
        let tile = self.touching(unit.map(Interval::point)).pop();
        tile.map_or([f64::NAN; 5], |tile| self.evaluate(tile, variables, places, |_, _| {}).0)
    }

    /// Its graph at a point, if it has one.
    pub fn probe(&self, model: &Model, point: [f64; 2]) -> Option<Probe> {
        let Form::Graph { candidate: GraphCandidate { graph, .. }, inputs, .. } = &self.form else { return None };
        let inputs = inputs.evaluate(&model.reordered(point).map(Bivariate::exact));
        let outputs = graph.evaluate(&inputs, |_, _| {}).iter().map(|output| output.range().mid()).collect();
        let inputs: Vec<f64> = inputs.iter().map(|input| input.range().mid()).collect();
        Some(Probe { roundings: graph.roundings(&inputs), inputs, outputs })
    }

    /// Whether what each softplus is given is proven to stay at or below `limit`.
    pub fn softplus_stays_below(&self, model: &Model, limit: f64) -> bool {
        const MOST_CELLS: usize = 400;
        let is_softplus = |operator: &Operator| *operator == Operator::Apply(Unary::Softplus);
        let mut waiting =
            Vec::from_iter(self.graph().filter(|own| own.graph.has(is_softplus)).map(|_| Rectangle::WHOLE));
        for _ in 0..MOST_CELLS {
            let Some(area) = waiting.pop() else { return true };
            let mut is_below = true;
            self.on(model, self.tiles(0)[0], area, |operator, given| {
                is_below &= !is_softplus(operator) || given.range().hi <= limit
            });
            match area.halves(usize::from(area.width(TIME) > area.width(SPACE))) {
                _ if is_below => {}
                Some(halves) => waiting.extend(halves),
                None => return false,
            }
        }
        false
    }
}

impl Surface for Network {
    fn slabs(&self) -> &[Slab] {
        &self.slabs
    }

    fn value(&self, model: &Model, tile: Tile, area: Rectangle) -> Bivariate {
        self.on(model, tile, area, |_, _| {})
    }

    /// An edge is first thickened, as a slope across it needs room.
    fn derivatives(&self, model: &Model, tile: Tile, area: Rectangle) -> [Bivariate; 5] {
        let thickness = |axis: usize| (area.measure().min(tile.area.width(axis)) / 32.0).max(SHORTEST);
        let radii =
            [SPACE, TIME].map(|axis| if area.width(axis) > 0.0 { area.width(axis) / 2.0 } else { thickness(axis) });
        let around = |reach: f64| {
            Rectangle([SPACE, TIME].map(|axis| [-reach, reach].map(|side| area.centre(axis) + side * radii[axis])))
        };
        let enlarged = self.value(model, tile, around(Bivariate::REACH));
        [(SPACE, 0), (SPACE, 1), (SPACE, 2), (TIME, 1), (TIME, 2)].map(|(axis, order)| {
            let per_unit =
                Interval::point(1.0 / radii[axis]).divided_by(model.lengths[axis]).unwrap_or(Interval::WHOLE);
            let factor = Bivariate::constant((0..order).fold(Interval::ONE, |factor, _| factor * per_unit));
            enlarged.derivative(axis, order).times(&factor).restricted(around(1.0).part(area))
        })
    }

    fn cost(&self) -> usize {
        match &self.form {
            Form::Graph { candidate, inputs, ansatz } => {
                let tapes = inputs.cost() + ansatz.as_ref().map_or(0, Tape::cost);
                30_000 + 1000 * (candidate.graph.cost() + tapes)
            }
            Form::Patches(patches) => 30_000 + 8000 * (patches.count_features(SPACE) + patches.count_features(TIME)),
        }
    }
}
