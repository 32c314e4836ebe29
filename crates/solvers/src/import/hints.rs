//! Guesses whether a poor bound comes from a wrong activation, ansatz or input scaling, by trying the usual ones.
//!
//! The guesses rest on a few samples. They only ever become advice: the bound is for the network as it was described.

use pinnbound_language::choices::Activation;
use pinnbound_language::problem::{Ansatz, Equation, Expr, Node, Problem};
use pinnbound_language::{parse_ansatz, print};

use pinnbound_language::numbers::rounded;
use pinnbound_prover::model::Model;
use pinnbound_prover::network::Candidate;
use pinnbound_prover::{Approximation, GraphCandidate};

/// How many times better a guess must fit to be worth telling.
const CLEAR_GAIN: f64 = 5.0;
const SAMPLES: usize = 13;
/// The weights and operations that all guesses together may evaluate at each sample.
const BUDGET: usize = 5_000_000;

/// A change to the description, and the words for it.
type Change<T> = (T, Option<String>);

/// Another description of the same weights.
pub struct BetterFit {
    /// How many times better it fits the problem.
    gain: f64,
    /// What differs, as in "the activation sin".
    change: String,
}

impl BetterFit {
    /// Of these misfits with their changes, the first that is least, if it is clearly below the `given` description's.
    pub fn among(given: f64, others: impl IntoIterator<Item = (f64, String)>) -> Option<Self> {
        let (best, change) = others.into_iter().filter(|own| !own.0.is_nan()).min_by(|a, b| a.0.total_cmp(&b.0))?;
        (best * CLEAR_GAIN < given).then_some(Self { gain: given / best, change })
    }

    /// In sentences.
    pub fn advice(&self) -> String {
        let (gain, change) = (rounded(self.gain.min(1e15), 1), &self.change);
        format!(
            "These weights fit the problem about {gain} times better with {change}. Check how the network was trained."
        )
    }
}

/// The text of `(name - shift)/width`, without what changes nothing.
pub fn scaled_variable(name: &str, shift: f64, width: f64) -> String {
    let sign = if shift < 0.0 { '+' } else { '-' };
    let shifted = if shift == 0.0 { name.into() } else { format!("({name} {sign} {})", rounded(shift.abs(), 12)) };
    if width == 1.0 { shifted } else { format!("{shifted}/{}", rounded(width, 12)) }
}

/// The usual description that fits best, if that is clearly better than the given one.
pub fn better_fit(model: &Model, given: &Approximation) -> Option<BetterFit> {
    let fit = |guess: Result<Approximation, _>| guess.map_or(f64::INFINITY, |guess| misfit(model, &guess));
    let fits: Vec<(f64, String)> = match given.graph() {
        Some(own) => {
            let with = |ansatz| fit(Approximation::of_graph(model, GraphCandidate { ansatz, ..own.clone() }));
            let others = ansatzes(model, &own.ansatz, own.graph.outputs().len()).into_iter();
            others.filter_map(|(ansatz, words)| words.map(|words| (with(ansatz), words))).collect()
        }
        None => {
            let others = guesses(model, given.candidate()).into_iter();
            others.map(|(candidate, words)| (fit(Approximation::new(model, candidate)), words)).collect()
        }
    };
    BetterFit::among(misfit(model, given), fits)
}

/// The given one, the usual ones, and none.
fn ansatzes(model: &Model, given: &Option<Ansatz>, outputs: usize) -> Vec<Change<Option<Ansatz>>> {
    let usual = usual_ansatzes(&model.problem, outputs).into_iter();
    let usual = usual.filter_map(|text| {
        Some((Some(parse_ansatz(&text, &model.problem, outputs).ok()?), format!("the ansatz “{text}”")))
    });
    with_given(given.clone(), usual.chain(given.as_ref().map(|_| (None, "no ansatz".into()))))
}

