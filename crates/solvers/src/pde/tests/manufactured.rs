//! Random problems that are made to have the solution `a sin(k x + p) cos(w t + q) + b x² exp(-t) + c`.

use pinnbound_oracle::{Real, real};
use rand::Rng;
use rand_chacha::ChaCha8Rng;

pub(super) const KINDS: [&str; 12] = [
    "heat",
    "Robin",
    "periodic heat",
    "varying coefficients",
    "Fisher",
    "periodic Allen-Cahn",
    "Burgers",
    "transport",
    "periodic transport",
    "wave",
    "periodic wave",
    "Poisson",
];

pub(super) struct Manufactured {
    pub text: String,
    /// The solution's formula, in `x` and `t`.
    pub formula: String,
    solution: Solution,
}

/// Every number is a multiple of 1/8, and so is exact both as a float and as text.
struct Solution {
    numbers: [f64; 7],
    /// Of periodic ends. Then `k` is `2π` over it.
    period: Option<f64>,
}

fn eighths(rng: &mut ChaCha8Rng, from: i32, to: i32) -> f64 {
    f64::from(rng.random_range(from..=to)) / 8.0
}

impl Solution {
    /// A derivative of these orders, with text in place of each variable.
    fn written(&self, [in_x, in_t]: [usize; 2], x: &str, t: &str) -> String {
        let [a, k, p, w, q, b, c] = self.numbers;
        let k = self.period.map_or(format!("({k})"), |period| format!("(2*pi/{period})"));
        let wave = format!("({a})*{k}^{in_x}*({w})^{in_t}*sin({k}*({x}) + ({p}) + {in_x}*pi/2)");
        let square = [format!("({x})^2"), format!("2*({x})"), "2".into()];
        let (b, c) = (if in_t == 1 { -b } else { b }, if in_x + in_t == 0 { c } else { 0.0 });
        format!("({wave}*cos(({w})*({t}) + ({q}) + {in_t}*pi/2) + ({b})*{}*exp(-({t})) + ({c}))", square[in_x])
    }
}

impl Manufactured {
    pub fn new(kind: &str, rng: &mut ChaCha8Rng) -> Self {
        let (start, length) = (eighths(rng, -8, 4), eighths(rng, 4, 16));
        let (first, duration) = (eighths(rng, 0, 4), eighths(rng, 2, 12));
        let ends = [start, start + length].map(|end| end.to_string());
        let times = [first, first + duration].map(|time| time.to_string());
        let period = kind.starts_with("periodic").then_some(length);
        let square = if period.is_some() { 0 } else { 4 };
        let numbers = [(2, 10), (4, 30), (-8, 8), (1, 24), (-8, 8), (-square, square), (-4, 4)]
            .map(|(from, to)| eighths(rng, from, to));
        let solution = Solution { numbers, period };
        let (size, other) = (eighths(rng, 1, 12), eighths(rng, -16, 16));
        let is_leftward = rng.random_bool(0.5);
        let speed = if is_leftward { -size } else { size };
        let operator = match kind {
            "heat" | "Robin" | "periodic heat" => format!("D01 - {size}*D20 + ({other})*D00"),
            "varying coefficients" => format!("(2 + sin(t))*D01 - ({size} + x^2)*D20 + ({other})*x*D10 - cos(x*t)*D00"),
            "Fisher" => format!("D01 - {size}*D20 - ({other})*D00*(1 - D00)"),
            "periodic Allen-Cahn" => format!("D01 - {size}/8*D20 - D00 + D00^3"),
            "Burgers" => format!("D01 + D00*D10 - {size}/4*D20"),
            "transport" => format!("D01 + ({speed})*(1 + x^2*t/4)*D10 + ({other})*sin(D00)"),
            "periodic transport" => format!("D01 + ({speed})*D10 + ({other})*D00"),
            "wave" | "periodic wave" => format!("D02 - {size}*D20"),
            _ => format!("{size}*D20 + D02"),
        };
        let names = [([0, 0], "u"), ([1, 0], "u_x"), ([2, 0], "u_xx"), ([0, 1], "u_t"), ([0, 2], "u_tt")];
        let side = |is_known: bool| {
            names.iter().fold(operator.clone(), |text, &([i, j], name)| {
                let own = if is_known { solution.written([i, j], "x", "t") } else { name.into() };
                text.replace(&format!("D{i}{j}"), &own)
            })
        };
        let mut lines = vec![format!("{} = {}", side(false), side(true))];
        let at_time = |time: &str| format!("u(x, {time}) = {}", solution.written([0, 0], "x", time));
        lines.push(at_time(&times[0]));
        if kind == "Poisson" {
            lines.push(at_time(&times[1]));
        } else if kind.ends_with("wave") {
            lines.push(format!("u_t(x, {}) = {}", times[0], solution.written([0, 1], "x", &times[0])));
        }
        for (index, end) in ends.iter().enumerate() {
            let [value, slope] = [0, 1].map(|order| solution.written([order, 0], end, "t"));
            let weight = eighths(rng, -4, 24) * if index == 0 { -1.0 } else { 1.0 };
            lines.extend(match kind {
                "transport" if usize::from(is_leftward) != index => None,
                "periodic transport" if index == 1 => None,
                _ if period.is_some() => Some(format!("{0}({1}, t) = {0}({2}, t)", names[index].1, ends[0], ends[1])),
                "Robin" => Some(format!("u_x({end}, t) + ({weight})*u({end}, t) = {slope} + ({weight})*{value}")),
                _ if ["transport", "Poisson"].contains(&kind) || rng.random_bool(0.6) => {
                    Some(format!("u({end}, t) = {value}"))
                }
                _ => Some(format!("u_x({end}, t) = {slope}")),
            });
        }
        lines.extend([format!("x in [{}]", ends.join(", ")), format!("t in [{}]", times.join(", "))]);
        Self { text: lines.join("\n"), formula: solution.written([0, 0], "x", "t"), solution }
    }

    pub fn truth(&self, [x, t]: [f64; 2]) -> Real {
        let [a, k, p, w, q, b, c] = self.solution.numbers.map(real);
        let k = self.solution.period.map_or(k, |period| real(2.0) * Real::pi() / real(period));
        a * (k * real(x) + p).sin() * (w * real(t) + q).cos() + b * real(x) * real(x) * real(-t).exp() + c
    }
}
