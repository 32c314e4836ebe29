//! The language's functions and powers, real and complex, composed from an arithmetic's few operations.

use crate::problem::Function;

use super::arithmetic::{Arithmetic, Primitive};

/// A complex value as two reals of an arithmetic.
pub struct Value<A: Arithmetic> {
    /// The real part.
    pub re: A::Real,
    /// The imaginary part.
    pub im: A::Real,
}

impl<A: Arithmetic> Clone for Value<A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A: Arithmetic> Copy for Value<A> {}

impl<A: Arithmetic> Value<A> {
    pub(super) const ONE: Self = Self::real(A::ONE);

    /// With no imaginary part.
    pub const fn real(re: A::Real) -> Self {
        Self { re, im: A::ZERO }
    }

    /// The real part, if the imaginary one is known to be zero.
    pub fn as_real(self) -> Option<A::Real> {
        (self.im == A::ZERO).then_some(self.re)
    }

    pub(super) fn map(self, mut change: impl FnMut(A::Real) -> A::Real) -> Self {
        Self { re: change(self.re), im: change(self.im) }
    }

    pub(super) fn plus(self, other: Self, reals: &mut A) -> Self {
        Self { re: reals.add(self.re, other.re), im: reals.add(self.im, other.im) }
    }

    /// The difference.
    pub fn minus(self, other: Self, reals: &mut A) -> Self {
        Self { re: reals.subtract(self.re, other.re), im: reals.subtract(self.im, other.im) }
    }

    pub(super) fn times(self, other: Self, reals: &mut A) -> Self {
        let pairs = [(self.re, other.re), (self.im, other.im), (self.re, other.im), (self.im, other.re)];
        let [of_reals, of_imaginaries, first, second] = pairs.map(|(a, b)| reals.multiply(a, b));
        Self { re: reals.subtract(of_reals, of_imaginaries), im: reals.add(first, second) }
    }

    pub(super) fn over(self, divisor: Self, reals: &mut A) -> Self {
        let (numerator, divisor) = match divisor.as_real() {
            Some(real) => (self, real),
            None => (self.times(divisor.conjugate(reals), reals), divisor.squared_modulus(reals)),
        };
        Self { re: reals.divide(numerator.re, divisor), im: reals.divide_sparse(numerator.im, divisor) }
    }

    fn conjugate(self, reals: &mut A) -> Self {
        Self { re: self.re, im: reals.negate(self.im) }
    }

    fn squared_modulus(self, reals: &mut A) -> A::Real {
        let squares = self.map(|part| reals.apply(Primitive::Square, part));
        reals.add(squares.re, squares.im)
    }

    fn modulus(self, reals: &mut A) -> A::Real {
        let square = self.squared_modulus(reals);
        reals.apply(Primitive::Sqrt, square)
    }

    fn squared(self, reals: &mut A) -> Self {
        match self.as_real() {
            Some(real) => Self::real(reals.apply(Primitive::Square, real)),
            None => self.times(self, reals),
        }
    }

    fn whole_power(self, exponent: u64, reals: &mut A) -> Self {
        match exponent {
            0 => Self::ONE,
            1 => self,
            _ if exponent.is_multiple_of(2) => self.whole_power(exponent / 2, reals).squared(reals),
            _ => self.whole_power(exponent - 1, reals).times(self, reals),
        }
    }

    /// A real base must not be negative unless the exponent is whole. A complex base takes the principal branch.
    pub(super) fn power(self, exponent: Self, reals: &mut A) -> Self {
        let fixed = exponent.as_real().and_then(|exponent| reals.range(exponent));
        match (self.as_real(), fixed) {
            (_, Some([lo, hi])) if lo == hi && lo.fract() == 0.0 && lo.abs() <= 1e9 => {
                let power = self.whole_power(lo.abs() as u64, reals);
                if lo < 0.0 { Self::ONE.over(power, reals) } else { power }
            }
            (Some(base), Some([0.5, 0.5])) => Self::real(reals.apply(Primitive::Sqrt, base)),
            (Some(base), Some(fixed)) => Self::real(reals.power(base, fixed)),
            (Some(base), None)
                if reals.range(base).is_some_and(|[_, hi]| hi < 0.0)
                    && exponent.as_real().is_some_and(|real| reals.is_whole(real)) =>
            {
                let two = reals.number(2.0);
                let parity = modulo(exponent.re, two, reals);
                let twice = reals.scale(2.0, parity);
                let sign = reals.subtract(A::ONE, twice);
                Self::real(reals.negate(base)).power(exponent, reals).times(Self::real(sign), reals)
            }
            _ => self.ln(reals).times(exponent, reals).exp(reals),
        }
    }

