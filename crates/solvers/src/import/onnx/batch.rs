//! From a graph on a batch of points to the function of one point.
//!
//! Every point of a batch gets symbols of its own. Each must come out as the same function of those alone. So a graph that
//! scales its input by the batch's mean or range is refused, where a batch of one would have read it as another function.

use pinnbound_language::refusal::Refusal;
use pinnbound_prover::graph::{Graph, GraphBuilder, Operand, Operator};

use super::element::{ElementType, Precision, is_not_finite, not_finite};
use super::file::OnnxFile;
use super::tensor::{Tensor, Workspace};
use super::{invalid, run, unsupported};
use crate::import::quoted;

/// Where any number of points will do, these are tried. No layer is likely to be as wide.
const TRIED_BATCHES: [usize; 2] = [7, 11];

/// The entries that may be made, besides some for each weight.
const BASE_WORK: usize = 12_000_000;
const WORK_PER_WEIGHT: usize = 10;

/// What a graph computes for one point.
pub struct PointFunction {
    pub graph: Graph,
    pub precision: Precision,
}

/// One of the graph's inputs.
struct Port {
    kind: ElementType,
    /// `None` where any length will do.
    shape: Vec<Option<usize>>,
    /// The axis along which the points lie. Without one, they all share this input.
    batch_axis: Option<usize>,
}

/// For a graph of so many `weights` that is to be given `count` numbers for each point.
pub fn point_function(file: &OnnxFile, count: usize, weights: usize) -> Result<PointFunction, Refusal> {
    let ports = ports(file, count)?;
    let taken = ports.iter().map(Port::features).fold(0, usize::saturating_add);
    if ports.is_empty() {
        return Err(unsupported(
            "The graph has no input. An exporter drops one that the outputs do not depend on, as after a step in NumPy.",
        ));
    } else if taken != count {
        return Err(wrong_count(file, taken, count));
    }
    let work = BASE_WORK + WORK_PER_WEIGHT * weights;
    let lengths: Vec<Option<usize>> = ports.iter().filter_map(|port| Some(port.shape[port.batch_axis?])).collect();
    if let Some(fixed) = lengths.iter().copied().flatten().next().or(lengths.is_empty().then_some(1)) {
        return for_batch(file, &ports, fixed, work);
    }
    let [first, second] = TRIED_BATCHES;
    let function = for_batch(file, &ports, first, work)?;
    if function.graph != for_batch(file, &ports, second, work)?.graph {
        return Err(unsupported("What the graph gives at a point depends on how many points it is given."));
    }
    Ok(function)
}

fn ports(file: &OnnxFile, count: usize) -> Result<Vec<Port>, Refusal> {
    let mut ports = Vec::new();
    for input in &file.inputs {
        let (code, shape) = input.declared()?;
        let kind = ElementType::from_code(code.into())?;
        if !kind.is_float() {
            return Err(unsupported(format!("The graph's input {} is not made of floats.", quoted(&input.name))));
        }
        ports.push(Port { kind, batch_axis: shape.iter().position(Option::is_none), shape });
    }
    // A fixed first axis counts points, unless the numbers that are given fill it.
    if ports.iter().map(Port::features).fold(0, usize::saturating_add) != count {
        for port in ports.iter_mut().filter(|port| port.shape.first() > Some(&Some(1))) {
            port.batch_axis.get_or_insert(0);
        }
    }
    Ok(ports)
}

impl Port {
    /// How many numbers it takes for each point.
    fn features(&self) -> usize {
        self.shape_for(1).into_iter().fold(1, usize::saturating_mul)
    }

    fn shape_for(&self, points: usize) -> Vec<usize> {
        let length = |axis: usize| if Some(axis) == self.batch_axis { points } else { self.shape[axis].unwrap_or(1) };
        (0..self.shape.len()).map(length).collect()
    }
}

fn for_batch(file: &OnnxFile, ports: &[Port], points: usize, work: usize) -> Result<PointFunction, Refusal> {
    let count: usize = ports.iter().map(Port::features).sum();
    let mut space = Workspace { graph: GraphBuilder::new(0), work_left: work };
    space.graph = GraphBuilder::new(space.reserve(&[points, count])?);
    let mut symbols = 0..;
    let mut inputs = Vec::new();
    for port in ports {
        if port.batch_axis.and_then(|axis| port.shape[axis]).is_some_and(|length| length != points) {
            return Err(invalid("The graph's inputs are for different numbers of points."));
        }
        let symbol = |_: &mut _, _: &_| Ok(Operand::Value(symbols.next().unwrap_or_default()));
        inputs.push(space.tensor(port.kind, port.shape_for(points), symbol)?);
    }
    let (outputs, precision) = run(file, &mut space, inputs.clone())?;
    if !outputs.iter().all(|output| output.kind.is_float()) {
        return Err(unsupported("An output of the graph is not made of floats."));
    }
    let input_axes: Vec<Option<usize>> = ports.iter().map(|port| port.batch_axis).collect();
    let batch_axis = |output: &Tensor| output.shape.iter().position(|&length| length == points);
    let output_axes: Vec<Option<usize>> = outputs.iter().map(batch_axis).collect();
    let mut first: Option<Graph> = None;
    for point in 0..points {
        let number = |symbol| if let Operand::Value(number) = symbol { Some(number) } else { None };
        let own: Vec<usize> =
            of_point(&mut space, &inputs, &input_axes, point)?.into_iter().filter_map(number).collect();
        let results = of_point(&mut space, &outputs, &output_axes, point)?;
        let graph = space.graph.graph(&own, &results).ok_or_else(mixes_points)?;
        space.charge(graph.values())?;
        if *first.get_or_insert_with(|| graph.clone()) != graph {
            return Err(mixes_points());
        }
    }
    let graph = first.ok_or_else(mixes_points)?;
    let mut always_read = graph.steps().iter().filter(|step| step.operator != Operator::Select);
    if always_read.any(|step| step.operands.iter().any(is_not_finite)) {
        return Err(not_finite());
    }
    Ok(PointFunction { graph, precision })
}

/// The entries of each tensor that belong to one point.
fn of_point(
    space: &mut Workspace,
    tensors: &[Tensor],
    batch_axes: &[Option<usize>],
    point: usize,
) -> Result<Vec<Operand>, Refusal> {
    let mut entries = Vec::new();
    for (tensor, batch_axis) in tensors.iter().zip(batch_axes) {
        let mut axes = tensor.axes();
        let start = batch_axis.map_or(0, |axis| point * axes.remove(axis).1 as usize);
        let own = space.view(tensor, start, &axes)?;
        space.charge(own.entries.len())?;
        entries.extend(own.entries.iter());
    }
    Ok(entries)
}

fn mixes_points() -> Refusal {
    unsupported(
        "The graph mixes the points of a batch, or treats them differently, so it is no function of one point. Scaling by \
         their mean or range does that, and so does a step in NumPy. If its input's entries are different quantities, give \
         an expression for each.",
    )
}

fn wrong_count(file: &OnnxFile, taken: usize, given: usize) -> Refusal {
    const MOST_NAMED: usize = 8;
    let plural = if taken == 1 { "" } else { "s" };
    let names: Vec<String> = file.inputs.iter().take(MOST_NAMED).map(|input| quoted(&input.name)).collect();
    invalid(format!(
        "The graph takes {taken} number{plural} for each point ({}), and is fed {given}. Give one expression for each, as \
         in --input \"t, 0.5\".",
        names.join(", ")
    ))
}
