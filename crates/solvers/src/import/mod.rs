//! Reads a network that was trained elsewhere, from its weights.

mod formats;
mod hints;
mod input;
mod layers;

use pinnbound_language::choices::Activation;
use pinnbound_language::parse_ansatz;
use pinnbound_language::refusal::{Kind, Refusal};
use pinnbound_prover::model::Model;
use pinnbound_prover::network::{Candidate, Layer, Network, Piece};

pub use self::hints::{BetterFit, better_fit};

/// Unless the options give another limit. Two layers of 1024 fit.
const MAX_WEIGHTS: usize = 1_200_000;
/// The files of one solution may take this much besides their weights.
const BYTES_BESIDE_WEIGHTS: usize = 16 << 20;

/// What a weights file does not record, apart from the activation, which is among the experiment's settings.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ImportOptions {
    /// The unknowns in terms of the outputs, such as `u = 2 + t*N`. Without it the outputs are the unknowns.
    pub ansatz: Option<String>,
    /// What the network is fed, such as `(t - 2)/2`. Without it, the variable itself.
    pub input: Option<String>,
    /// A limit on the number of weights, in place of 1,200,000.
    pub max_weights: Option<usize>,
}

/// The fully connected networks in `files`, which are safetensors files of PyTorch state dicts.
pub fn read(
    model: &Model,
    files: &[&[u8]],
    activation: Activation,
    options: &ImportOptions,
) -> Result<Candidate, Refusal> {
    let given = |text: &Option<String>| text.clone().filter(|text| !text.trim().is_empty());
    if !model.impulses.is_empty() {
        let message =
            "A network from elsewhere cannot be certified on an equation with an impulse, as it has no jump there.";
        return Err(Refusal::new(Kind::Unsupported, message));
    }
    let scaling = given(&options.input).map(|text| input::scaling(model, &text)).transpose();
    let [shift, scale] = scaling.map_err(|refusal| within("the input scaling", refusal))?.unwrap_or([0.0, 1.0]);
    let networks: Vec<_> = read_files(files, options.max_weights.unwrap_or(MAX_WEIGHTS))?
        .into_iter()
        .map(|layers| Network { shift, scale, activation, layers })
        .collect();

    let outputs = networks.iter().filter_map(|network| network.layers.last()).map(|layer| layer.biases.len()).sum();
    let ansatz = given(&options.ansatz).map(|text| {
        let ansatz = parse_ansatz(&text, &model.problem, outputs)?;
        model.compile_ansatz(&ansatz, outputs).map(|_| ansatz)
    });
    let ansatz = ansatz.transpose().map_err(|refusal| within("the ansatz", refusal))?;
    if ansatz.is_none() && outputs != model.orders.len() {
        return Err(wrong_outputs(model, outputs));
    }
    Ok(Candidate { ansatz, joints: Vec::new(), pieces: vec![Piece { networks }] })
}

fn read_files(files: &[&[u8]], limit: usize) -> Result<Vec<Vec<Layer>>, Refusal> {
    let most_bytes = limit.saturating_mul(size_of::<f64>()).saturating_add(BYTES_BESIDE_WEIGHTS);
    if files.is_empty() {
        return Err(Refusal::new(Kind::File, "No weights file was given."));
    } else if files.iter().map(|file| file.len()).sum::<usize>() > most_bytes {
        return Err(Refusal::new(Kind::Limit, format!("The weights take more than {} MB.", most_bytes >> 20)));
    }
    let (mut networks, mut room) = (Vec::new(), layers::Room { limit, left: limit });
    for (index, file) in files.iter().enumerate() {
        let place = |refusal| if files.len() == 1 { refusal } else { within(&format!("file {}", index + 1), refusal) };
        networks.extend(layers::read(file, &mut room).map_err(place)?);
    }
    Ok(networks)
}

/// A span would be taken for a place in the problem's text, so it is left out.
fn within(place: &str, refusal: Refusal) -> Refusal {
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
