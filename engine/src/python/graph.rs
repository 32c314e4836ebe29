//! Writes a graph as Python: a list of steps, and a loop that does them.

use std::fmt::Write;

use pinnbound_enclose::Unary;
use pinnbound_prover::graph::{Graph, Operand, Operator};

const EVALUATE: &str = r#"
def outputs(*inputs):
    """The network's outputs. An int stands for an earlier value, and a float for itself."""
    values = list(inputs)

    def read(operands):
        return [values[x] if isinstance(x, int) else x for x in operands]

    for operation, operands in STEPS:
        x = read(operands)
        if isinstance(operation, list):
            values += [math.fsum(w * a for w, a in zip(row, x)) for row in operation]
            continue
        try:
            values.append(operation(*x))
        except (ArithmeticError, ValueError):
            # It may lie on a branch that is not taken.
            values.append(math.nan)
    return read(OUTPUTS)


# Each is a function or a matrix, with its operands.
STEPS = [
"#;

/// The function `outputs`, and its data.
pub fn module(graph: &Graph) -> String {
    let mut text = String::from(EVALUATE);
    for step in graph.steps() {
        let _ = writeln!(text, "    ({}, {}),", operation(&step.operator), list(&step.operands));
    }
    text + &format!("]\nOUTPUTS = {}\n", list(graph.outputs()))
}

fn list(operands: &[Operand]) -> String {
    let written = |operand: &Operand| match *operand {
        Operand::Value(number) => number.to_string(),
        Operand::Constant(range) if range.is_finite() => format!("{:?}", range.mid()),
        Operand::Constant(_) => "math.nan".into(),
    };
    format!("[{}]", operands.iter().map(written).collect::<Vec<_>>().join(", "))
}

fn operation(operator: &Operator) -> String {
    let function = match operator {
        Operator::Add => "lambda a, b: a + b",
        Operator::Subtract => "lambda a, b: a - b",
        Operator::Multiply => "lambda a, b: a * b",
        Operator::Divide => "lambda a, b: a / b",
        Operator::Max => "max",
        Operator::Abs => "abs",
        Operator::Select => "lambda test, a, b: a if test < 0 else b",
        Operator::Apply(Unary::Square) => "lambda x: x * x",
        Operator::Apply(Unary::Sqrt) => "math.sqrt",
        Operator::Apply(Unary::Cbrt) => "lambda x: math.copysign(abs(x) ** (1 / 3), x)",
        Operator::Apply(Unary::Power(exponent)) => return format!("lambda x: math.pow(x, {:?})", exponent.mid()),
        Operator::Apply(Unary::Exp) => "math.exp",
        Operator::Apply(Unary::Ln) => "math.log",
        Operator::Apply(Unary::Sin) => "math.sin",
        Operator::Apply(Unary::Cos) => "math.cos",
        Operator::Apply(Unary::Tanh) => "math.tanh",
        Operator::Apply(Unary::Atan) => "math.atan",
        Operator::Apply(Unary::Asinh) => "math.asinh",
        Operator::Apply(Unary::Erf) => "math.erf",
        Operator::Apply(Unary::Softplus) => "lambda x: max(x, 0) + math.log1p(math.exp(-abs(x)))",
        Operator::Layer(matrix) => {
            return format!("{:?}", matrix.weights.chunks(matrix.weights.len() / matrix.rows).collect::<Vec<_>>());
        }
    };
    function.into()
}
