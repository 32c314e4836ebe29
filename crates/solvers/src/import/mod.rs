//! Reads a network that was trained elsewhere, from an ONNX graph or from its weights alone.

mod formats;
mod graphs;
mod hints;
pub mod input;
mod layers;
mod onnx;

use pinnbound_language::choices::Activation;
use pinnbound_language::problem::{Ansatz, Expr, Problem};
use pinnbound_language::refusal::{Kind, Refusal};
use pinnbound_language::{parse_ansatz, parse_expression};
use pinnbound_prover::GraphCandidate;
use pinnbound_prover::model::Model;
use pinnbound_prover::network::{Candidate, Network, Piece};

pub use self::graphs::Graphs;
pub use self::hints::{BetterFit, better_fit, scaled_variable};
pub use self::onnx::Precision;

/// Unless the options give another limit. Two layers of 1024 fit.
pub const MAX_WEIGHTS: usize = 1_200_000;
/// The files of one solution may take this much besides their weights.
const BYTES_BESIDE_WEIGHTS: usize = 16 << 20;

/// The advice wherever a safetensors file may have been misread.
pub const EXPORT_AS_ONNX: &str = "Export the network as ONNX, which records its wiring.";
/// Comes before that advice, where the bound is poor but not useless.
pub const NOT_A_CHAIN: &str =
    "If this residual is larger than the one that training left, the network is not a plain chain.";

/// What a network's file does not record. A safetensors file lacks the activation too, which is among the settings.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The unknowns in terms of the outputs, such as `u = 2 + t*N`. Without it the outputs are the unknowns.
    pub ansatz: Option<String>,
    /// What the network is fed, such as `(t - 2)/2`, or `t, 0.5` for two inputs. Without it, the variable itself.
    pub input: Option<String>,
    /// A limit on the number of weights, in place of 1,200,000.
    pub max_weights: Option<usize>,
}

/// A network from elsewhere, in the form in which it is proven and saved.
pub enum Imported {
    /// Plain chains of layers on a linear function of the variable.
    Chains(Candidate),
    /// Anything else.
    Graph(GraphCandidate, Graphs),
}

/// How many weights may be read in all, and how many more.
struct Room {
    limit: usize,
    left: usize,
}

/// The networks in `files`, which are ONNX graphs, or safetensors files of PyTorch state dicts.
pub fn read(
    model: &Model,
    files: &[&[u8]],
    activation: Activation,
    options: &ImportOptions,
) -> Result<Imported, Refusal> {
    if !model.impulses.is_empty() {
        let message =
            "A network from elsewhere cannot be certified on an equation with an impulse, as it has no jump there.";
        return Err(Refusal::new(Kind::Unsupported, message));
    }
    let limit = options.max_weights.unwrap_or(MAX_WEIGHTS);
    let typed = input::inputs(given(&options.input).unwrap_or(&model.problem.variable));
    let parsed = |names: &[String]| -> Result<Vec<Expr>, Refusal> {
        let parse = |text| parse_expression(text, &model.problem).map_err(|refusal| within("the input", refusal));
        input::in_order(&typed, names).into_iter().map(parse).collect()
    };
    if let [only] = &parsed(&[])?[..]
        && let Some(scaling) = input::scaling(model, only)
        && !files.iter().any(|file| onnx::is_onnx(file))
    {
        let networks = read_chains(files, scaling, activation, limit)?;
        let outputs = networks.iter().filter_map(|network| network.layers.last()).map(|last| last.biases.len()).sum();
        let ansatz = read_ansatz(model, given(&options.ansatz), outputs)?;
        return Ok(Imported::Chains(Candidate { ansatz, joints: Vec::new(), pieces: vec![Piece { networks }] }));
    }
    let graphs = Graphs::read(files, typed.len(), activation, limit)?;
    let by_name = ansatz_by_name(model, &graphs);
    let ansatz = read_ansatz(model, given(&options.ansatz).or(by_name.as_deref()), graphs.graph.outputs().len())?;
    let inputs = parsed(&graphs.input_names)?;
    Ok(Imported::Graph(GraphCandidate { ansatz, inputs, graph: graphs.graph.clone() }, graphs))
}

