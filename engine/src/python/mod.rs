//! Writes a candidate as a Python module that needs only the standard library.
//!
//! Nothing that a user typed becomes code: names are replaced by our own, and the problem stands in comments.

mod graph;
mod pde;

use std::fmt::Write;

use pinnbound_shared::experiment::Activation;
use pinnbound_shared::problem::{Comparison, Expr, Function, Node, Operator, Parameter, Test};
use pinnbound_shared::refusal::{Kind, Refusal};

use crate::network::{Candidate, Network};
use crate::snapshot::Snapshot;

/// Python's parser stops at 200 open brackets.
const MAX_BRACKETS: usize = 190;

const EVALUATE: &str = r#"
def outputs(t):
    """The outputs of the networks in charge at t."""
    found = []
    for shift, scale, activation, layers in PIECES[bisect.bisect_right(JOINTS, t)]:
        units = [(t - shift) * scale]
        for index, (weights, biases) in enumerate(layers):
            if index > 0:
                units = [activation(x) for x in units]
            units = [math.fsum([b, *(w * x for w, x in zip(row, units))]) for row, b in zip(weights, biases)]
        found += units
    return found
"#;

impl Snapshot {
    /// A Python module whose `solution(t)` evaluates this network.
    pub fn python(&self) -> Result<String, Refusal> {
        let (model, candidate) = (self.model(), self.candidate());
        let mut text =
            String::from("\"\"\"A neural network's solution of the problem below, written by pinnbound.\"\"\"\n\n");
        text.extend(model.problem.to_string().lines().map(|line| format!("# {line}\n")));
        text.extend(self.assumed_wiring().map(|wiring| format!("#\n# The network was assumed to be {wiring}.\n")));
        let body = self.python_body()?;
        let cmath = if body.contains("cmath.") { "import cmath\n" } else { "" };
        let names: Vec<_> = model.problem.functions().iter().map(|unknown| &*unknown.name).collect();
        let (imports, networks) = match self.approximation().graph() {
            Some(own) => ("", graph::module(&own.graph)),
            None => ("import bisect\n", chains(candidate)),
        };
        let _ = write!(
            text,
            "\n{imports}{cmath}import math\n\n\ndef solution(t):\n    # Gives {} at one point of [{:?}, {:?}].\n    \
             # Python's own rounding is not part of the proven bound.\n{body}\n{networks}",
            names.join(", "),
            model.start,
            model.end,
        );
        Ok(text)
    }

    fn python_body(&self) -> Result<String, Refusal> {
        let (model, ansatz) = (self.model(), &self.candidate().ansatz);
        let parameters = &model.problem.parameters;
        let writer = Writer::new("t", parameters);
        let mut results: Vec<String> = match ansatz {
            Some(ansatz) => ansatz.0.iter().map(|expr| writer.expr(expr)).collect(),
            None if model.complex => {
                (0..model.orders.len()).step_by(2).map(|k| format!("complex(n[{k}], n[{}])", k + 1)).collect()
            }
            None => (0..model.orders.len()).map(|k| format!("n[{k}]")).collect(),
        };
        results.truncate(model.problem.functions().len());
        for impulse in &model.impulses {
            for (component, jump) in impulse.jumps.iter().enumerate().take(model.shown()) {
                let (time, power) = (impulse.time.mid(), model.orders[component] - 1);
                let unit = if component % model.parts() == 1 { "j" } else { "" };
                let term = format!("{:?}{unit} * (t >= {time:?}) * (t - {time:?}) ** {power}", jump.mid());
                let _ = write!(results[component / model.parts()], " + {term} / math.factorial({power})");
            }
        }
        let body = match &results[..] {
            [only] => format!("    return {only}\n"),
            _ => format!("    return (\n        {},\n    )\n", results.join(",\n        ")),
        };
        let fed = match self.approximation().graph() {
            Some(own) => own.inputs.iter().map(|input| writer.expr(input)).collect::<Vec<_>>().join(", "),
            None => "t".into(),
        };
        writer.with_parameters(format!("    n = outputs({fed})\n{body}"), parameters)
    }
}

