//! The bound of a problem in words, with its own numbers: the one-line summary and the derivation.
//!
//! The roots here are approximate and serve the explanation only. The prover encloses them for itself.

mod matrix;

use num_complex::Complex64 as Complex;
use pinnbound_language::family::Structure;
use pinnbound_language::numbers::{place, rounded};
use pinnbound_prover::Spectrum;
use pinnbound_prover::model::Model;
use pinnbound_shared::experiment::Norm;
use pinnbound_shared::frame::{Analysis, Family, Step};

use pinnbound_shared::verdict::NEAR_GUESS;

use self::matrix::Matrix;
use crate::subject::Subject;

pub(crate) fn analysis(subject: &Subject, norm: Norm) -> Analysis {
    let model = subject.model();
    let family = structure(model).family();
    let Spectrum { roots, condition_number } = subject.prepared.spectrum();
    let words = Words {
        model,
        t: &model.problem.variable,
        roots: roots.iter().map(|&root| cleaned(root, model)).collect(),
        norm,
    };
    let (summary, steps) = match (family, condition_number) {
        (Family::FirstOrder | Family::HigherOrder, None) if !roots.is_empty() => words.chain(),
        (_, Some(condition_number)) => words.system(condition_number, &Matrix::as_typed(subject)),
        (Family::Varying, _) => words.varying(),
        (Family::Nonlinear, _) if model.is_local() => words.nonlinear_without_initial_values(),
        (Family::Nonlinear, _) => words.nonlinear(),
        _ => words.general(),
    };
    let is_inequality = summary.starts_with("error ");
    let is_singular = !model.singular_ends.is_empty();
    let summary = if is_singular { summary + ", apart from what enters at the singular end" } else { summary };
    Analysis {
        problem: subject.problem.to_string(),
        variable: model.problem.variable.clone(),
        interval: [model.start, model.end],
        family,
        summary: if is_inequality {
            summary + ", for a network that meets the conditions and has no jump"
        } else {
            summary
        },
        roots: words.roots.iter().map(|root| [root.re, root.im]).collect(),
        condition_number: condition_number.filter(|number| number.is_finite()),
        derivation: words
            .opening()
            .into_iter()
            .chain(words.singular_end())
            .chain(steps)
            .chain(words.closing())
            .collect(),
    }
}

fn structure(model: &Model) -> Structure {
    Structure {
        is_linear: model.linear.is_some(),
        has_initial_values: model.initial.is_some(),
        has_constant_coefficients: model.constants.is_some(),
        is_scalar: model.unknowns() == 1 && model.complex == model.holomorphic,
        is_first_order: model.highest_order() == 1,
    }
}

/// Drops the parts that are only rounding.
fn cleaned(root: Complex, model: &Model) -> Complex {
    let floor = 1e-10 / model.length();
    let re = if root.re.abs() < floor.max(1e-12 * root.norm()) { 0.0 } else { root.re };
    Complex::new(re, if root.im.abs() < floor.max(1e-4 * root.norm()) { 0.0 } else { root.im })
}

struct Words<'a> {
    model: &'a Model,
    t: &'a str,
    roots: Vec<Complex>,
    norm: Norm,
}

type Explanation = (String, Vec<Step>);

