//! Random problems whose solution is known, because the forcing and the conditions are made from it.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::hard_ends;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    FirstOrder,
    HigherOrder,
    System,
    Varying,
    /// Mixed orders, with varying leading coefficients.
    General,
    Rough,
    Stiff,
    Boundary,
    Nonlinear,
    /// With conditions at several points that may be nonlinear too, and a guess.
    NonlinearBoundary,
    /// Stiff, with conditions at both ends.
    Layer,
    /// With a pole at an end, and a forcing that has a removable one there.
    Singular,
    /// Large values from exact data, so that a bound can lie far below the spacing of the floats that are printed.
    Large,
}

pub const KINDS: [Kind; 13] = [
    Kind::FirstOrder,
    Kind::HigherOrder,
    Kind::System,
    Kind::Varying,
    Kind::General,
    Kind::Rough,
    Kind::Stiff,
    Kind::Boundary,
    Kind::Nonlinear,
    Kind::Large,
    Kind::NonlinearBoundary,
    Kind::Layer,
    Kind::Singular,
];

/// A decimal, which is seldom a float.
pub fn decimal(rng: &mut ChaCha8Rng, from: f64, to: f64) -> String {
    format!("({:.2})", rng.random_range(from..to))
}

/// A wave, an exponential, and perhaps a term whose highest derivative jumps.
struct Solution {
    order: usize,
    numbers: [String; 5],
    kink: Option<String>,
}

impl Solution {
    fn derivative(&self, order: usize, t: &str) -> String {
        let [a, frequency, phase, b, rate] = &self.numbers;
        let smooth = format!(
            "{a}*{frequency}^{order}*sin({frequency}*{t} + {phase} + {order}*pi/2) + {b}*{rate}^{order}*exp({rate}*{t})"
        );
        let (power, factor) = (self.order - order, (self.order - order + 1..=self.order).product::<usize>());
        let kink =
            self.kink.as_ref().map_or(String::new(), |at| format!(" + {factor}*({t} - {at})^{power}*sign({t} - {at})"));
        format!("({smooth}{kink})")
    }
}

struct Maker<'a> {
    rng: &'a mut ChaCha8Rng,
    kind: Kind,
    complex: bool,
}

impl Maker<'_> {
    fn number(&mut self, size: f64) -> String {
        let re = decimal(self.rng, -size, size);
        if self.complex { format!("({re} + {}*i)", decimal(self.rng, -size, size)) } else { re }
    }

    fn coefficient(&mut self) -> String {
        let (a, b, c) = (self.number(2.0), self.number(1.5), decimal(self.rng, 0.3, 3.0));
        let smooth = [format!("cos({c}*t)"), "t".into(), format!("1/({c} + t^2)"), format!("erf({c}*t)")];
        let rough = [
            format!("step(t - {c})"),
            format!("abs(sin({c}*t))"),
            format!("mod(t, {c})"),
            format!("sqrt(abs(t - {c}))"),
            "floor(t)".into(),
        ];
        let varying = if self.kind == Kind::Rough { &rough[..] } else { &smooth }.choose(self.rng).unwrap();
        let is_constant = match self.kind {
            Kind::FirstOrder | Kind::HigherOrder | Kind::System => true,
            Kind::Varying => false,
            _ => self.rng.random(),
        };
        if is_constant {
            if self.rng.random_ratio(1, 5) { "0".into() } else { a }
        } else {
            format!("({a} + {b}*{varying})")
        }
    }

    /// The left side of one equation, with `{unknown,order}` for each derivative.
    fn left_side(&mut self, own: usize, orders: &[usize]) -> String {
        let is_plain = !matches!(self.kind, Kind::General | Kind::Boundary);
        let leading = if is_plain { "1".to_owned() } else { format!("(2 + sin({}*t))", decimal(self.rng, 0.0, 2.0)) };
        let mut side = format!("{leading}*{{{own},{}}}", orders[own]);
        if self.kind == Kind::HigherOrder && self.rng.random() {
            // One root, repeated.
            let (root, order, mut binomial) = (self.number(2.0), orders[0], 1);
            for k in 1..=order {
                binomial = binomial * (order + 1 - k) / k;
                side += &format!(" + {binomial}*{root}^{k}*{{0,{}}}", order - k);
            }
            return side;
        }
        for (other, &order) in orders.iter().enumerate() {
            side.extend((0..order).map(|derivative| format!(" + {}*{{{other},{derivative}}}", self.coefficient())));
            if self.kind == Kind::General && other != own {
                side += &format!(" + {}*{{{other},{order}}}", decimal(self.rng, -0.4, 0.4));
            }
        }
        let other = self.rng.random_range(0..orders.len());
        match self.kind {
            Kind::Stiff if own == 0 => {
                let (exponent, varies) =
                    (self.rng.random_range(1..8), ["1", "1", "(2 + sin(t))"].choose(self.rng).unwrap());
                side += &format!(" + 1e{exponent}*{varies}*{{0,{}}}", orders[0] - 1);
                if self.rng.random_ratio(1, 4) {
                    side += &format!(" + {}*sin({{{other},0}})", decimal(self.rng, -1.0, 1.0));
                }
            }
            Kind::General if self.complex => side += &format!(" + conj({{{other},0}})"),
            Kind::Nonlinear | Kind::NonlinearBoundary => {
                let terms = ["{a}*{b}", "{a}^3", "sin({b})", "{a}*abs({b})", "1/(2 + abs({a})^2)"];
                let term = terms
                    .choose(self.rng)
                    .unwrap()
                    .replace("{a}", &format!("{{{own},0}}"))
                    .replace("{b}", &format!("{{{other},0}}"));
                side += &format!(" + {}*{term}", decimal(self.rng, -1.0, 1.0));
            }
            _ => {}
        }
        side
    }
}