fn chains(candidate: &Candidate) -> String {
    let mut text = format!(
        "{EVALUATE}\n\n# Where the next piece takes over.\nJOINTS = {:?}\n\n\
         # For each piece, its networks: the input's shift and scale, the activation, and the layers.\nPIECES = [\n",
        candidate.joints
    );
    for piece in &candidate.pieces {
        let _ = writeln!(text, "    [{}],", piece.networks.iter().map(network).collect::<Vec<_>>().join(", "));
    }
    text + "]\n"
}

/// Rust's shortest round-trip form of a finite float is a Python literal too.
fn network(network: &Network) -> String {
    let activation = match network.activation {
        Activation::Tanh => "math.tanh",
        Activation::Sin => "math.sin",
        Activation::Sigmoid => "lambda x: (1 + math.tanh(x / 2)) / 2",
        Activation::Swish => "lambda x: x * (1 + math.tanh(x / 2)) / 2",
        Activation::Softplus => "lambda x: max(x, 0) + math.log1p(math.exp(-abs(x)))",
        Activation::Gelu => "lambda x: x * (1 + math.erf(x / math.sqrt(2))) / 2",
        Activation::Relu => "lambda x: max(x, 0)",
    };
    let mut text = format!("({:?}, {:?}, {activation}, [\n", network.shift, network.scale);
    for layer in &network.layers {
        let rows: Vec<_> = layer.weights.chunks(layer.weights.len() / layer.biases.len()).collect();
        let _ = writeln!(text, "        ({rows:?},\n         {:?}),", layer.biases);
    }
    text + "    ])"
}

struct Writer {
    /// For each parameter, whether it is complex.
    complex: Vec<bool>,
    /// The name of the first variable.
    variable: &'static str,
}

impl Writer {
    fn new(variable: &'static str, parameters: &[Parameter]) -> Self {
        let mut writer = Self { complex: Vec::new(), variable };
        parameters.iter().for_each(|parameter| writer.complex.push(writer.is_complex(&parameter.value)));
        writer
    }

    /// A parameter is a function, so that it is evaluated only where its branch is taken.
    fn with_parameters(&self, mut body: String, parameters: &[Parameter]) -> Result<String, Refusal> {
        for (index, parameter) in parameters.iter().enumerate().rev() {
            if body.contains(&format!("p{index}()")) {
                body = format!("    p{index} = lambda: {}\n{body}", self.expr(&parameter.value));
            }
        }
        let depths = body.bytes().scan(0, |depth, byte| {
            *depth = *depth + usize::from(byte == b'(') - usize::from(byte == b')');
            Some(*depth)
        });
        if depths.max() > Some(MAX_BRACKETS) {
            return Err(Refusal::new(Kind::Limit, "The ansatz is nested too deeply for Python."));
        }
        Ok(body)
    }

    fn is_complex(&self, expr: &Expr) -> bool {
        match expr.node {
            Node::ImaginaryUnit => true,
            Node::Parameter(index) => self.complex[index],
            Node::Call(Function::Re | Function::Im | Function::Abs, _) => false,
            _ => expr.children().into_iter().any(|child| self.is_complex(child)),
        }
    }

    /// `expr`, in brackets unless it binds at least as tightly as `least`.
    fn operand(&self, expr: &Expr, least: u8) -> String {
        let binding = match expr.node {
            Node::Negate(_) | Node::Binary(Operator::Add | Operator::Subtract, ..) => 1,
            Node::Binary(Operator::Multiply | Operator::Divide, ..) => 2,
            Node::Binary(Operator::Power, ..) => 3,
            _ => 4,
        };
        if binding < least { format!("({})", self.expr(expr)) } else { self.expr(expr) }
    }