/// Other descriptions of the same weights, those with the fewest changes first.
fn guesses(model: &Model, given: &Candidate) -> Vec<(Candidate, String)> {
    let networks = &given.pieces[0].networks;
    let first = &networks[0];
    let others = Activation::ALL.iter().filter(|&&activation| activation != first.activation);
    let activations = with_given(first.activation, others.map(|&other| (other, format!("the activation {other}"))));
    let outputs = networks.iter().filter_map(|network| network.layers.last()).map(|layer| layer.biases.len()).sum();
    let ansatzes = ansatzes(model, &given.ansatz, outputs);
    let (t, half) = (&model.problem.variable, 0.5 * model.length());
    let scaled =
        |shift: f64, width: f64| ([shift, 1.0 / width], format!("the input {}", scaled_variable(t, shift, width)));
    let inputs = with_given(
        [first.shift, first.scale],
        [scaled(0.0, 1.0), scaled(model.start + half, half), scaled(model.start, 2.0 * half)],
    );

    let mut choices = Vec::new();
    for activation in &activations {
        for ansatz in &ansatzes {
            for input in &inputs {
                let words: Vec<&str> =
                    [&activation.1, &ansatz.1, &input.1].into_iter().flatten().map(|words| &**words).collect();
                choices.extend((!words.is_empty()).then_some((words, activation.0, &ansatz.0, input.0)));
            }
        }
    }
    choices.sort_by_key(|choice| choice.0.len());
    let weights: usize = networks.iter().flat_map(|network| &network.layers).map(|layer| layer.weights.len()).sum();
    choices.truncate(BUDGET / (weights + 20 * model.rhs.cost()).max(1));
    let described = choices.into_iter().map(|(words, activation, ansatz, [shift, scale])| {
        let mut candidate = Candidate { ansatz: ansatz.clone(), ..given.clone() };
        for network in &mut candidate.pieces[0].networks {
            (network.activation, network.shift, network.scale) = (activation, shift, scale);
        }
        (candidate, words.join(" and "))
    });
    described.collect()
}

fn with_given<T: PartialEq>(given: T, others: impl IntoIterator<Item = (T, String)>) -> Vec<Change<T>> {
    let mut changes = vec![(given, None)];
    for (other, words) in others {
        if changes.iter().all(|change| change.0 != other) {
            changes.push((other, Some(words)));
        }
    }
    changes
}

/// The root mean square of the sampled residual, plus how far the conditions are missed. Infinite if there is none.
fn misfit(model: &Model, approximation: &Approximation) -> f64 {
    let times = (0..SAMPLES).map(|k| model.start + (k as f64 + 0.5) / SAMPLES as f64 * model.length());
    let squares: f64 =
        times.flat_map(|t| approximation.residual_at(model, t)).map(|residual| residual * residual).sum();
    let mut state = (f64::NAN, Vec::new());
    let mut total = (squares / SAMPLES as f64).sqrt();
    for condition in &model.conditions {
        let mut miss = -condition.value.mid;
        for term in &condition.terms {
            if state.0 != term.time.mid {
                state = (term.time.mid, approximation.state_at(model, 0, term.time.mid));
            }
            miss += term.coefficient.mid * state.1[term.state].mid;
        }
        total += miss.abs();
    }
    if total.is_nan() { f64::INFINITY } else { total }
}

/// The forms with which NeuroDiffEq, Lagaris and others, and the paper build in conditions that each give one value.
fn usual_ansatzes(problem: &Problem, outputs: usize) -> Vec<String> {
    let t = &problem.variable;
    let factor = |expr: &Expr| {
        if expr.children().is_empty() { print(expr, problem) } else { format!("({})", print(expr, problem)) }
    };
    let since = |time: &Expr| if *time == Expr::from(0.0) { t.clone() } else { format!("({t} - {})", factor(time)) };
    let mut forms = vec![Vec::new(); 4];
    for (unknown, name) in problem.unknowns.iter().map(|unknown| &unknown.name).enumerate() {
        let n = if outputs == 1 { "N".into() } else { format!("N{}", unknown + 1) };
        let value = |Equation { left, right }: &Equation| match &left.node {
            Node::At { index, order, time } if *index == unknown => {
                Some((*order, since(time), factor(time), factor(right)))
            }
            _ => None,
        };
        let mut values: Vec<_> = problem.conditions.iter().filter_map(value).collect();
        values.sort_by_key(|value| value.0);
        let (base, gates) = match &values[..] {
            [(0, s, _, a)] => {
                (a.clone(), [format!("(1 - exp(-{s}))"), s.clone(), format!("tanh({s})"), format!("(1 - exp(-{s}))")])
            }
            [(0, s, _, a), (1, other, _, b)] if s == other => (
                format!("{a} + {b}*{s}"),
                [format!("(1 - exp(-{s}))^2"), format!("{s}^2"), format!("tanh({s})^2"), format!("(1 - exp(-{s}^2))")],
            ),
            [(0, s, from, a), (0, r, to, b)] => {
                let length = format!("({to} - {from})");
                let gates = [
                    format!("(1 - exp(-{s}*{r}/{length}^2))"),
                    format!("{s}*(-{r})"),
                    format!("{s}*{r}"),
                    format!("{s}*(-{r})/{length}^2"),
                ];
                (format!("{a} + ({b} - {a})*{s}/{length}"), gates)
            }
            _ => return Vec::new(),
        };
        forms.iter_mut().zip(gates).for_each(|(form, gate)| form.push(format!("{name} = {base} + {gate}*{n}")));
    }
    forms.into_iter().map(|form| form.join("; ")).collect()
}