    pub(super) fn exp(self, reals: &mut A) -> Self {
        let size = reals.apply(Primitive::Exp, self.re);
        let turn = Self { re: reals.apply(Primitive::Cos, self.im), im: reals.apply(Primitive::Sin, self.im) };
        turn.map(|part| reals.multiply(size, part))
    }

    /// The angle is `2 atan(y / (|z| + x))`, which is undefined on the branch cut.
    fn ln(self, reals: &mut A) -> Self {
        if let Some(real) = self.as_real() {
            return Self::real(reals.apply(Primitive::Ln, real));
        }
        let modulus = self.modulus(reals);
        let sum = reals.add(modulus, self.re);
        let tangent = reals.divide(self.im, sum);
        let half_angle = reals.apply(Primitive::Atan, tangent);
        Self { re: reals.apply(Primitive::Ln, modulus), im: reals.scale(2.0, half_angle) }
    }

    fn times_i(self, reals: &mut A) -> Self {
        Self { re: reals.negate(self.im), im: self.re }
    }

    /// `[sinh, cosh]`.
    fn hyperbolic(self, reals: &mut A) -> [Self; 2] {
        let (rising, falling) = (self.exp(reals), self.map(|part| reals.negate(part)).exp(reals));
        [rising.minus(falling, reals), rising.plus(falling, reals)].map(|sum| sum.map(|part| reals.scale(0.5, part)))
    }

    /// `[sin, cos]`.
    fn circular(self, reals: &mut A) -> [Self; 2] {
        if let Some(real) = self.as_real() {
            return [Primitive::Sin, Primitive::Cos].map(|function| Self::real(reals.apply(function, real)));
        }
        let [sinh, cosh] = self.times_i(reals).hyperbolic(reals);
        [sinh.times_i(reals).map(|part| reals.negate(part)), cosh]
    }
}

/// `None` if the function takes real arguments only and these are complex.
pub(super) fn call<A: Arithmetic>(function: Function, arguments: &[Value<A>], reals: &mut A) -> Option<Value<A>> {
    use Function as F;
    let (&x, &last) = (arguments.first()?, arguments.last()?);
    let of_reciprocal = |inner, reals: &mut A| call(inner, &[Value::ONE.over(x, reals)], reals);
    Some(match function {
        F::Exp => x.exp(reals),
        F::Ln => x.ln(reals),
        F::Log10 | F::Log2 => {
            let base = Value::real(reals.number(if function == F::Log2 { 2.0 } else { 10.0 })).ln(reals);
            x.ln(reals).over(base, reals)
        }
        F::Sqrt => x.power(Value::real(reals.number(0.5)), reals),
        F::Sin | F::Cos | F::Tan | F::Cot | F::Sec | F::Csc => ratio(function, x.circular(reals), reals),
        F::Tanh if x.as_real().is_some() => Value::real(reals.apply(Primitive::Tanh, x.re)),
        F::Sinh | F::Cosh | F::Tanh | F::Coth | F::Sech | F::Csch => ratio(function, x.hyperbolic(reals), reals),
        F::Acot => of_reciprocal(F::Atan, reals)?,
        F::Asec => of_reciprocal(F::Acos, reals)?,
        F::Acsc => of_reciprocal(F::Asin, reals)?,
        F::Acoth => of_reciprocal(F::Atanh, reals)?,
        F::Asech => of_reciprocal(F::Acosh, reals)?,
        F::Acsch => of_reciprocal(F::Asinh, reals)?,
        F::Abs if x.as_real().is_none() => Value::real(x.modulus(reals)),
        // The part that is dropped may be all that shows a fault, as in `im(sqrt(-4))`.
        F::Re => Value::real(reals.given(x.re, x.im)),
        F::Im => Value::real(reals.given(x.im, x.re)),
        F::Conj => x.conjugate(reals),
        _ => Value::real(real_call(function, x.as_real()?, last.as_real()?, reals)?),
    })
}