    fn expr(&self, expr: &Expr) -> String {
        match &expr.node {
            Node::Number(digits) => format!("{:?}", digits.parse().unwrap_or(f64::NAN)),
            Node::Pi => "math.pi".into(),
            Node::Euler => "math.e".into(),
            Node::ImaginaryUnit => "1j".into(),
            Node::Parameter(0) if self.variable == pde::FIRST => pde::SECOND.into(),
            Node::Parameter(index) => format!("p{index}()"),
            Node::Output(index) => format!("n[{index}]"),
            Node::Negate(inner) => format!("-{}", self.operand(inner, 2)),
            Node::Binary(operator, left, right) => {
                let (sign, before, after) = match operator {
                    Operator::Add => ("+", 1, 2),
                    Operator::Subtract => ("-", 1, 2),
                    Operator::Multiply => ("*", 2, 3),
                    Operator::Divide => ("/", 2, 3),
                    Operator::Power => ("**", 4, 4),
                };
                format!("{} {sign} {}", self.operand(left, before), self.operand(right, after))
            }
            Node::If(test, then, otherwise) => {
                format!("({} if {} else {})", self.expr(then), self.test(test), self.expr(otherwise))
            }
            Node::Call(function, arguments) => {
                let list: Vec<_> = arguments.iter().map(|argument| self.expr(argument)).collect();
                call(*function, &list.join(", "), if self.is_complex(&arguments[0]) { "cmath" } else { "math" })
            }
            // An ansatz holds no unknowns.
            Node::Variable | Node::Unknown { .. } | Node::At { .. } => self.variable.into(),
        }
    }

    fn test(&self, test: &Test) -> String {
        match test {
            Test::And(first, second) => format!("({} and {})", self.test(first), self.test(second)),
            Test::Or(first, second) => format!("({} or {})", self.test(first), self.test(second)),
            Test::Compare(comparison, left, right) => {
                let sign = match comparison {
                    Comparison::Less => "<",
                    Comparison::LessOrEqual => "<=",
                    Comparison::Greater => ">",
                    Comparison::GreaterOrEqual => ">=",
                };
                format!("{} {sign} {}", self.expr(left), self.expr(right))
            }
        }
    }
}

