//! What it changes that the model has no right side on the sliver at a singular end.
//!
//! Lemma 24. The regular solution is `T + τⁿ⁻ʲ⁺ᵖ z_j` with a bounded `z`, and `τ z' = G(τ, x₀, z)`. If the comparison system of
//! `∂G/∂z` decays, there is exactly one such `z`, and `|z| ≤ W |G(τ, x₀, 0)|`. Past the sliver, that solution is the model's from a
//! state `x₀ + ε(x₀)`, where `ε` is small and changes little with `x₀`.

use nalgebra::DMatrix;
use num_complex::Complex64;
use pinnbound_enclose::{Ball, BallMatrix, BoundMatrix, BoundVector, Interval, Jet, Switching, UpperBound};

use super::propagate::{blocks, exact_blocks, growth_rates, moduli};
use crate::guess::spectrum::SchurForm;
use crate::model::{Model, Rate, SingularEnd};
use crate::stop::Stop;
use crate::tiling::Direction;

/// A free motion of `z` that decays more slowly than `1/τ` leaves the state continuous. The conditions would then allow
/// further solutions, which are not regular. The proof does not depend on this limit.
const SLOWEST_RATE: f64 = -1.0 + 1e-6;

/// Keeps every box wider than a point, so that its jets see a kink.
const FLOOR: f64 = 1e-200;
const MOST_ATTEMPTS: usize = 8;

/// For every state at the end within some box.
pub(super) struct Sliver {
    /// At least `|ε|`, also for a shorter sliver.
    pub shift: BoundVector,
    /// `ε` changes by at most this times the state's change.
    pub per_state: BoundMatrix,
}

/// `G` over a box: its value, and its derivatives by the end's state and by `z`.
struct Field {
    value: BoundVector,
    by_state: BallMatrix,
    by_z: BallMatrix,
}

impl Sliver {
    /// For a linear problem, `per_state` holds for every state.
    pub fn new(model: &Model, end: &SingularEnd, state: &[Ball]) -> Result<Self, Stop> {
        let n = model.states;
        let at_rest = Field::new(model, end, state, &BoundVector::zeros(n))?.value;
        let mut z = at_rest.clone();
        for _ in 0..MOST_ATTEMPTS {
            let room = BoundVector::filled(n, UpperBound::of(2.0 * z.norm().get() + FLOOR));
            let field = Field::new(model, end, state, &room)?;
            let gain = gain(&field.by_z)?;
            z = gain.apply(&at_rest);
            if z.iter().zip(room.iter()).all(|(z, room)| z < room) {
                let to_shift = to_shift(model, end);
                let per_state = to_shift.times(&gain).times(&field.by_state.bounds());
                return Ok(Self { shift: to_shift.apply(&z), per_state });
            }
        }
        Err(Stop::SingularEnd)
    }

    /// A box around `given` that holds `x₀` if that holds `x₀ + ε(x₀)`, and the other way round, with the sliver for it.
    pub fn around(model: &Model, end: &SingularEnd, given: &[Ball]) -> Result<(Vec<Ball>, Self), Stop> {
        let mut shift = BoundVector::zeros(model.states);
        for _ in 0..MOST_ATTEMPTS {
            let room: BoundVector = shift.iter().map(|&distance| (UpperBound::of(2.0) * distance).up()).collect();
            let state: Vec<Ball> = given.iter().zip(room.iter()).map(|(x, &by)| x.widened_by(by)).collect();
            let sliver = Self::new(model, end, &state)?;
            if sliver.shift.iter().zip(room.iter()).all(|(shift, room)| shift < room) {
                sliver.spreading()?;
                return Ok((state, sliver));
            }
            shift = sliver.shift;
        }
        Err(Stop::SingularEnd)
    }

    /// `ε` changes by at most this times the change of `x₀ + ε`. That it exists also makes that map one to one.
    pub fn spreading(&self) -> Result<BoundMatrix, Stop> {
        self.per_state.geometric_tail().ok_or(Stop::SingularEnd)
    }

    /// At least how far each row of the true solution lies from the model's on the sliver. Both are polynomials `T` there,
    /// from states that differ by at most `2 |ε|`.
    pub fn gap(&self, model: &Model, end: &SingularEnd) -> BoundVector {
        let powers = within_components(model, |row, higher, _| power(end, higher - row));
        powers.scaled(UpperBound::of(2.0)).apply(&self.shift)
    }
}

