//! The language's functions and powers, real and complex, composed from the tape's few operations.

use pinnbound_shared::problem::Function;

use crate::arithmetic::{Interval, Unary};
use crate::tape::{Builder, Id, Op};

/// A complex value as two nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Value {
    pub re: Id,
    pub im: Id,
}

impl Value {
    pub const ONE: Self = Self::real(Builder::ONE);

    pub const fn real(re: Id) -> Self {
        Self { re, im: Builder::ZERO }
    }

    pub fn as_real(self) -> Option<Id> {
        (self.im == Builder::ZERO).then_some(self.re)
    }

    pub fn map(self, mut change: impl FnMut(Id) -> Id) -> Self {
        Self { re: change(self.re), im: change(self.im) }
    }

    pub fn plus(self, other: Self, graph: &mut Builder) -> Self {
        Self { re: graph.add(self.re, other.re), im: graph.add(self.im, other.im) }
    }

    pub fn minus(self, other: Self, graph: &mut Builder) -> Self {
        Self { re: graph.subtract(self.re, other.re), im: graph.subtract(self.im, other.im) }
    }

    pub fn times(self, other: Self, graph: &mut Builder) -> Self {
        let pairs = [(self.re, other.re), (self.im, other.im), (self.re, other.im), (self.im, other.re)];
        let [reals, imaginaries, first, second] = pairs.map(|(a, b)| graph.multiply(a, b));
        Self { re: graph.subtract(reals, imaginaries), im: graph.add(first, second) }
    }

    pub fn over(self, divisor: Self, graph: &mut Builder) -> Self {
        let (numerator, divisor) = match divisor.as_real() {
            Some(real) => (self, real),
            None => (self.times(divisor.conjugate(graph), graph), divisor.squared_modulus(graph)),
        };
        Self { re: graph.divide(numerator.re, divisor), im: graph.divide_sparse(numerator.im, divisor) }
    }

    fn conjugate(self, graph: &mut Builder) -> Self {
        Self { re: self.re, im: graph.negate(self.im) }
    }

    fn squared_modulus(self, graph: &mut Builder) -> Id {
        let squares = self.map(|part| graph.apply(Unary::Square, part));
        graph.add(squares.re, squares.im)
    }

    fn modulus(self, graph: &mut Builder) -> Id {
        let square = self.squared_modulus(graph);
        graph.apply(Unary::Sqrt, square)
    }

    fn squared(self, graph: &mut Builder) -> Self {
        match self.as_real() {
            Some(real) => Self::real(graph.apply(Unary::Square, real)),
            None => self.times(self, graph),
        }
    }

    fn whole_power(self, exponent: u64, graph: &mut Builder) -> Self {
        match exponent {
            0 => Self::ONE,
            1 => self,
            _ if exponent.is_multiple_of(2) => self.whole_power(exponent / 2, graph).squared(graph),
            _ => self.whole_power(exponent - 1, graph).times(self, graph),
        }
    }

    /// A real base must not be negative unless the exponent is whole. A complex base takes the principal branch.
    pub fn power(self, exponent: Self, graph: &mut Builder) -> Self {
        let fixed = exponent.as_real().and_then(|exponent| graph.value(exponent));
        match (self.as_real(), fixed) {
            (_, Some(Interval { lo, hi })) if lo == hi && lo.fract() == 0.0 && lo.abs() <= 1e9 => {
                let power = self.whole_power(lo.abs() as u64, graph);
                if lo < 0.0 { Self::ONE.over(power, graph) } else { power }
            }
            (Some(base), Some(fixed)) if fixed == Interval::point(0.5) => Self::real(graph.apply(Unary::Sqrt, base)),
            (Some(base), Some(fixed)) => Self::real(graph.apply(Unary::Power(fixed), base)),
            (Some(base), None)
                if graph.value(base).is_some_and(|base| base.hi < 0.0) && exponent.is_whole(graph, 8) =>
            {
                let two = graph.number(2.0);
                let parity = modulo(exponent.re, two, graph);
                let twice = graph.scale(2.0, parity);
                let sign = graph.subtract(Builder::ONE, twice);
                Self::real(graph.negate(base)).power(exponent, graph).times(Self::real(sign), graph)
            }
            _ => self.ln(graph).times(exponent, graph).exp(graph),
        }
    }

