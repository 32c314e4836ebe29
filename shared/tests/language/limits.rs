//! What is just within the limits works on a small stack, and what is past them is refused.

use pinnbound_shared::forms::{Fields, manufacture};
use pinnbound_shared::language::{MAX_CHARACTERS, MAX_DEPTH, latex, mathml, parse};
use pinnbound_shared::refusal::Kind;

use crate::read;

/// A browser gives wasm one megabyte. Frames in a debug build are several times as large as in the page.
fn on_a_small_stack(test: fn()) {
    let size = if cfg!(debug_assertions) { 8 << 20 } else { 1 << 20 };
    std::thread::Builder::new().stack_size(size).spawn(test).unwrap().join().unwrap();
}

fn forced(forcing: &str) -> String {
    format!("u' = {forcing}\nu(0) = 1\nt in [0, 1]")
}

fn chain(count: usize, definition: fn(usize) -> String) -> String {
    (1..=count).map(definition).collect::<Vec<_>>().join("\n")
}

fn dense_system(size: usize) -> String {
    let row = |i: usize| (0..size).map(|j| format!("-0.{:017}*y{j}", i * size + j + 1)).collect::<Vec<_>>().join(" ");
    (0..size).map(|i| format!("y{i}' = {}\ny{i}(0) = 1\n", row(i))).collect::<String>() + "t in [0, 1]"
}

#[test]
fn the_largest_problems_go_through_every_walk() {
    on_a_small_stack(|| {
        let nested = |open: &str| forced(&format!("{}t{}", open.repeat(60), ")".repeat(60)));
        let long = vec!["t"; MAX_DEPTH - 5];
        let texts = [
            dense_system(64),
            nested("sin("),
            nested("1 + 2*("),
            nested("if(t < 1, 0, "),
            forced(&long.join("+")),
            forced(&long.join("/")),
        ];
        for text in texts {
            let problem = read(&text);
            assert_eq!(read(&problem.to_string()), problem);
            assert!(mathml(&problem).len() > latex(&problem).len());
            let fields = Fields::read(&text).unwrap();
            assert_eq!(read(&fields.write().unwrap()).unknowns, problem.unknowns);
        }
        assert!(manufacture(&forced("0"), &[long.join("+")]).unwrap().starts_with("u' = 395\n"));
        let highest = "y^(12) = y\nt in [0, 1]\n".to_owned() + &chain(12, |k| format!("y^({})(0) = 1", k - 1));
        assert_eq!(read(&highest).unknowns[0].order, 12);
    });
}

#[test]
fn text_past_a_limit_is_refused() {
    on_a_small_stack(|| {
        let many = 20_000;
        let texts = [
            " ".repeat(MAX_CHARACTERS + 1),
            dense_system(65),
            format!("y' = y; y(0) = [{}]; t in [0, 1]", "1, ".repeat(65)),
            forced(&"(".repeat(many)),
            forced(&"\\frac{".repeat(many)),
            forced(&("-".repeat(many) + "t")),
            forced(&("t^".repeat(many) + "t")),
            forced(&("sin ".repeat(many) + "t")),
            forced(&("|".repeat(many) + "t")),
            forced(&("d/dt ".repeat(many) + "t")),
            forced(&("t+".repeat(many) + "t")),
            forced(&"t ".repeat(many)),
            forced(&("t<1?1:".repeat(many) + "t")),
            forced(&format!("({}t)", "t<".repeat(many))),
            forced(&format!("({}t<1)", "t<1 or ".repeat(many))),
            forced(&format!("{}u{}", "u (".repeat(50), ")".repeat(50))),
            forced(&format!("u{}", "'".repeat(many))),
            forced(&"t".repeat(many)),
            forced(&"1".repeat(many)),
            forced(&format!("diff({}, t, 12)", ["sin(t)"; 40].join("*"))),
            forced("1") + &"\nk = 1".repeat(many),
            forced("a900") + "\na0 = 1\n" + &chain(900, |k| format!("a{k} = a{} + 1", k - 1)),
            forced("a0") + "\n" + &chain(900, |k| format!("a{} = a{k} + 1", k - 1)) + "\na900 = 1",
            forced("a60") + "\na0 = u\n" + &chain(60, |k| format!("a{k} = a{0}*a{0}", k - 1)),
            forced("f30(t)") + "\nf0(s) = s\n" + &chain(30, |k| format!("f{k}(s) = f{0}(f{0}(s))", k - 1)),
            forced("a60'") + "\na0 = t\n" + &chain(60, |k| format!("a{k} = a{0}*a{0}", k - 1)),
            forced("a900") + "\na0 = [1, 2]\n" + &chain(900, |k| format!("a{k} = [a{}, 1]", k - 1)),
        ];
        for text in texts {
            let kind = parse(&text).map(drop).map_err(|refusal| refusal.kind);
            assert_eq!(kind, Err(Kind::Limit), "{}", text.chars().take(80).collect::<String>());
        }
    });
}
