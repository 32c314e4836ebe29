//! Writes a network of two variables as a Python module.

use std::fmt::Write;

use pinnbound_prover::pde::{Model, Patches, SPACE, TIME};
use pinnbound_shared::refusal::Refusal;

use super::{Writer, graph};
use crate::pde::Snapshot;

/// The function's arguments: the variables, in the order in which they were typed.
pub const FIRST: &str = "first";
pub const SECOND: &str = "second";

const PATCHES: &str = r#"
def features(axis, ends, place):
    """1, then the sine and cosine of each multiple of an angle."""
    angle = ANGLES[axis] * (2 * place - ends[0] - ends[1]) / (ends[1] - ends[0])
    return [1.0] + [f(k * angle) for k in range(1, MODES[axis] + 1) for f in (math.sin, math.cos)]


def patches(x, t):
    """The blend of the two networks in charge at a point of the unit square."""
    time, nodes, weights = next((slab for slab in reversed(SLABS) if slab[0][0] <= t), SLABS[0])
    left = max(k for k in range(len(nodes) - 1) if k == 0 or nodes[k] <= x)

    def network(node):
        of_space = features(0, (nodes[max(node - 1, 0)], nodes[min(node + 1, len(nodes) - 1)]), x)
        products = (g * f for g in features(1, time, t) for f in of_space)
        return math.fsum(w * product for w, product in zip(weights[node], products))

    along = (x - nodes[left]) / (nodes[left + 1] - nodes[left])
    share = along * along * (3 - 2 * along)
    return (1 - share) * network(left) + share * network(left + 1)

"#;

impl Snapshot {
    pub fn python(&self) -> Result<String, Refusal> {
        let problem = &self.model().problem;
        let mut text =
            String::from("\"\"\"A neural network's solution of the problem below, written by pinnbound.\"\"\"\n\n");
        text.extend(problem.to_string().lines().map(|line| format!("# {line}\n")));
        text.extend(self.assumed_wiring().map(|wiring| format!("#\n# The network was assumed to be {wiring}.\n")));
        let (body, data) = match (self.network().graph(), self.network().patches()) {
            (Some(own), _) => {
                let writer = Writer::new(FIRST, &problem.parameters);
                let fed: Vec<String> = own.inputs.iter().map(|input| writer.expr(input)).collect();
                let result = own.ansatz.as_ref().map_or("n[0]".into(), |ansatz| writer.expr(&ansatz.0[0]));
                let body = format!("    n = outputs({})\n    return {result}\n", fed.join(", "));
                (writer.with_parameters(body, &problem.parameters)?, graph::module(&own.graph))
            }
            (None, patches) => (on_unit_square(self.model()), patches.map(data).unwrap_or_default()),
        };
        let cmath = if body.contains("cmath.") { "import cmath\n" } else { "" };
        let _ = write!(
            text,
            "\n{cmath}import math\n\n\ndef solution({FIRST}, {SECOND}):\n    # Gives {}({}, {}) at one point of the rectangle.\n    \
             # Python's own rounding is not part of the proven bound.\n{body}\n{data}",
            problem.unknowns[0].name,
            problem.variable_name(0),
            problem.variable_name(1),
        );
        Ok(text)
    }
}

fn on_unit_square(model: &Model) -> String {
    let unit = |axis: usize| {
        format!(
            "({} - {:?}) / {:?}",
            [FIRST, SECOND][model.typed[axis]],
            model.ends[axis][0].mid(),
            model.lengths[axis].mid()
        )
    };
    format!("    return patches({}, {})\n", unit(SPACE), unit(TIME))
}

fn data(Patches { modes, angles, slabs }: &Patches) -> String {
    let mut text = format!(
        "{PATCHES}\nMODES = {modes:?}\nANGLES = {angles:?}\n\n# For each slab: its ends, its nodes, and each node's weights.\nSLABS = [\n"
    );
    for slab in slabs {
        let _ = writeln!(text, "    ({:?}, {:?}, {:?}),", slab.time, slab.nodes, slab.weights);
    }
    text + "]\n"
}