    /// Whether the form alone, down to `depth`, shows a whole number, as in `(-1)^floor(t)`.
    fn is_whole(self, graph: &Builder, depth: usize) -> bool {
        let whole = |id| depth > 0 && Self::real(id).is_whole(graph, depth - 1);
        self.as_real().is_some_and(|id| match graph.op(id) {
            Op::Floor(_) => true,
            Op::Constant(range) => range.is_point() && range.lo.fract() == 0.0,
            Op::Negate(a) => whole(a),
            Op::Add(a, b) | Op::Subtract(a, b) | Op::Multiply(a, b) => whole(a) && whole(b),
            _ => false,
        })
    }

    pub fn exp(self, graph: &mut Builder) -> Self {
        let size = graph.apply(Unary::Exp, self.re);
        let turn = Self { re: graph.apply(Unary::Cos, self.im), im: graph.apply(Unary::Sin, self.im) };
        turn.map(|part| graph.multiply(size, part))
    }

    /// The angle is `2 atan(y / (|z| + x))`, which is undefined on the branch cut.
    fn ln(self, graph: &mut Builder) -> Self {
        if let Some(real) = self.as_real() {
            return Self::real(graph.apply(Unary::Ln, real));
        }
        let modulus = self.modulus(graph);
        let sum = graph.add(modulus, self.re);
        let tangent = graph.divide(self.im, sum);
        let half_angle = graph.apply(Unary::Atan, tangent);
        Self { re: graph.apply(Unary::Ln, modulus), im: graph.scale(2.0, half_angle) }
    }

    fn times_i(self, graph: &mut Builder) -> Self {
        Self { re: graph.negate(self.im), im: self.re }
    }

    /// `[sinh, cosh]`.
    fn hyperbolic(self, graph: &mut Builder) -> [Self; 2] {
        let (rising, falling) = (self.exp(graph), self.map(|part| graph.negate(part)).exp(graph));
        [rising.minus(falling, graph), rising.plus(falling, graph)].map(|sum| sum.map(|part| graph.scale(0.5, part)))
    }

    /// `[sin, cos]`.
    fn circular(self, graph: &mut Builder) -> [Self; 2] {
        if let Some(real) = self.as_real() {
            return [Unary::Sin, Unary::Cos].map(|function| Self::real(graph.apply(function, real)));
        }
        let [sinh, cosh] = self.times_i(graph).hyperbolic(graph);
        [sinh.times_i(graph).map(|part| graph.negate(part)), cosh]
    }
}

/// `None` if the function takes real arguments only and these are complex.
pub(super) fn call(function: Function, arguments: &[Value], graph: &mut Builder) -> Option<Value> {
    use Function as F;
    let (&x, &last) = (arguments.first()?, arguments.last()?);
    let of_reciprocal = |inner, graph: &mut Builder| call(inner, &[Value::ONE.over(x, graph)], graph);
    Some(match function {
        F::Exp => x.exp(graph),
        F::Ln => x.ln(graph),
        F::Log10 | F::Log2 => {
            let base = Value::real(graph.number(if function == F::Log2 { 2.0 } else { 10.0 })).ln(graph);
            x.ln(graph).over(base, graph)
        }
        F::Sqrt => x.power(Value::real(graph.number(0.5)), graph),
        F::Sin | F::Cos | F::Tan | F::Cot | F::Sec | F::Csc => ratio(function, x.circular(graph), graph),
        F::Tanh if x.as_real().is_some() => Value::real(graph.apply(Unary::Tanh, x.re)),
        F::Sinh | F::Cosh | F::Tanh | F::Coth | F::Sech | F::Csch => ratio(function, x.hyperbolic(graph), graph),
        F::Acot => of_reciprocal(F::Atan, graph)?,
        F::Asec => of_reciprocal(F::Acos, graph)?,
        F::Acsc => of_reciprocal(F::Asin, graph)?,
        F::Acoth => of_reciprocal(F::Atanh, graph)?,
        F::Asech => of_reciprocal(F::Acosh, graph)?,
        F::Acsch => of_reciprocal(F::Asinh, graph)?,
        F::Abs if x.as_real().is_none() => Value::real(x.modulus(graph)),
        // The part that is dropped may be all that shows a fault, as in `im(sqrt(-4))`.
        F::Re => Value::real(graph.push(Op::Given(x.re, x.im))),
        F::Im => Value::real(graph.push(Op::Given(x.im, x.re))),
        F::Conj => x.conjugate(graph),
        _ => Value::real(real_call(function, x.as_real()?, last.as_real()?, graph)?),
    })
}

