//! The paper's bound for constant coefficients (Liu, Huang and Protopapas 2022, sections 4.1 to 4.3 and appendix D).
//!
//! Lemma 4. For any invertible `M`, the coordinates `w = M⁻¹ e` obey `w' = B w + M⁻¹ r` with `B = M⁻¹ A M`. So
//! `|w_i|' ≤ Re B_ii |w_i| + Σ_(j≠i) |B_ij| |w_j| + |(M⁻¹ r)_i|`, and the system with equality there bounds `|w|`.
//! The paper takes `M` from the Jordan form; here it is a guess, and `M⁻¹` and `B` are enclosed.

use nalgebra::DMatrix;
use num_complex::Complex64;
use pinnbound_enclose::{Ball, BallMatrix, BoundMatrix, BoundVector, Interval, TaylorModel, UpperBound};

use super::comparison::{self, ComparisonSystem};
use super::complex::{blocks, exact_blocks, growth_rates, moduli};
use super::flow::Flow;
use crate::guess::{bases, spectrum};
use crate::model::Model;
use crate::ode::error_bounds::{ErrorBounds, ErrorProfile, Query};
use crate::ode::maxima::{SystemNorm, maxima};
use crate::ode::residual::ResidualCell;
use crate::ode::sources::ErrorSources;
use crate::tiling::{BothWays, Direction};

/// The bases worth keeping for one matrix.
pub(in crate::ode) struct ConstantCoefficients {
    /// For a single unknown: the Newton basis of its roots, which gives exactly the paper's bound.
    newton: Option<Basis>,
    /// The tightest first.
    others: Vec<Basis>,
    /// Approximate, for display.
    pub roots: Vec<Complex64>,
}

pub(in crate::ode) struct Basis {
    origin: f64,
    layout: Layout,
    /// `M⁻¹` in blocks, and the moduli of its entries.
    inverse: BallMatrix,
    inverse_moduli: BoundMatrix,
    /// The moduli in the rows of `M` that give the unknowns, and the 2-norm of those rows.
    readout: BoundMatrix,
    readout_norm: UpperBound,
    /// Absent where the interval does not go that way.
    flows: BothWays<Option<Flow>>,
    /// For display.
    condition_number: f64,
}

/// The state as complex numbers: pairs of rows if the problem is linear over them, and single rows otherwise.
#[derive(Clone)]
struct Layout {
    entries: Vec<Rows>,
    /// For each unknown in turn, the entries that make it up.
    of_unknowns: Vec<usize>,
    unknowns: usize,
}

/// Where one complex entry stands in the state.
#[derive(Clone, Copy)]
struct Rows {
    re: usize,
    im: Option<usize>,
}

impl Layout {
    fn new(model: &Model) -> Self {
        let mut entries = Vec::new();
        let mut of_unknowns = Vec::new();
        for component in (0..model.orders.len()).step_by(if model.holomorphic { 2 } else { 1 }) {
            of_unknowns.push(entries.len());
            entries.extend((0..model.orders[component]).map(|derivative| Rows {
                re: model.offsets[component] + derivative,
                im: model.holomorphic.then(|| model.offsets[component + 1] + derivative),
            }));
        }
        Self { entries, of_unknowns, unknowns: model.unknowns() }
    }

    /// Real and imaginary parts in turn.
    fn interleaved<T: Copy>(&self, state: &[T], zero: T) -> Vec<T> {
        self.entries.iter().flat_map(|rows| [state[rows.re], rows.im.map_or(zero, |im| state[im])]).collect()
    }
}

