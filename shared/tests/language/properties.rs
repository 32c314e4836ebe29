//! Seeded random problems read back as they were printed, and no text makes the reader panic.

use pinnbound_shared::forms::Fields;
use pinnbound_shared::language::{mathml, parse, parse_ansatz, print};
use pinnbound_shared::problem::{Comparison, Expr, Function, Node, Operator, Test};
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::SeedableRng;

use crate::read;
use crate::spellings::{REFUSED, SAME, completed};

fn random_expr(rng: &mut ChaCha8Rng, depth: usize) -> Expr {
    use Function::*;
    let inner = |rng: &mut ChaCha8Rng| random_expr(rng, depth - 1);
    match rng.random_range(if depth == 0 { 0..5 } else { 3..13 }) {
        0 => Expr::from(rng.random_range(-3.0..3.0_f64) * 10_f64.powi(rng.random_range(-20..20))),
        1 => Expr::from(f64::from(rng.random_range(0..5))),
        2 => [Node::Pi, Node::Euler, Node::ImaginaryUnit].choose(rng).unwrap().clone().into(),
        3 => [Node::Variable, Node::Parameter(0), Node::Parameter(1)].choose(rng).unwrap().clone().into(),
        4 => Node::Unknown { index: 0, order: rng.random_range(0..2) }.into(),
        5 => -inner(rng),
        6 => {
            let function = *[Exp, Ln, Log2, Sqrt, Sin, Acos, Asech, Abs, Step, Re, Min, Mod].choose(rng).unwrap();
            Node::Call(function, (0..function.arity()).map(|_| inner(rng)).collect()).into()
        }
        7 => Node::If(Box::new(random_test(rng, depth - 1)), Box::new(inner(rng)), Box::new(inner(rng))).into(),
        _ => {
            let operators = [Operator::Add, Operator::Subtract, Operator::Multiply, Operator::Divide, Operator::Power];
            Expr::binary(*operators.choose(rng).unwrap(), inner(rng), inner(rng))
        }
    }
}

fn random_test(rng: &mut ChaCha8Rng, depth: usize) -> Test {
    let comparisons = [Comparison::Less, Comparison::LessOrEqual, Comparison::Greater, Comparison::GreaterOrEqual];
    match rng.random_range(0..if depth == 0 { 1 } else { 3 }) {
        0 => Test::Compare(*comparisons.choose(rng).unwrap(), random_expr(rng, depth), random_expr(rng, depth)),
        1 => Test::And(Box::new(random_test(rng, depth - 1)), Box::new(random_test(rng, depth - 1))),
        _ => Test::Or(Box::new(random_test(rng, depth - 1)), Box::new(random_test(rng, depth - 1))),
    }
}

#[test]
fn printing_then_parsing_gives_the_same_problem() {
    let names = [
        ["t", "u", "k", "f"],
        ["x", "i", "e", "pi"],
        ["θ", "d", "a", "dθ"],
        ["t", "y_1", "sin", "D"],
        ["r", "Dy", "E", "step"],
    ];
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for round in 0..5000 {
        let [t, u, k, f] = names[round % names.len()];
        let mut problem =
            read(&format!("{k} = 2 in [0, 3]; {f} = {t}; {u}'' = 0; {u}(0) = 1; {u}'({k}) = 0; {t} in [0, {k}]"));
        problem.equations[0].right = random_expr(&mut rng, 1 + round % 5);
        assert_eq!(read(&problem.to_string()), problem, "{problem}");
    }
}

#[test]
fn a_float_is_printed_so_that_it_reads_back() {
    let problem = read("u' = 0; u(0) = 0; t in [0, 1]");
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let random = (0..1000).map(|_| f64::from_bits(rng.random())).filter(|value| value.is_finite());
    for value in [0.1, 5e-324, f64::MAX, 1e15, 1e-4].into_iter().chain(random) {
        let text = print(&value.into(), &problem);
        assert_eq!(text.parse(), Ok(value));
        assert_eq!(parse_ansatz(&text, &problem, 1).unwrap().0, [value.into()]);
    }
}

#[test]
fn no_damaged_text_causes_a_panic() {
    let lines = SAME.lines().chain(REFUSED.lines().filter_map(|line| line.split(" ¦ ").nth(1)));
    let texts: Vec<Vec<char>> =
        lines.map(|line| completed(line).replace('⏎', "\n").replace(['«', '»'], "").chars().collect()).collect();
    let context = read("k = 2; y' = y; y(0) = 1; t in [0, 1]");
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let mut accepted = 0;
    for _ in 0..60_000 {
        let mut chars = texts.choose(&mut rng).unwrap().clone();
        for _ in 0..rng.random_range(1..4) {
            let donor = texts.choose(&mut rng).unwrap();
            let [start, from] = [chars.len(), donor.len()].map(|length| rng.random_range(0..=length));
            let end = chars.len().min(start + rng.random_range(0..4));
            chars.splice(start..end, donor[from..].iter().copied().take(rng.random_range(0..6)));
        }
        let text: String = chars.iter().collect();
        let checks = || {
            let _ = parse_ansatz(&text, &context, 1);
            match parse(&text) {
                Ok(problem) => {
                    assert_eq!(read(&problem.to_string()), problem);
                    assert!(mathml(&problem).ends_with("</math>"));
                    let _ = Fields::read(&text).map(|fields| fields.write());
                    return 1;
                }
                Err(refusal) => {
                    let mut spans = refusal.fixes.iter().map(|fix| fix.span).chain([refusal.span]);
                    assert!(spans.all(|span| span.0 <= span.1 && span.1 <= chars.len()), "{refusal:?}");
                }
            }
            0
        };
        accepted += std::panic::catch_unwind(checks).unwrap_or_else(|_| panic!("on {text:?}"));
    }
    assert!(accepted > 1000, "only {accepted} damaged texts were still problems");
}