fn ratio<A: Arithmetic>(function: Function, [sine, cosine]: [Value<A>; 2], reals: &mut A) -> Value<A> {
    use Function as F;
    match function {
        F::Sin | F::Sinh => sine,
        F::Cos | F::Cosh => cosine,
        F::Tan | F::Tanh => sine.over(cosine, reals),
        F::Cot | F::Coth => cosine.over(sine, reals),
        F::Sec | F::Sech => Value::ONE.over(cosine, reals),
        _ => Value::ONE.over(sine, reals),
    }
}

/// `y` is the second argument of the functions that take two.
fn real_call<A: Arithmetic>(function: Function, x: A::Real, y: A::Real, reals: &mut A) -> Option<A::Real> {
    use Function as F;
    let mirrored = |inner, reals: &mut A| {
        let (x, y) = (reals.negate(x), reals.negate(y));
        real_call(inner, x, y, reals).map(|result| reals.negate(result))
    };
    let (above, below) = (reals.add(A::ONE, x), reals.subtract(A::ONE, x));
    Some(match function {
        F::Cbrt => reals.apply(Primitive::Cbrt, x),
        F::Atan => reals.apply(Primitive::Atan, x),
        F::Asinh => reals.apply(Primitive::Asinh, x),
        F::Erf => reals.apply(Primitive::Erf, x),
        F::Erfc => {
            let erf = reals.apply(Primitive::Erf, x);
            reals.subtract(A::ONE, erf)
        }
        // 2 atan(x / (1 + √(1 - x²))), which holds at ±1 too.
        F::Asin => {
            let product = reals.multiply(above, below);
            let root = reals.apply(Primitive::Sqrt, product);
            let sum = reals.add(A::ONE, root);
            let tangent = reals.divide(x, sum);
            let half = reals.apply(Primitive::Atan, tangent);
            reals.scale(2.0, half)
        }
        F::Acos => {
            let (right_angle, asin) = (reals.right_angle(), real_call(F::Asin, x, y, reals)?);
            reals.subtract(right_angle, asin)
        }
        F::Acosh => {
            let excess = reals.subtract(x, A::ONE);
            let roots = [excess, above].map(|factor| reals.apply(Primitive::Sqrt, factor));
            let sinh = reals.multiply(roots[0], roots[1]);
            // At -1 the second root is zero, which would hide the first.
            let sinh = reals.given(sinh, roots[0]);
            reals.apply(Primitive::Asinh, sinh)
        }
        F::Atanh => {
            let logarithms = [above, below].map(|factor| reals.apply(Primitive::Ln, factor));
            let difference = reals.subtract(logarithms[0], logarithms[1]);
            reals.scale(0.5, difference)
        }
        F::Abs => reals.abs(x),
        F::Step => reals.select(x, A::ZERO, A::ONE),
        F::Sign => {
            let (opposite, minus_one) = (reals.negate(x), reals.number(-1.0));
            let not_negative = reals.select(opposite, A::ONE, A::ZERO);
            reals.select(x, minus_one, not_negative)
        }
        F::Floor => reals.floor(x),
        F::Ceil => mirrored(F::Floor, reals)?,
        F::Max => reals.max(x, y),
        F::Min => mirrored(F::Max, reals)?,
        F::Mod => modulo(x, y, reals),
        _ => return None,
    })
}

fn modulo<A: Arithmetic>(x: A::Real, period: A::Real, reals: &mut A) -> A::Real {
    let quotient = reals.divide(x, period);
    let periods = reals.floor(quotient);
    let whole = reals.multiply(period, periods);
    reals.subtract(x, whole)
}