impl ConstantCoefficients {
    /// `None` unless the coefficients are constant and some basis can be enclosed.
    pub fn new(model: &Model, origin: f64) -> Option<Self> {
        let real = model.jacobian(model.constants.as_ref()?.iter().copied());
        let layout = Layout::new(model);
        let size = layout.entries.len();
        let entry = |i: usize, j: usize| {
            let Rows { re, im } = layout.entries[i];
            let column = layout.entries[j].re;
            [real.get(re, column), im.map_or(Ball::ZERO, |im| real.get(im, column))]
        };
        let midpoints = DMatrix::from_fn(size, size, |i, j| Complex64::new(entry(i, j)[0].mid, entry(i, j)[1].mid));
        let matrix = blocks(size, size, entry);
        let enclose = |basis: &DMatrix<Complex64>| Basis::new(model, &layout, &matrix, basis, origin);

        let mut guesses = bases::for_constant_matrix(&midpoints, model.length());
        let mut newton = None;
        if layout.of_unknowns == [0] && !guesses.roots.is_empty() {
            guesses.roots = spectrum::gathered(&guesses.roots);
            newton = enclose(&spectrum::newton_basis(&guesses.roots, 1.0 / model.length()));
        }
        let others = worth_keeping(guesses.bases.iter().filter_map(enclose), model);
        (newton.is_some() || !others.is_empty()).then_some(Self { newton, others, roots: guesses.roots })
    }

    /// The likely tightest first.
    pub fn bases(&self) -> impl Iterator<Item = &Basis> {
        self.others.iter().chain(&self.newton)
    }

    /// Of a system's tightest basis.
    pub fn condition_number(&self) -> Option<f64> {
        self.others.first().filter(|_| self.newton.is_none()).map(|basis| basis.condition_number)
    }

    /// The paper's bound where it has one that is finite, and otherwise the best of all bases.
    pub fn bound_error(
        &self,
        model: &Model,
        sources: &ErrorSources,
        cells: Option<&[ResidualCell]>,
        query: Query,
    ) -> Option<ErrorProfile> {
        let papers = self.newton.as_ref().map(|basis| basis.bound_error(model, sources, None, query));
        if papers.as_ref().is_some_and(|profile| profile.is_finite(query.times)) {
            return papers;
        }
        let others = self.others.iter().map(|basis| basis.bound_error(model, sources, cells, query));
        others.chain(papers).reduce(ErrorProfile::tighter)
    }
}

impl Basis {
    fn new(
        model: &Model,
        layout: &Layout,
        matrix: &BallMatrix,
        basis: &DMatrix<Complex64>,
        origin: f64,
    ) -> Option<Self> {
        let enclosed = exact_blocks(basis);
        let inverse = enclosed.inverse()?;
        let transformed = inverse.times(&matrix.times(&enclosed));
        let flow = |direction: Direction, end: f64| match end == origin {
            true => Some(None),
            false => {
                let longest = UpperBound::difference(end, origin).get();
                Flow::new(&growth_rates(&transformed, direction), &moduli(&transformed), longest).map(Some)
            }
        };
        let rows = exact_blocks(&basis.select_rows(&layout.of_unknowns));
        let adjoint = BallMatrix::exact(rows.mid.transpose());
        Some(Self {
            origin,
            layout: layout.clone(),
            inverse_moduli: moduli(&inverse),
            readout: moduli(&rows),
            // The 2-norm is the root of the spectral radius of M M*, which no other norm of that lies below.
            readout_norm: moduli(&rows.times(&adjoint)).norm().sqrt(),
            flows: BothWays {
                forward: flow(Direction::Forward, model.end)?,
                backward: flow(Direction::Backward, model.start)?,
            },
            condition_number: bases::condition_number(basis)?,
            inverse,
        })
    }

    /// With `cells`, each coordinate is also held to the maxima of its own residual, as in the paper's appendix.
    pub fn bound_error(
        &self,
        model: &Model,
        sources: &ErrorSources,
        cells: Option<&[ResidualCell]>,
        query: Query,
    ) -> ErrorProfile {
        let forcing = |residual: &BoundVector| {
            let entries: BoundVector = self.layout.entries.iter().map(|rows| residual[rows.re]).collect();
            self.inverse_moduli.apply(&entries)
        };
        let mut forcings: Vec<BoundVector> = sources.residuals.iter().map(forcing).collect();
        if let Some(cells) = cells {
            for coordinate in 0..self.layout.entries.len() {
                let own = self.residual_maxima(model, coordinate, cells, &sources.edges);
                for (forcing, &maximum) in forcings.iter_mut().zip(own.iter()) {
                    forcing[coordinate] = forcing[coordinate].min(maximum);
                }
            }
        }
        comparison::bound_error(self, self.origin, sources, &forcings, query)
    }

