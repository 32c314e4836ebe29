//! Puts a graph's nodes in an order in which they can be done, and finds cycles and missing values.

use std::collections::HashMap;

use pinnbound_checkpoint::checkpoint;
use pinnbound_language::refusal::Refusal;

use super::file::OnnxFile;
use super::invalid;
use crate::import::quoted;

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unseen,
    /// Its inputs are being looked at, so to meet it again closes a cycle.
    Open,
    Done,
}

/// The nodes that the outputs need, each after those that it reads.
pub fn needed_in_order(file: &OnnxFile) -> Result<Vec<usize>, Refusal> {
    let makers = makers(file)?;
    let mut marks = vec![Mark::Unseen; file.nodes.len()];
    let mut order = Vec::new();
    let outputs: Vec<String> = file.outputs.iter().map(|output| output.name.clone()).collect();
    // Each open node, with the names that it has yet to read.
    let mut path: Vec<(Option<usize>, _)> = vec![(None, outputs.iter())];
    while let Some((reader, names)) = path.last_mut() {
        checkpoint(100);
        let Some(name) = names.next() else {
            if let Some(node) = *reader {
                marks[node] = Mark::Done;
                order.push(node);
            }
            path.pop();
            continue;
        };
        match makers.get(&**name) {
            None if name.is_empty() && reader.is_some() => {}
            None => return Err(invalid(format!("The graph reads {}, which nothing in it gives.", quoted(name)))),
            Some(&Some(node)) if marks[node] == Mark::Open => {
                return Err(invalid(format!("The graph has a cycle: {} is computed from itself.", quoted(name))));
            }
            Some(&Some(node)) if marks[node] == Mark::Unseen => {
                marks[node] = Mark::Open;
                path.push((Some(node), file.nodes[node].inputs.iter()));
            }
            Some(_) => {}
        }
    }
    Ok(order)
}

/// For each name, the node that gives it. An input or a stored tensor has none.
fn makers(file: &OnnxFile) -> Result<HashMap<&str, Option<usize>>, Refusal> {
    let given = file.inputs.iter().map(|input| &input.name).chain(file.initializers.iter().map(|tensor| &tensor.name));
    let nodes = file.nodes.iter().enumerate();
    let computed = nodes.flat_map(|(index, node)| node.outputs.iter().map(move |name| (name, Some(index))));
    let mut makers = HashMap::new();
    for (name, maker) in given.map(|name| (name, None)).chain(computed).filter(|(name, _)| !name.is_empty()) {
        checkpoint(100);
        if makers.insert(&**name, maker).is_some() {
            return Err(invalid(format!("The graph gives {} twice, so its meaning is not clear.", quoted(name))));
        }
    }
    Ok(makers)
}