fn ratio(function: Function, [sine, cosine]: [Value; 2], graph: &mut Builder) -> Value {
    use Function as F;
    match function {
        F::Sin | F::Sinh => sine,
        F::Cos | F::Cosh => cosine,
        F::Tan | F::Tanh => sine.over(cosine, graph),
        F::Cot | F::Coth => cosine.over(sine, graph),
        F::Sec | F::Sech => Value::ONE.over(cosine, graph),
        _ => Value::ONE.over(sine, graph),
    }
}

/// `y` is the second argument of the functions that take two.
fn real_call(function: Function, x: Id, y: Id, graph: &mut Builder) -> Option<Id> {
    use Function as F;
    let mirrored = |inner, graph: &mut Builder| {
        let (x, y) = (graph.negate(x), graph.negate(y));
        real_call(inner, x, y, graph).map(|result| graph.negate(result))
    };
    let (above, below) = (graph.add(Builder::ONE, x), graph.subtract(Builder::ONE, x));
    Some(match function {
        F::Cbrt => graph.apply(Unary::Cbrt, x),
        F::Atan => graph.apply(Unary::Atan, x),
        F::Asinh => graph.apply(Unary::Asinh, x),
        F::Erf => graph.apply(Unary::Erf, x),
        F::Erfc => {
            let erf = graph.apply(Unary::Erf, x);
            graph.subtract(Builder::ONE, erf)
        }
        // 2 atan(x / (1 + √(1 - x²))), which holds at ±1 too.
        F::Asin => {
            let product = graph.multiply(above, below);
            let root = graph.apply(Unary::Sqrt, product);
            let sum = graph.add(Builder::ONE, root);
            let tangent = graph.divide(x, sum);
            let half = graph.apply(Unary::Atan, tangent);
            graph.scale(2.0, half)
        }
        F::Acos => {
            let (right_angle, asin) =
                (graph.constant(Interval::PI * Interval::point(0.5)), real_call(F::Asin, x, y, graph)?);
            graph.subtract(right_angle, asin)
        }
        F::Acosh => {
            let excess = graph.subtract(x, Builder::ONE);
            let roots = [excess, above].map(|factor| graph.apply(Unary::Sqrt, factor));
            let sinh = graph.multiply(roots[0], roots[1]);
            graph.apply(Unary::Asinh, sinh)
        }
        F::Atanh => {
            let logarithms = [above, below].map(|factor| graph.apply(Unary::Ln, factor));
            let difference = graph.subtract(logarithms[0], logarithms[1]);
            graph.scale(0.5, difference)
        }
        F::Abs => graph.push(Op::Abs(x)),
        F::Step => graph.select(x, Builder::ZERO, Builder::ONE),
        F::Sign => {
            let (opposite, minus_one) = (graph.negate(x), graph.number(-1.0));
            let not_negative = graph.select(opposite, Builder::ONE, Builder::ZERO);
            graph.select(x, minus_one, not_negative)
        }
        F::Floor => graph.push(Op::Floor(x)),
        F::Ceil => mirrored(F::Floor, graph)?,
        F::Max => graph.push(Op::Max(x, y)),
        F::Min => mirrored(F::Max, graph)?,
        F::Mod => modulo(x, y, graph),
        _ => return None,
    })
}

fn modulo(x: Id, period: Id, graph: &mut Builder) -> Id {
    let quotient = graph.divide(x, period);
    let periods = graph.push(Op::Floor(quotient));
    let whole = graph.multiply(period, periods);
    graph.subtract(x, whole)
}