fn call(function: Function, x: &str, module: &str) -> String {
    use Function::*;
    let named = |name: &str| format!("{module}.{name}({x})");
    let reciprocal = |name: &str| format!("(1 / {})", named(name));
    let of_reciprocal = |name: &str| format!("{module}.{name}(1 / ({x}))");
    match function {
        Exp | Log10 | Sqrt | Sin | Cos | Tan | Sinh | Cosh | Tanh | Erf | Erfc | Floor | Ceil => named(function.name()),
        Ln => named("log"),
        Log2 => format!("{module}.log({x}, 2)"),
        Cbrt => format!("(lambda x: math.copysign(abs(x) ** (1 / 3), x))({x})"),
        Asin => named("asin"),
        Acos => named("acos"),
        Atan => named("atan"),
        Asinh => named("asinh"),
        Acosh => named("acosh"),
        Atanh => named("atanh"),
        Cot => reciprocal("tan"),
        Sec => reciprocal("cos"),
        Csc => reciprocal("sin"),
        Coth => reciprocal("tanh"),
        Sech => reciprocal("cosh"),
        Csch => reciprocal("sinh"),
        Acot => of_reciprocal("atan"),
        Asec => of_reciprocal("acos"),
        Acsc => of_reciprocal("asin"),
        Acoth => of_reciprocal("atanh"),
        Asech => of_reciprocal("acosh"),
        Acsch => of_reciprocal("asinh"),
        Abs | Min | Max => format!("{}({x})", function.name()),
        Sign => format!("(lambda x: (x > 0) - (x < 0))({x})"),
        Step => format!("float({x} >= 0)"),
        Mod => format!("(lambda a, b: a % b)({x})"),
        Re => format!("({x}).real"),
        Im => format!("({x}).imag"),
        Conj => format!("({x}).conjugate()"),
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use std::io::Write;
    use std::process::{Command, Stdio};

    use pinnbound_shared::experiment::{Activation, Experiment, Settings};
    use pinnbound_shared::language::parse_ansatz;

    use crate::network::{Candidate, Layer, Network, Piece};
    use crate::run::{Progress, Run};
    use crate::snapshot::Snapshot;
    use crate::subject::Subject;

    const POINTS: usize = 101;

    pub fn assert_python_agrees(snapshot: &Snapshot) {
        let report = serde_json::to_value(snapshot.report(POINTS).unwrap()).unwrap();
        let script = format!(
            "{}\nfor t in {}:\n    u = solution(t)\n    for z in u if isinstance(u, tuple) else [u]:\n        print(z.real, z.imag)",
            snapshot.python().unwrap(),
            report["t"]
        );
        let mut python = Command::new("python3").arg("-").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        python.stdin.take().unwrap().write_all(script.as_bytes()).unwrap();
        let printed = String::from_utf8(python.wait_with_output().unwrap().stdout).unwrap();
        let printed: Vec<f64> = printed.split_whitespace().map(|number| number.parse().unwrap()).collect();
        let mut expected = Vec::new();
        for k in 0..POINTS {
            for unknown in &snapshot.subject().problem.unknowns {
                let values = &report["solution"][&unknown.name];
                expected.extend([values["re"][k].as_f64().unwrap(), values["im"][k].as_f64().unwrap_or(0.0)]);
            }
        }
        assert_eq!(printed.len(), expected.len());
        for (printed, expected) in printed.iter().zip(expected) {
            assert!((printed - expected).abs() <= 1e-11 * (1.0 + expected.abs()), "{printed} for {expected}");
        }
    }

    #[test]
    #[cfg_attr(target_arch = "wasm32", ignore = "needs Python")]
    fn python_evaluates_trained_and_refined_networks() {
        for (problem, digits) in [
            ("lambda = 2; import' = -lambda import; import(0) = 1; os in [0, 1] # \"\"\"", None),
            ("z' = 9i z; w'' = z; z(0) = w(0) = w'(0) = 1; t in [0, 5]", None),
            ("z' = 9i z; w'' = z; z(0) = w(0) = w'(0) = 1; t in [0, 5]", Some(8)),
        ] {
            let mut settings = Settings::default();
            (settings.epochs, settings.digits, settings.hidden) = (5, digits, vec![4, 3]);
            let mut run = Run::new(&Experiment { problem: problem.into(), settings }).unwrap();
            run.every_frame(false);
            let steps = std::iter::from_fn(|| Some(run.advance()).filter(|step| !matches!(step, Progress::Ended(_))));
            let last = steps
                .filter_map(|step| if let Progress::Frame(snapshot) = step { Some(snapshot) } else { None })
                .last();
            assert_python_agrees(&last.unwrap());
        }
    }

    #[test]
    #[cfg_attr(target_arch = "wasm32", ignore = "needs Python")]
    fn python_knows_each_activation_and_function() {
        let subject = Subject::new("k = 007; s = t/k + 0.2; u' = i u; u(0) = 1; t in [0, 1]").unwrap();
        let small = "exp ln log10 log2 sqrt cbrt sin cos tan cot sec csc asin acos atan acot sinh cosh tanh coth sech csch \
                     asinh atanh asech acsch erf erfc abs sign step floor ceil";
        let calls = small.split_whitespace().map(|name| format!("{name}(s)"));
        let calls = calls.chain(["asec", "acsc", "acosh", "acoth"].map(|name| format!("{name}(2 + s)")));
        let weighted: Vec<_> = calls.enumerate().map(|(index, call)| format!("{call}/{}", index + 1)).collect();
        let text = weighted.join(" - ")
            + " + N - (-s)^2 min(s, 1) max(s, 1) mod(-s, 1) + conj(exp(i s)) sin(re(i + s) + im(i s)) \
                    + if(s < 0 or s > 0.1 and s <= 2, pi^-e, ln(-s))";
        for &activation in Activation::ALL {
            let layers = vec![
                Layer { weights: vec![3.0, -2.0], biases: vec![-1.0, 0.5] },
                Layer { weights: vec![0.7, 1.1], biases: vec![0.1] },
            ];
            let pieces = vec![Piece { networks: vec![Network { shift: 0.1, scale: 2.0, activation, layers }] }];
            let ansatz = Some(parse_ansatz(&text, &subject.problem, 1).unwrap());
            let candidate = Candidate { ansatz, joints: Vec::new(), pieces };
            assert_python_agrees(&Snapshot::new(&subject, &Settings::default(), candidate, 0, 0).unwrap());
        }
    }
}
