//! The operators, by name.

mod constants;
mod contraction;
mod elementwise;
mod indexing;
mod layout;
mod reals;
mod reduction;

use pinnbound_language::refusal::Refusal;

use super::call::Call;
use super::tensor::Tensor;
use super::unsupported;

/// The node's outputs. It may name more, which then cannot be read.
pub fn apply(call: &mut Call) -> Result<Vec<Tensor>, Refusal> {
    let name = &*call.node.operator;
    let output = match name {
        "Constant" => constants::constant(call),
        "ConstantOfShape" => constants::of_shape(call),
        "Range" => constants::range(call),
        "Shape" => constants::shape(call),
        "Size" => constants::size(call),
        "Cast" | "CastLike" => constants::cast(call),

        "Identity" => call.input(0),
        "Dropout" => layout::dropout(call),
        "Reshape" => layout::reshape(call),
        "Flatten" => layout::flatten(call),
        "Squeeze" => layout::squeeze(call),
        "Unsqueeze" => layout::unsqueeze(call),
        "Transpose" => layout::transpose(call),
        "Expand" => layout::expand(call),
        "Tile" => layout::tile(call),
        "Concat" => layout::concat(call),
        "Pad" => layout::pad(call),

        "Split" => return indexing::split(call),
        "Slice" => indexing::slice(call),
        "Gather" => indexing::gather(call),
        "GatherND" => indexing::gather_nd(call),
        "ScatterND" => indexing::scatter_nd(call),
        "ScatterElements" => indexing::scatter_elements(call),

        "MatMul" => contraction::matmul(call),
        "Gemm" => contraction::gemm(call),
        "Einsum" => contraction::einsum(call),

        "Softmax" | "LogSoftmax" => reduction::softmax(call),
        "LayerNormalization" | "RMSNormalization" => reduction::layer_normalization(call),
        "BatchNormalization" => reduction::batch_normalization(call),
        _ if name.starts_with("Reduce") => reduction::reduce(call),

        "Add" | "Sub" | "Mul" | "Div" | "Mod" | "PRelu" => elementwise::arithmetic(call),
        "Sum" | "Mean" | "Min" | "Max" => elementwise::of_several(call),
        "Pow" => elementwise::power(call),
        "Clip" => elementwise::clip(call),
        "Where" => elementwise::choose(call),
        "Less" | "Greater" | "LessOrEqual" | "GreaterOrEqual" | "Equal" => elementwise::compare(call),
        "And" | "Or" | "Not" => elementwise::logic(call),
        _ => elementwise::function(call),
    };
    Ok(vec![output?])
}

fn unknown() -> Refusal {
    unsupported("This operator is not supported.")
}