impl Words<'_> {
    fn origin(&self) -> f64 {
        self.model.initial.as_ref().map_or(self.model.start, |initial| initial.time.mid)
    }

    /// The distance from the initial values.
    fn elapsed(&self) -> String {
        let (t, origin) = (self.t, self.origin());
        let difference = if origin == 0.0 {
            t.to_owned()
        } else {
            format!("{t} {} {}", if origin < 0.0 { '+' } else { '−' }, place(origin.abs()))
        };
        match (origin > self.model.start, origin == 0.0) {
            (true, _) => format!("|{difference}|"),
            (false, true) => difference,
            (false, false) => format!("({difference})"),
        }
    }

    /// Each root's rate of growth, in the worse of the directions in which the interval extends.
    fn rates(&self) -> Vec<f64> {
        let directions = [(1.0, self.origin() < self.model.end), (-1.0, self.origin() > self.model.start)];
        let worst = |root: &Complex| {
            directions.iter().filter(|(_, used)| *used).map(|(sign, _)| sign * root.re).fold(f64::MIN, f64::max)
        };
        self.roots.iter().map(worst).collect()
    }

    fn growth(&self, rate: f64) -> String {
        format!("exp({}{})", factor(rate), self.elapsed())
    }

    fn chain(&self) -> Explanation {
        let (t, rates, order) = (self.t, self.rates(), self.roots.len());
        let marginal = rates.iter().filter(|&&rate| rate == 0.0).count();
        let divisor = rates
            .iter()
            .filter(|&&rate| rate < 0.0)
            .map(|rate| -rate)
            .chain((1..=marginal).map(|k| k as f64))
            .product::<f64>();
        let over = if number(divisor) == "1" { String::new() } else { format!("/{}", number(divisor)) };
        let relation =
            if (rounded(divisor, 4).parse().unwrap_or(0.0) - divisor) <= 1e-9 * divisor { '≤' } else { '≲' };
        let summary = match rates.iter().copied().fold(0.0, f64::max) {
            0.0 if marginal == 0 => format!("error {relation} ε{over} throughout the interval"),
            0.0 => format!("error {relation} ε {}{}{over}", self.elapsed(), superscript(marginal)),
            fastest => format!("the bound grows like ε {}", self.growth(fastest)),
        };
        let operator: String = self.roots.iter().rev().map(|&root| format!("(D{})", minus(root))).collect();
        let inequality = |(k, root): (usize, &Complex)| {
            let source = if k + 1 == order { format!("ε({t})") } else { format!("b{}", subscript(k + 2)) };
            let b = if order == 1 { "b".to_owned() } else { format!("b{}", subscript(k + 1)) };
            if root.re == 0.0 {
                format!("{b}′ = {source}")
            } else {
                format!("{b}′ = {}{b} + {source}", factor(root.re))
            }
        };
        let system = self.roots.iter().enumerate().map(inequality).collect::<Vec<_>>().join(",  ");
        let named = if order == 1 { "root" } else { "roots" };
        let steps = vec![
            step(
                &format!(
                    "Subtract the equation from what the network does. The forcing cancels, and the error e is driven by the residual r alone. \
                     With D for the derivative, the {named} {} of the characteristic polynomial {}:",
                    list(self.roots.iter().copied()),
                    if order == 1 { "gives" } else { "split it into first-order factors" }
                ),
                format!("{operator} e = r"),
            ),
            step(
                "A root's imaginary part only turns the error, while its real part grows or shrinks it. Replace the residual by its \
                 maximum ε on each subinterval, and the error can be no larger than the solution b of:",
                system,
            ),
            step("With a single subinterval, ε is one number, and solving gives:", summary.clone()),
        ];
        (summary, steps)
    }

    fn system(&self, condition_number: f64, matrix: &Matrix) -> Explanation {
        let (fastest, t) = (self.rates().into_iter().fold(f64::MIN, f64::max), self.t);
        let condition = format!("cond(M) = {}", rounded(condition_number, 3));
        let summary = match fastest {
            ..0.0 => format!(
                "the bound levels off at a multiple of ε: the slowest mode decays at rate {}, and {condition}",
                number(-fastest)
            ),
            0.0 => format!("the bound grows like ε times a power of {}, with {condition}", self.elapsed()),
            _ => format!("the bound grows like ε {}, with {condition}", self.growth(fastest)),
        };
        let name = matrix.name;
        let norm = match self.norm {
            Norm::One => "₁",
            Norm::Two => "₂",
            Norm::Max => "∞",
        };
        let steps = vec![
            step(
                &format!(
                    "The error e is driven by the residual r alone. The matrix {name} has the eigenvalues {}.",
                    list(self.roots.iter().map(|&root| matrix.sign() * root + 0.0))
                ),
                matrix.error_equation(),
            ),
            step(
                &format!(
                    "Change to a basis M in which {}{name} becomes a triangular matrix B, with its eigenvalues on the diagonal.",
                    if matrix.is_on_the_left { "−" } else { "" }
                ),
                format!("e = M w,  w′ = B w + M⁻¹ r,  {condition}"),
            ),
            step(
                "Each coordinate grows at most at the real part of its eigenvalue, pushed by the others and by the maximum ε of its own \
                 share of the residual on each subinterval.",
                format!("bᵢ′ = Re(Bᵢᵢ) bᵢ + Σ |Bᵢⱼ| bⱼ + εᵢ({t})"),
            ),
            step(
                "Going back to the unknowns can magnify this, the more the larger cond(M) is.",
                format!("‖e‖{norm} ≤ ‖ |M| b ‖{norm}"),
            ),
        ];
        (summary, steps)
    }

    fn varying(&self) -> Explanation {
        let (t, origin) = (self.t, place(self.origin()));
        let summary = format!(
            "error ≤ ε ∫ exp(P(s) − P({t})) ds from {origin} to {t}, where P integrates the coefficient's real part"
        );
        let steps = vec![
            step(
                "The error e is driven by the residual r alone, with the equation's own coefficient p.",
                format!("e′ + p({t}) e = r"),
            ),
            step(
                "Only the real part of p changes the error's size. With the residual's maximum ε on each subinterval:",
                format!("b′ = −Re p({t}) b + ε({t})"),
            ),
            step("An integrating factor solves this.", summary.clone()),
        ];
        (summary, steps)
    }

    fn general(&self) -> Explanation {
        let t = self.t;
        let mut steps = vec![
            step(
                &format!(
                    "Written as {} first-order equations, the error e is driven by the residual r alone.",
                    self.model.states
                ),
                format!("e′ = A({t}) e + r"),
            ),
            step(
                "Follow the error in a frame Y that moves with the unforced solutions. In it, only the residual changes the error, and the \
                 residual is at most its maximum ε on each subinterval.",
                format!("e = Y({t}) w,  |w′| ≤ |Y⁻¹| ε({t})"),
            ),
        ];
        if self.model.initial.is_some() {
            return (format!("error ≤ |Y({t})| ∫ |Y⁻¹| ε, in a frame Y that moves with the solutions"), steps);
        }
        steps.push(step(
            "The conditions stand at several points, so they tie the frame's starting values c to the whole residual. Enclosing the \
             inverse of H bounds c, and proves that the problem has exactly one solution.",
            "H c = mismatch − (the residual's part)".into(),
        ));
        ("error ≤ a multiple of ε: the residual anywhere affects the error everywhere".into(), steps)
    }

    fn nonlinear(&self) -> Explanation {
        let t = self.t;
        let steps = vec![
            step(
                "Near the solution, the error e follows the Jacobian J, up to a remainder n that is quadratic in the error.",
                format!("e′ = J({t}) e + r + n"),
            ),
            step(
                "On each short step, assume that the error stays inside a tube of radius ρ. Then n is small, and counts as more residual.",
                format!("|r + n| ≤ ε({t}) + K ρ²"),
            ),
            step(
                "Bound this linear problem. If the bound stays inside the tube, the assumption was right, and the solution exists over the \
                 step. Where no tube works, the proof ends.",
                "|e| ≤ b < ρ".into(),
            ),
        ];
        ("the error follows the linearised equation, for as long as it stays inside a narrow tube".into(), steps)
    }

    fn nonlinear_without_initial_values(&self) -> Explanation {
        let t = self.t;
        let steps = vec![
            step(
                "This problem may have several solutions, or none. A classical method looks for one, y, starting from the guess. \
                 Near y, the error e follows the Jacobian J, up to a remainder n that is quadratic in the error.",
                format!("e′ = J({t}) e + r + n"),
            ),
            step(
                "With its conditions, that linear problem has exactly one solution, which is at most K times what drives it. \
                 Within a tube of radius ρ around y, n changes at most L times as much as e does.",
                "θ = K L < 1".into(),
            ),
            step(
                "So solving the linear problem again and again shrinks every difference. That proves that a solution exists, and \
                 that the tube holds no other. For a network inside the tube:",
                "|e| ≤ b = K ε / (1 − θ)".into(),
            ),
        ];
        (format!("{NEAR_GUESS}, error ≤ a multiple of ε, once the network is close to it"), steps)
    }

    fn opening(&self) -> Option<Step> {
        let text = "An impulse makes a jump that is known. A function S with that jump is added to the network N, which only \
                    has to learn the rest. The error then has no jump.";
        (!self.model.impulses.is_empty()).then(|| step(text, "u = N + S".into()))
    }

    fn singular_end(&self) -> Option<Step> {
        let text = "At a singular end, the slightest miss in the conditions makes the residual infinite. So close to that end, \
                    the network is compared with a proven classical solution instead, and the residual only counts further in.";
        let [from, until] = self.model.residual_interval().map(place);
        (!self.model.singular_ends.is_empty()).then(|| step(text, format!("{from} ≤ {} ≤ {until}", self.t)))
    }

    fn closing(&self) -> [Step; 2] {
        let mismatch = step(
            "A network may also miss the conditions, or jump where two pieces meet. Each of these starts an error of its own, \
             which the same equation carries along.",
            "|e| ≤ b + (the mismatch's part) + (the jumps' part)".into(),
        );
        [
            mismatch,
            step(
                "That bound needs only the residual's size. The sharp bound uses its sign too: a classical method solves the error's equation \
             for an estimate d, and the same kind of argument bounds what that leaves over by δ.",
                "|d| − δ ≤ |e| ≤ |d| + δ".into(),
            ),
        ]
    }
}

