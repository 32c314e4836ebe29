//! Random problems with thin layers or singular ends, whose forcing and conditions are made from a known solution.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::manufacture::decimal;

/// `side` has `U0`, `U1` and `U2` for the unknown and its derivatives.
fn equation(side: &str, solution: &[String; 3]) -> String {
    let with = |terms: [&str; 3]| (0..3).fold(side.to_owned(), |side, k| side.replace(&format!("U{k}"), terms[k]));
    let known = solution.each_ref().map(|own| format!("({own})"));
    format!("{} = {}\nexact u = {}", with(["u", "u'", "u''"]), with(known.each_ref().map(String::as_str)), solution[0])
}

/// Layers at one end or both, or a turning point. The solution has a layer of its own in half of them.
pub fn layer(rng: &mut ChaCha8Rng) -> String {
    let (a, w, c) = (decimal(rng, -2.0, 2.0), decimal(rng, 0.5, 5.0), decimal(rng, 0.3, 2.0));
    let exponent = rng.random_range(4..8);
    let sides = [
        format!("U2/k + (2 + sin({c}*t))*U1 - {c}*U0"),
        format!("U2/k - (1 + t^2)*U1 + {a}*U0"),
        format!("U2/k^2 - (1 + {c}*t)*U0"),
        format!("U2/k + {c}*(t - 0.4)*U1 - U0"),
        format!("U2/k^2 + {a}*U1/k - if(t < 0.3, 1, {c})*U0"),
        format!("U2/k + (2 + i*{a})*U1 - U0"),
    ];
    let height = if rng.random() { "0".into() } else { decimal(rng, -1.0, 1.0) };
    let solution = [
        format!("{a}*cos({w}*t) + {height}*exp(-300*t)"),
        format!("-{a}*{w}*sin({w}*t) - 300*{height}*exp(-300*t)"),
        format!("-{a}*{w}^2*cos({w}*t) + 300^2*{height}*exp(-300*t)"),
    ];
    let end = decimal(rng, 0.6, 2.0);
    let equation = equation(sides.choose(rng).unwrap(), &solution);
    let conditions = format!("u(0) = {a} + {height}\nu{end} = {a}*cos({w}*{end}) + {height}*exp(-300*{end})");
    format!("k = 1e{exponent}\n{equation}\n{conditions}\nt in [0, {end}]")
}

/// Radial equations, even or odd about either end, from initial values or with a value at the other end.
pub fn singular(rng: &mut ChaCha8Rng) -> String {
    // The odd one's pole cancels between two terms, which only exact numbers can show.
    let mut eighths = |from: i32, to: i32| format!("({})", f64::from(rng.random_range(from..to)) / 8.0);
    let (a, b, w) = (eighths(2, 16), eighths(-4, 4), eighths(4, 24));
    let (at, length) = (*["0", "0", "1", "(-0.5)"].choose(rng).unwrap(), decimal(rng, 0.5, 1.5));
    let (r, is_start) = (format!("(t - {at})"), rng.random());
    let far = format!("({at} {} {length})", if is_start { '+' } else { '-' });
    let (k, q) = (decimal(rng, 0.5, 3.0), decimal(rng, -1.0, 1.0));
    let (pole, solution, given, free) = match rng.random_ratio(2, 3) {
        true => (
            format!("{k}*U1/{r}"),
            [
                format!("{a}*cos({w}*{r}) + {b}*{r}^3"),
                format!("-{a}*{w}*sin({w}*{r}) + 3*{b}*{r}^2"),
                format!("-{a}*{w}^2*cos({w}*{r}) + 6*{b}*{r}"),
            ],
            format!("u'({at}) = 0"),
            format!("u({at}) = {a}"),
        ),
        false => (
            format!("U1/{r} - U0/{r}^2"),
            [
                format!("{a}*sin({w}*{r}) + {b}*{r}^2"),
                format!("{a}*{w}*cos({w}*{r}) + 2*{b}*{r}"),
                format!("-{a}*{w}^2*sin({w}*{r}) + 2*{b}"),
            ],
            format!("u({at}) = 0"),
            format!("u'({at}) = {a}*{w}"),
        ),
    };
    let term = ["U0", "cos(t)*U0", "sin(U0)", "U0*U1/4"].choose(rng).unwrap();
    let equation = equation(&format!("U2 + {pole} + {q}*{term}"), &solution);
    let at_far_end =
        format!("u{far} = {}\nguess u = {}", solution[0].replace(&r, &format!("({far} - {at})")), solution[0]);
    let ends = if is_start { [at, &far] } else { [&far, at] };
    format!("{equation}\n{given}\n{}\nt in [{}]", if rng.random() { free } else { at_far_end }, ends.join(", "))
}