fn large_problem(rng: &mut ChaCha8Rng) -> String {
    let unknowns = ["u", "v"][..rng.random_range(1..=2)].iter().map(|name| {
        let (start, slope) = (rng.random_range(1_i64 << 20..1 << 44), rng.random_range(-9..=9));
        format!("{name}' = {slope}; {name}(0) = {start}; exact {name} = {start} + ({slope})*t; ")
    });
    unknowns.collect::<String>() + "t in [0, 0.7]"
}

pub fn problem(kind: Kind, rng: &mut ChaCha8Rng) -> String {
    match kind {
        Kind::Large => return large_problem(rng),
        Kind::Layer => return hard_ends::layer(rng),
        Kind::Singular => return hard_ends::singular(rng),
        _ => {}
    }
    let orders: Vec<usize> = match kind {
        Kind::FirstOrder | Kind::Varying => vec![1],
        Kind::HigherOrder => vec![rng.random_range(2..=6)],
        Kind::System => vec![1; rng.random_range(2..=4)],
        _ => (0..rng.random_range(1..=2)).map(|_| rng.random_range(1..=2)).collect(),
    };
    let start: f64 = *[0.0, 0.0, -1.0, 0.1, -0.7].choose(rng).unwrap();
    let [start, middle, end] =
        [0.0, rng.random_range(0.2..0.4), rng.random_range(0.5..3.0)].map(|offset| format!("({:.2})", start + offset));
    let mut maker = Maker { complex: rng.random_ratio(1, 4), rng, kind };
    let solution = |&order: &usize| Solution {
        order,
        numbers: [
            maker.number(2.0),
            decimal(maker.rng, 0.2, 5.0),
            decimal(maker.rng, 0.0, 3.0),
            maker.number(1.0),
            decimal(maker.rng, -2.0, 1.0),
        ],
        kink: (kind == Kind::Rough).then(|| decimal(maker.rng, 0.0, 2.0)),
    };
    let solutions: Vec<Solution> = orders.iter().map(solution).collect();
    let name = |unknown: usize, order: usize| format!("{}{}", ["u", "v", "w", "z"][unknown], "'".repeat(order));
    let derivatives = |extra: usize| {
        orders
            .iter()
            .enumerate()
            .flat_map(move |(unknown, order)| (0..order + extra).map(move |order| (unknown, order)))
    };
    let fill = |side: &str, with: &dyn Fn(usize, usize) -> String| {
        derivatives(1).fold(side.to_owned(), |side, (unknown, order)| {
            side.replace(&format!("{{{unknown},{order}}}"), &with(unknown, order))
        })
    };
    let mut lines = vec![format!("t in [{start}, {end}]")];
    for own in 0..orders.len() {
        let side = maker.left_side(own, &orders);
        lines.push(format!(
            "{} = {}",
            fill(&side, &name),
            fill(&side, &|unknown, order| solutions[unknown].derivative(order, "t"))
        ));
        lines.push(format!("exact {} = {}", name(own, 0), solutions[own].derivative(0, "t")));
        if kind == Kind::NonlinearBoundary {
            lines.push(format!("guess {} = 1.002*{}", name(own, 0), solutions[own].derivative(0, "t")));
        }
    }
    let times = [&start, &start, &middle, &end];
    let origin = if kind == Kind::Stiff { &start } else { *times.choose(maker.rng).unwrap() };
    for (unknown, order) in derivatives(0) {
        let mut terms = vec![("1".to_owned(), order, origin)];
        let is_cubed = kind == Kind::NonlinearBoundary && maker.rng.random_ratio(1, 3);
        if matches!(kind, Kind::Boundary | Kind::NonlinearBoundary) {
            terms[0].2 = times.choose(maker.rng).unwrap();
            let (order, time) = (maker.rng.random_range(0..orders[unknown]), times.choose(maker.rng).unwrap());
            terms.push((maker.number(0.9), order, time));
        }
        let side = |with: &dyn Fn(usize, &str) -> String| {
            terms
                .iter()
                .map(|(factor, order, t)| format!("{factor}*{}", with(*order, t)))
                .collect::<Vec<_>>()
                .join(" + ")
                + &if is_cubed { format!(" + 0.1*({})^3", with(order, origin)) } else { String::new() }
        };
        lines.push(format!(
            "{} = {}",
            side(&|order, t| format!("{}{t}", name(unknown, order))),
            side(&|order, t| solutions[unknown].derivative(order, t))
        ));
    }
    lines.join("\n")
}