/// The same for an equation in two variables. Unless the options say otherwise, the network is fed both.
pub fn read_for_pde(
    problem: &Problem,
    files: &[&[u8]],
    activation: Activation,
    options: &ImportOptions,
) -> Result<(GraphCandidate, Graphs), Refusal> {
    let both = [0, 1].map(|axis| format!("{0} = {0}", problem.variable_name(axis))).join(", ");
    let typed = input::inputs(given(&options.input).unwrap_or(&both));
    let graphs = Graphs::read(files, typed.len(), activation, options.max_weights.unwrap_or(MAX_WEIGHTS))?;
    let parse = |text| parse_expression(text, problem).map_err(|refusal| within("the input", refusal));
    let inputs = input::in_order(&typed, &graphs.input_names).into_iter().map(parse).collect::<Result<_, _>>()?;
    let ansatz = given(&options.ansatz).map(|text| parse_ansatz(text, problem, graphs.graph.outputs().len()));
    let ansatz = ansatz.transpose().map_err(|refusal| within("the ansatz", refusal))?;
    Ok((GraphCandidate { ansatz, inputs, graph: graphs.graph.clone() }, graphs))
}

fn given(text: &Option<String>) -> Option<&str> {
    text.as_deref().filter(|text| !text.trim().is_empty())
}

fn read_chains(
    files: &[&[u8]],
    [shift, scale]: [f64; 2],
    activation: Activation,
    limit: usize,
) -> Result<Vec<Network>, Refusal> {
    let mut room = Room::for_files(files, limit)?;
    let mut networks = Vec::new();
    for (index, file) in files.iter().enumerate() {
        let chains = layers::read(file, 1, &mut room).map_err(|refusal| in_file(index, files.len(), refusal))?;
        networks.extend(chains.into_iter().map(|layers| Network { shift, scale, activation, layers }));
    }
    Ok(networks)
}

fn read_ansatz(model: &Model, text: Option<&str>, outputs: usize) -> Result<Option<Ansatz>, Refusal> {
    let Some(text) = text else {
        return if outputs == model.orders.len() { Ok(None) } else { Err(wrong_outputs(model, outputs)) };
    };
    let ansatz = parse_ansatz(text, &model.problem, outputs);
    let checked = ansatz.and_then(|ansatz| model.compile_ansatz(&ansatz, outputs).map(|_| Some(ansatz)));
    checked.map_err(|refusal| within("the ansatz", refusal))
}

/// For outputs that are named as the unknowns are, but come in another order.
fn ansatz_by_name(model: &Model, graphs: &Graphs) -> Option<String> {
    let names: Vec<&String> = model.problem.unknowns.iter().map(|unknown| &unknown.name).collect();
    let is_one_each = [graphs.output_names.len(), graphs.graph.outputs().len(), model.orders.len()] == [names.len(); 3];
    let line =
        |name: &&String| Some(format!("{name} = N{}", graphs.output_names.iter().position(|own| own == *name)? + 1));
    let lines: Vec<String> = names.iter().map(line).collect::<Option<_>>()?;
    (is_one_each && !graphs.output_names.iter().eq(names)).then(|| lines.join("; "))
}

impl Room {
    fn for_files(files: &[&[u8]], limit: usize) -> Result<Self, Refusal> {
        let most_bytes = limit.saturating_mul(size_of::<f64>()).saturating_add(BYTES_BESIDE_WEIGHTS);
        if files.is_empty() {
            return Err(no_file());
        } else if files.iter().map(|file| file.len()).sum::<usize>() > most_bytes {
            return Err(Refusal::new(Kind::Limit, format!("The weights take more than {} MB.", most_bytes >> 20)));
        }
        Ok(Self { limit, left: limit })
    }

    fn take(&mut self, weights: usize) -> Result<(), Refusal> {
        let too_many = || Refusal::new(Kind::Limit, format!("The network has more than {} weights.", self.limit));
        self.left = self.left.checked_sub(weights).ok_or_else(too_many)?;
        Ok(())
    }
}

fn no_file() -> Refusal {
    Refusal::new(Kind::File, "No weights file was given.")
}

/// A name from a file, made safe to print.
fn quoted(name: &str) -> String {
    format!("{:?}", name.chars().take(80).collect::<String>())
}

fn in_file(index: usize, count: usize, refusal: Refusal) -> Refusal {
    if count == 1 { refusal } else { within(&format!("file {}", index + 1), refusal) }
}

/// A span would be taken for a place in the problem's text, so it is left out.
pub fn within(place: &str, refusal: Refusal) -> Refusal {
    Refusal::new(refusal.kind, format!("In {place}: {refusal}"))
}

fn wrong_outputs(model: &Model, outputs: usize) -> Refusal {
    let names: Vec<_> = model.problem.unknowns.iter().map(|unknown| &*unknown.name).collect();
    let parts = if model.complex { "the real and the imaginary part of " } else { "" };
    let message = format!(
        "The weights give {outputs} output{}, and the problem needs {}: {parts}{}. Give one file for each unknown, \
         or an ansatz that says how the unknowns are made from the outputs.",
        if outputs == 1 { "" } else { "s" },
        model.orders.len(),
        names.join(", ")
    );
    Refusal::new(Kind::File, message)
}
