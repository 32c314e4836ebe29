//! A random expression, printed in each notation by this test's own printer, has the value that was meant or is refused.

use pinnbound_oracle::{Real, evaluate_with, real};
use pinnbound_shared::language::{parse, print};
use pinnbound_shared::problem::Node;
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::SeedableRng;

/// In the variable `t`, the constant `k`, the function `f(t) = 1 + t²` and the unknown `y`.
enum Tree {
    Number(u32),
    Variable,
    Constant,
    /// `f` or `y`, with an order.
    Function(char, usize),
    Negate(Box<Tree>),
    Binary(char, Box<Tree>, Box<Tree>),
    Power(Box<Tree>, u32),
    Call(&'static str, Box<Tree>),
    Derivative(Box<Tree>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Notation {
    Plain,
    /// Products without a sign, and each function with its argument after any power or prime.
    Textbook,
    /// The same without any argument, and with Unicode's signs.
    Unicode,
    Latex,
    /// As SymPy writes LaTeX.
    BracedLatex,
    Python,
    Wolfram,
    Julia,
    /// `dy_t` and `tf.sin`.
    Program,
}

use Notation::*;

const NOTATIONS: [Notation; 9] = [Plain, Textbook, Unicode, Latex, BracedLatex, Python, Wolfram, Julia, Program];

fn draw(rng: &mut ChaCha8Rng, depth: usize, may_derive: bool) -> Tree {
    let inner = |rng: &mut ChaCha8Rng| Box::new(draw(rng, depth - 1, may_derive));
    match rng.random_range(if depth == 0 { 0..5 } else { 2..15 }) {
        0 => Tree::Number(rng.random_range(1..13)),
        1 => Tree::Constant,
        2 => Tree::Variable,
        3 | 4 => Tree::Function(*['f', 'y', 'y'].choose(rng).unwrap(), rng.random_range(0..2)),
        5 => Tree::Negate(inner(rng)),
        6 | 7 => Tree::Power(inner(rng), rng.random_range(2..4)),
        8 => Tree::Call(["sin", "cos", "tanh"].choose(rng).unwrap(), inner(rng)),
        9 if may_derive => Tree::Derivative(Box::new(draw(rng, depth - 1, false))),
        _ => Tree::Binary(*['+', '-', '*', '*', '/'].choose(rng).unwrap(), inner(rng), inner(rng)),
    }
}

/// The unknown stands for `exp(t/3)`.
fn unknown(order: usize, t: &Real) -> Real {
    (t.clone() / real(3.0)).exp() / real(3_f64.powi(order as i32))
}

impl Tree {
    fn value(&self, t: &Real) -> Real {
        match self {
            Self::Number(number) => real(f64::from(*number)),
            Self::Variable => t.clone(),
            Self::Constant => real(2.5),
            Self::Function('y', order) => unknown(*order, t),
            Self::Function(_, 0) => real(1.0) + t.clone() * t.clone(),
            Self::Function(..) => real(2.0) * t.clone(),
            Self::Negate(a) => -a.value(t),
            Self::Binary('+', a, b) => a.value(t) + b.value(t),
            Self::Binary('-', a, b) => a.value(t) - b.value(t),
            Self::Binary('*', a, b) => a.value(t) * b.value(t),
            Self::Binary(_, a, b) => a.value(t) / b.value(t),
            Self::Power(a, exponent) => (0..*exponent).fold(real(1.0), |product, _| product * a.value(t)),
            Self::Call("sin", a) => a.value(t).sin(),
            Self::Call("cos", a) => a.value(t).cos(),
            Self::Call(_, a) => a.value(t).tanh(),
            Self::Derivative(a) => (a.value(&(t.clone() + real(1e-30))) - a.value(t)) / real(1e-30),
        }
    }

    /// Whether no divisor in it is so close to zero that its value means nothing.
    fn is_tame(&self, t: &Real) -> bool {
        match self {
            Self::Binary(sign, a, b) => a.is_tame(t) && b.is_tame(t) && (*sign != '/' || b.value(t).abs() > real(1e-3)),
            Self::Negate(a) | Self::Power(a, _) | Self::Call(_, a) | Self::Derivative(a) => a.is_tame(t),
            _ => true,
        }
    }

    /// How tightly it binds.
    fn level(&self) -> u8 {
        match self {
            Self::Binary('+' | '-', ..) | Self::Negate(_) => 0,
            Self::Binary(..) => 1,
            Self::Power(..) | Self::Derivative(_) => 2,
            _ => 3,
        }
    }
}

impl Notation {
    fn is_latex(self) -> bool {
        matches!(self, Latex | BracedLatex)
    }

    fn bracketed(self, tree: &Tree) -> String {
        let text = self.print(tree);
        if self.is_latex() { format!("\\left({text}\\right)") } else { format!("({text})") }
    }

    fn operand(self, tree: &Tree, level: u8) -> String {
        if tree.level() < level { self.bracketed(tree) } else { self.print(tree) }
    }

    fn exponent(self, exponent: u32) -> String {
        match self {
            Unicode => ["²", "³"][exponent as usize - 2].into(),
            Latex | BracedLatex => format!("^{{{exponent}}}"),
            Python | Program => format!("**{exponent}"),
            _ => format!("^{exponent}"),
        }
    }

    fn function(self, name: char, order: usize) -> String {
        match (self, order) {
            (Plain | Unicode | Program, 0) => name.into(),
            (Plain, _) => format!("{name}'"),
            (Unicode, _) => format!("{name}′"),
            (Program, _) => format!("d{name}_t"),
            (BracedLatex, 0) => format!("{name}{{\\left(t \\right)}}"),
            (BracedLatex, _) => format!("\\left(\\frac{{d}}{{d t}} {}\\right)", self.function(name, 0)),
            (Wolfram, _) => format!("{name}{}[t]", "'".repeat(order)),
            (_, 0) => format!("{name}(t)"),
            (Latex, _) => format!("\\frac{{d{name}}}{{dt}}(t)"),
            (Python, _) => format!("Derivative({name}(t), t)"),
            (Julia, _) => format!("Dt({name}(t))"),
            _ => format!("{name}'(t)"),
        }
    }

    fn product(self, a: &Tree, b: &Tree) -> String {
        let is_quotient = matches!(a, Tree::Binary('/', ..)) && !self.is_latex();
        let (left, right) = (self.operand(a, if is_quotient { 2 } else { 1 }), self.operand(b, 2));
        // Nobody runs two numbers, or two names, together.
        let joint = match self {
            Plain | Python | Julia | Program => "*",
            // After a function that was defined with its argument, a bracket is that argument.
            Unicode if left.trim_end_matches(['′', '²', '³']).ends_with('f') && right.starts_with('(') => "·",
            Unicode if right.starts_with("(t)") => "·",
            _ if right.starts_with(|c: char| c.is_ascii_digit()) => {
                if self.is_latex() {
                    " \\cdot "
                } else {
                    " * "
                }
            }
            Textbook | Unicode if matches!(a, Tree::Number(_)) || right.starts_with('(') => "",
            _ => " ",
        };
        format!("{left}{joint}{right}")
    }

    fn print(self, tree: &Tree) -> String {
        match tree {
            Tree::Number(number) => number.to_string(),
            Tree::Variable => "t".into(),
            Tree::Constant => "k".into(),
            &Tree::Function(name, order) => self.function(name, order),
            Tree::Negate(a) => format!("{}{}", if self == Unicode { "−" } else { "-" }, self.operand(a, 1)),
            Tree::Binary('*', a, b) => self.product(a, b),
            Tree::Binary('/', a, b) if self.is_latex() => format!("\\frac{{{}}}{{{}}}", self.print(a), self.print(b)),
            Tree::Binary('/', a, b) => format!("{}/{}", self.operand(a, 1), self.operand(b, 2)),
            Tree::Binary(sign, a, b) => format!("{} {sign} {}", self.print(a), self.operand(b, 1)),
            Tree::Power(a, exponent) => match (&**a, self) {
                (Tree::Function(name, 0), Textbook | Latex) => format!("{name}{}(t)", self.exponent(*exponent)),
                (Tree::Function(name, 0), BracedLatex) => format!("{name}^{{{exponent}}}{{\\left(t \\right)}}"),
                (Tree::Call(name, a), Textbook | Unicode) => {
                    format!("{name}{}{}", self.exponent(*exponent), self.bracketed(a))
                }
                _ => self.operand(a, 3) + &self.exponent(*exponent),
            },
            Tree::Call(name, a) => match self {
                Latex => format!("\\{name}{}", self.bracketed(a)),
                BracedLatex => format!("\\{name}{{{}}}", self.bracketed(a)),
                Wolfram => format!("{}{}[{}]", name[..1].to_uppercase(), &name[1..], self.print(a)),
                Program => format!("tf.{name}{}", self.bracketed(a)),
                _ => format!("{name}{}", self.bracketed(a)),
            },
            Tree::Derivative(a) => match self {
                Plain | Unicode | Program => format!("{}'", self.bracketed(a)),
                Textbook => format!("{}'(t)", self.bracketed(a)),
                Latex | BracedLatex => format!("\\left(\\frac{{d}}{{d t}} {}\\right)", self.bracketed(a)),
                Python => format!("{}.diff(t)", self.bracketed(a)),
                Wolfram => format!("D[{}, t]", self.print(a)),
                Julia => format!("Dt{}", self.bracketed(a)),
            },
        }
    }
}

#[test]
fn each_notation_reads_as_meant_or_is_refused() {
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let t = real(0.7);
    let trees: Vec<Tree> =
        (0..3000).map(|round| draw(&mut rng, 1 + round % 4, true)).filter(|tree| tree.is_tame(&t)).collect();
    let leaf = |node: &Node| match *node {
        Node::Unknown { order, .. } => unknown(order, &t).into(),
        _ => panic!("{node:?} stands in an equation"),
    };
    let mut failures = Vec::new();
    for notation in NOTATIONS {
        let mut read = 0;
        for tree in &trees {
            let text = notation.print(tree);
            let rest = "k = 2.5; f(t) = 1 + t^2; y(0) = 0; y'(0) = 0; y''(0) = 0; t in [0, 1]";
            let Ok(problem) = parse(&format!("y''' = {text}\n{rest}")) else { continue };
            let (value, meant) = (evaluate_with(&problem.equations[0].right, &problem, &t, &leaf).0, tree.value(&t));
            let agrees = (value - meant.clone()).abs() <= real(1e-15) * (real(1.0) + meant.abs());
            failures.extend(
                (!agrees).then(|| format!("{text}\n  was read as {}", print(&problem.equations[0].right, &problem))),
            );
            read += 1;
        }
        println!("{notation:?}: {read} of {} were read", trees.len());
        // A reader that refuses everything is never wrong either.
        assert!(read > trees.len() * 8 / 10, "{notation:?}: only {read} were read");
    }
    failures.sort_by_key(|failure| (failure.len(), failure.clone()));
    failures.dedup();
    assert!(
        failures.is_empty(),
        "{} failures, such as\n{}",
        failures.len(),
        failures[..failures.len().min(20)].join("\n")
    );
}