    /// The maxima of `|(M⁻¹ r)_i|` between the edges.
    fn residual_maxima(&self, model: &Model, i: usize, cells: &[ResidualCell], edges: &[f64]) -> BoundVector {
        // Which component's residual, if any, each column of the inverse multiplies.
        let mut components = vec![None; model.states];
        (0..model.orders.len()).for_each(|component| components[model.last_row(component)] = Some(component));
        let components = self.layout.interleaved(&components, None);
        let part = |row: usize, cell: &ResidualCell| {
            let term = |(column, component): (usize, &Option<usize>)| {
                Some((self.inverse.get(row, column), &cell.residual[(*component)?]))
            };
            TaylorModel::combination(components.iter().enumerate().filter_map(term))
        };
        let parts: Vec<[TaylorModel; 2]> =
            cells.iter().map(|cell| [part(2 * i, cell), part(2 * i + 1, cell)]).collect();
        maxima(cells.iter().zip(&parts).map(|(own, parts)| (own.cell, &parts[..])), SystemNorm::MODULUS, edges)
    }

    /// The bound at a few times for a residual of size one, to compare bases by.
    fn unit_response(&self, model: &Model) -> BoundVector {
        let toward = |end: f64, k: i32| self.origin + (end - self.origin) / 3_f64.powi(k);
        let times = (0..8).flat_map(|k| [toward(model.start, k), toward(model.end, k)]);
        let forcing: BoundVector = self.inverse_moduli.rows().map(UpperBound::length).collect();
        let bound = |t: f64| {
            let mut b = BoundVector::zeros(forcing.len());
            self.advance(&mut b, &forcing, self.origin, t, None);
            let bounds = self.read(&b);
            UpperBound::length(&bounds.per_unknown).min(bounds.norm)
        };
        times.filter(|&t| t != self.origin).map(bound).collect()
    }
}

impl ComparisonSystem for Basis {
    fn unknowns(&self) -> usize {
        self.layout.unknowns
    }

    fn impulse(&self, jump: &[Ball]) -> BoundVector {
        let coordinates = self.inverse.apply(&self.layout.interleaved(jump, Ball::ZERO));
        coordinates.chunks(2).map(|parts| UpperBound::length(&[parts[0].bound(), parts[1].bound()])).collect()
    }

    fn advance(
        &self,
        b: &mut BoundVector,
        forcing: &BoundVector,
        from: f64,
        to: f64,
        highest: Option<&mut BoundVector>,
    ) {
        let length = (Interval::point(to) - Interval::point(from)).abs();
        let flow = self.flows.get(Direction::of(from, to)).as_ref();
        let unbounded = || BoundVector::filled(b.len(), UpperBound::NONE);
        let next = flow.map_or_else(unbounded, |flow| flow.advance(b, forcing, length));
        match highest {
            // A single equation's solution is monotonic.
            Some(highest) if b.len() == 1 => highest.raise(&[b[0].max(next[0])]),
            Some(highest) => {
                highest.raise(&flow.map_or_else(unbounded, |flow| flow.highest_within(b, forcing, length.hi)))
            }
            None => {}
        }
        *b = next;
    }

    fn read(&self, b: &BoundVector) -> ErrorBounds {
        let entries = self.readout.apply(b);
        ErrorBounds {
            per_unknown: entries.chunks(entries.len() / self.layout.unknowns).map(UpperBound::length).collect(),
            norm: (self.readout_norm * UpperBound::length(b)).up(),
        }
    }
}

/// Drops each basis that is nowhere clearly tighter than those kept before it.
fn worth_keeping(bases: impl Iterator<Item = Basis>, model: &Model) -> Vec<Basis> {
    let mut ranked: Vec<(BoundVector, Basis)> = bases.map(|basis| (basis.unit_response(model), basis)).collect();
    ranked.sort_by(|a, b| UpperBound::length(&a.0).get().total_cmp(&UpperBound::length(&b.0).get()));
    let mut best = BoundVector::filled(16, UpperBound::NONE);
    ranked.retain(|(response, _)| {
        let improves = response.iter().zip(best.iter()).any(|(own, best)| 1.005 * own.get() < best.get());
        if improves {
            best.iter_mut().zip(response.iter()).for_each(|(best, &own)| *best = best.min(own));
        }
        improves
    });
    ranked.into_iter().map(|(_, basis)| basis).collect()
}