impl Field {
    fn new(model: &Model, end: &SingularEnd, state: &[Ball], z: &[UpperBound]) -> Result<Self, Stop> {
        let n = model.states;
        let zero = BallMatrix::from_fn(n, n, |_, _| Ball::ZERO);
        let mut field = Self { value: BoundVector::zeros(n), by_state: zero.clone(), by_z: zero };
        let ranges = state.iter().copied().chain(z.iter().map(|size| Ball::around_zero(size.get())));
        let constants: Vec<Jet> = ranges.map(|own| Jet::constant(own.into())).collect::<Result<_, _>>()?;
        for (component, rate) in end.rates.iter().enumerate() {
            let last = model.last_row(component);
            let (value, slopes) = enclose(rate, end, &constants).ok_or(Stop::SingularEnd)?;
            field.value[last] = value.bound();
            for (&input, slope) in rate.inputs.iter().zip(slopes) {
                let matrix = if input < n { &mut field.by_state } else { &mut field.by_z };
                matrix.set(last, input % n, slope.into());
            }
            for row in model.offsets[component]..=last {
                field.by_z.set(
                    row,
                    row,
                    field.by_z.get(row, row) - Ball::exact((last + 1 - row + rate.flatness) as f64),
                );
            }
        }
        model.shifts().for_each(|(row, next)| field.by_z.set(row, next, Ball::ONE));
        Ok(field)
    }
}

/// The ranges of one component of `Φ` and of its derivatives. `None` unless its parts are smooth.
fn enclose(rate: &Rate, end: &SingularEnd, constants: &[Jet]) -> Option<(Interval, Vec<Interval>)> {
    let inputs = [&[Jet::time(end.cell(), rate.order + 2)], constants].concat();
    let parts = rate.parts.jets(&inputs, Switching::Exact).ok()?;
    let range = |part: &Jet| Some(part.without_zero(rate.order).ok().filter(Jet::is_smooth)?.range());
    let parts: Vec<Interval> = parts.iter().map(range).collect::<Option<_>>()?;
    let value = parts[0].divided_by(parts[1])?;
    let slope = |pair: &[Interval]| (pair[0] - value * pair[1]).divided_by(parts[1]);
    Some((value, parts[2..].chunks(2).map(slope).collect::<Option<_>>()?))
}

/// `W = |M| (-C)⁻¹ |M⁻¹|`, where `C` is the comparison matrix of Lemma 4 in a basis `M`.
fn gain(matrix: &BallMatrix) -> Result<BoundMatrix, Stop> {
    let n = matrix.mid.nrows();
    let complex = DMatrix::from_fn(n, n, |i, j| Complex64::from(matrix.mid[(i, j)]));
    let form = SchurForm::of(&complex, &vec![1.0; n]).ok_or(Stop::SingularEnd)?;
    if form.values().iter().any(|value| value.re > SLOWEST_RATE) {
        return Err(Stop::FreeAtSingularEnd);
    }
    let basis = exact_blocks(&form.vectors);
    let inverse = basis.inverse().ok_or(Stop::SingularEnd)?;
    let in_basis = inverse.times(&blocks(n, n, |i, j| [matrix.get(i, j), Ball::ZERO]).times(&basis));
    let (rates, sizes) = (growth_rates(&in_basis, Direction::Forward), moduli(&in_basis));
    if !rates.iter().all(|&rate| rate < 0.0) {
        return Err(Stop::SingularEnd);
    }
    let over_rates = |own: &BoundMatrix| BoundMatrix::from_fn(n, n, |i, j| own.get(i, j).over(-rates[i]).up());
    let coupling = BoundMatrix::from_fn(n, n, |i, j| if i == j { UpperBound::ZERO } else { sizes.get(i, j) });
    let tail = over_rates(&coupling).geometric_tail().ok_or(Stop::SingularEnd)?;
    Ok(moduli(&basis).times(&tail.plus(&BoundMatrix::identity(n))).times(&over_rates(&moduli(&inverse))))
}

/// From `|z|` to `|ε|`, where `ε_j = τⁿ⁻ʲ⁺ᵖ Σ_(i≥j) ± z_i / (i - j)!`.
fn to_shift(model: &Model, end: &SingularEnd) -> BoundMatrix {
    within_components(model, |row, _, component| {
        power(end, model.last_row(component) + 1 - row + end.rates[component].flatness)
    })
}

/// A matrix that ties each row to itself and its derivatives. `entry` also gets their component.
fn within_components(model: &Model, entry: impl Fn(usize, usize, usize) -> UpperBound) -> BoundMatrix {
    BoundMatrix::from_fn(model.states, model.states, |row, higher| {
        let component = model.offsets.partition_point(|&offset| offset <= row) - 1;
        if (row..=model.last_row(component)).contains(&higher) {
            entry(row, higher, component)
        } else {
            UpperBound::ZERO
        }
    })
}

/// Of the sliver's width.
fn power(end: &SingularEnd, exponent: usize) -> UpperBound {
    (0..exponent).fold(UpperBound::ONE, |product, _| (product * UpperBound::of(end.cell().radius)).up())
}