fn step(text: &str, formula: String) -> Step {
    Step { text: text.to_owned(), formula }
}

fn list(roots: impl ExactSizeIterator<Item = Complex>) -> String {
    const MOST: usize = 12;
    let more = if roots.len() > MOST { ", …" } else { "" };
    roots.take(MOST).map(complex).collect::<Vec<_>>().join(", ") + more
}

fn number(value: f64) -> String {
    rounded(value, 4).replace('-', "−")
}

/// A number that multiplies what follows it.
fn factor(value: f64) -> String {
    match number(value).as_str() {
        "1" => String::new(),
        "−1" => "−".into(),
        other => format!("{other} "),
    }
}

fn complex(z: Complex) -> String {
    match (z.re, z.im) {
        (re, 0.0) => number(re),
        (0.0, im) => format!("{}i", factor(im).trim_end()),
        (re, im) => format!("{} {} {}i", number(re), if im < 0.0 { '−' } else { '+' }, factor(im.abs()).trim_end()),
    }
}

/// " − root", with its sign worked in.
fn minus(root: Complex) -> String {
    let opposite = complex(-root);
    match opposite.strip_prefix('−') {
        _ if opposite == "0" => String::new(),
        Some(rest) => format!(" − {rest}"),
        None => format!(" + {opposite}"),
    }
}

fn in_digits(value: usize, digits: &str) -> String {
    value.to_string().bytes().filter_map(|digit| digits.chars().nth(usize::from(digit - b'0'))).collect()
}

fn subscript(value: usize) -> String {
    in_digits(value, "₀₁₂₃₄₅₆₇₈₉")
}

fn superscript(power: usize) -> String {
    if power == 1 { String::new() } else { in_digits(power, "⁰¹²³⁴⁵⁶⁷⁸⁹") }
}
