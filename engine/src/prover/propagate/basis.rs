//! The paper's bound for constant coefficients (Liu, Huang and Protopapas 2022, sections 4.1 to 4.3 and appendix D).
//!
//! For any invertible `M`, the coordinates `w = M⁻¹ e` obey `w' = B w + M⁻¹ r` with `B = M⁻¹ A M`. So
//! `|w_i|' ≤ Re B_ii |w_i| + Σ_(j≠i) |B_ij| |w_j| + |(M⁻¹ r)_i|`, and the system with equality there bounds `|w|`.
//! The paper takes `M` from the Jordan form; here it is approximate, and `M⁻¹` and `B` are enclosed.

use nalgebra::DMatrix;

use super::comparison::{self, Comparison};
use super::flow::Flow;
use super::spectrum::{self, Complex, Spectrum};
use super::{Load, Response};
use crate::arithmetic::rounding::{length_up, up};
use crate::arithmetic::{Ball, BallMatrix, Enclosure, Interval, Magnitudes};
use crate::model::Model;
use crate::prover::envelope::Patch;
use crate::prover::peak::{Measure, peaks};

pub(in crate::prover) struct Basis {
    origin: f64,
    layout: Layout,
    /// `M⁻¹`, with each complex entry as a real block of two by two, and the moduli of those entries.
    inverse: BallMatrix,
    inverse_sizes: Magnitudes,
    /// The moduli in the rows of `M` that give the unknowns, and the 2-norm of those rows.
    readout: Magnitudes,
    readout_norm: f64,
    /// Toward later and toward earlier times, where the interval goes that way.
    flows: [Option<Flow>; 2],
    /// For display: cond(M) in the 2-norm, after scaling the columns.
    pub condition_number: f64,
}

/// The state as complex numbers: pairs of rows if the problem is linear over them, and single rows otherwise.
#[derive(Clone)]
struct Layout {
    rows: Vec<(usize, Option<usize>)>,
    /// The complex entries that make up each unknown.
    unknowns: Vec<Vec<usize>>,
}

impl Layout {
    fn new(model: &Model) -> Self {
        let stride = if model.holomorphic { 2 } else { 1 };
        let of_component = |c: usize| {
            (0..model.orders[c])
                .map(move |d| (model.offsets[c] + d, model.holomorphic.then(|| model.offsets[c + 1] + d)))
        };
        let rows: Vec<_> = (0..model.orders.len()).step_by(stride).flat_map(of_component).collect();
        let entries = |offsets: &[usize]| (0..rows.len()).filter(|&entry| offsets.contains(&rows[entry].0)).collect();
        Self { unknowns: model.offsets.chunks(model.parts()).map(entries).collect(), rows }
    }

    /// Real and imaginary parts in turn.
    fn interleaved<T: Copy>(&self, state: &[T], zero: T) -> Vec<T> {
        self.rows.iter().flat_map(|&(re, im)| [state[re], im.map_or(zero, |im| state[im])]).collect()
    }
}

/// The bases worth keeping for one matrix, with what the summary says about it.
pub(in crate::prover) struct Bases {
    /// For a single unknown: the chain of roots that gives exactly the paper's bound.
    pub chain: Option<Basis>,
    /// The tightest first.
    pub others: Vec<Basis>,
    pub roots: Vec<Complex>,
}

impl Basis {
    pub fn all(model: &Model, constants: &[Ball], origin: f64) -> Bases {
        let (layout, real) = (Layout::new(model), model.jacobian(constants.iter().copied()));
        let size = layout.rows.len();
        let entry = |i: usize, j: usize| {
            let ((re, im), (column, _)) = (layout.rows[i], layout.rows[j]);
            [real.get(re, column), im.map_or(Ball::ZERO, |im| real.get(im, column))]
        };
        let matrix = DMatrix::from_fn(size, size, |i, j| Complex::new(entry(i, j)[0].mid, entry(i, j)[1].mid));
        let enclosed = blocks(size, size, entry);
        let build = |basis: DMatrix<Complex>| Self::new(model, &layout, &enclosed, &basis, origin);
        let scales = spectrum::balance(&matrix.map(Complex::norm), 1.0 / model.length());
        let balanced = Spectrum::of(&matrix, &scales);
        let mut roots = balanced.as_ref().map(Spectrum::values).unwrap_or_default();
        let mut chain = None;
        if layout.unknowns == [[0]] && !roots.is_empty() {
            roots = spectrum::gathered(&roots);
            chain = build(spectrum::chain(&roots));
        }
        let mut candidates = Vec::new();
        if size > 1 {
            let plain =
                if scales.iter().all(|&scale| scale == 1.0) { None } else { Spectrum::of(&matrix, &vec![1.0; size]) };
            for spectrum in plain.iter().chain(&balanced) {
                candidates.extend([0.0, 30.0, 1e7].map(|limit| spectrum.decoupled(limit)));
            }
            candidates.dedup();
            candidates.push(DMatrix::identity(size, size));
        }
        let others = candidates.into_iter().filter_map(|basis| build(rescaled(basis))).collect();
        Bases { chain, others: worth_keeping(others, model), roots }
    }

    fn new(model: &Model, layout: &Layout, matrix: &BallMatrix, basis: &DMatrix<Complex>, origin: f64) -> Option<Self> {
        let size = basis.nrows();
        let exact = |entry: Complex| [entry.re, entry.im].map(Ball::exact);
        let enclosed = blocks(size, size, |i, j| exact(basis[(i, j)]));
        let inverse = enclosed.inverse()?;
        let transformed = inverse.times(&matrix.times(&enclosed));
        let flow = |sign: f64, longest: f64| {
            let diagonal: Vec<f64> =
                (0..size).map(|i| Interval::from(transformed.get(2 * i, 2 * i) * sign).hi).collect();
            if longest > 0.0 { Flow::new(&diagonal, &moduli(&transformed), up(longest)).map(Some) } else { Some(None) }
        };
        let values = layout.unknowns.concat();
        let rows = blocks(values.len(), size, |i, j| exact(basis[(values[i], j)]));
        let adjoint = BallMatrix::exact(rows.mid.transpose());
        let singular_values = basis.clone().try_svd(false, false, f64::EPSILON, 100 * size)?.singular_values;
        Some(Self {
            origin,
            layout: layout.clone(),
            inverse_sizes: moduli(&inverse),
            inverse,
            readout: moduli(&rows),
            // The 2-norm is the root of the spectral radius of M M*, which no other norm of that lies below.
            readout_norm: up(moduli(&rows.times(&adjoint)).norm().sqrt()),
            flows: [flow(1.0, model.end - origin)?, flow(-1.0, origin - model.start)?],
            condition_number: singular_values.max() / singular_values.min(),
        })
    }

    /// With `patches`, each coordinate is also held to the maxima of its own residual, as in the paper's appendix.
    pub fn respond(
        &self,
        model: &Model,
        load: &Load,
        patches: Option<&[Patch]>,
        times: &[f64],
        fill_between: bool,
    ) -> Response {
        let forcing = |rows: &Vec<f64>| {
            self.inverse_sizes.apply(&self.layout.rows.iter().map(|&(re, _)| rows[re]).collect::<Vec<_>>())
        };
        let mut forcings: Vec<Vec<f64>> = load.rows.iter().map(forcing).collect();
        if let Some(patches) = patches {
            let mut components = vec![None; model.states];
            (0..model.orders.len()).for_each(|component| components[model.last_row(component)] = Some(component));
            let components = self.layout.interleaved(&components, None);
            for row in 0..self.layout.rows.len() {
                let own: Vec<[Enclosure; 2]> =
                    patches.iter().map(|patch| self.own_residual(row, &components, patch)).collect();
                let cells = patches.iter().zip(&own).map(|(patch, parts)| (patch.cell, &parts[..]));
                for (forcing, peak) in forcings.iter_mut().zip(peaks(cells, Measure::MODULUS, &load.edges)) {
                    forcing[row] = forcing[row].min(peak);
                }
            }
        }
        comparison::respond(self, self.origin, load, &forcings, times, fill_between)
    }

    /// `components` says which component's residual, if any, each column of the inverse multiplies.
    fn own_residual(&self, row: usize, components: &[Option<usize>], patch: &Patch) -> [Enclosure; 2] {
        [2 * row, 2 * row + 1].map(|row| {
            let term = |(column, component): (usize, &Option<usize>)| {
                Some((self.inverse.get(row, column), &patch.residual[(*component)?]))
            };
            Enclosure::combination(components.iter().enumerate().filter_map(term))
        })
    }
}

impl Comparison for Basis {
    fn unknowns(&self) -> usize {
        self.layout.unknowns.len()
    }

    fn impulse(&self, jump: &[Ball]) -> Vec<f64> {
        let coordinates = self.inverse.apply(&self.layout.interleaved(jump, Ball::ZERO));
        coordinates.chunks(2).map(|parts| length_up(&[parts[0].magnitude(), parts[1].magnitude()])).collect()
    }

    fn advance(&self, b: &mut Vec<f64>, forcing: &[f64], from: f64, to: f64, highest: Option<&mut [f64]>) {
        let length = (Interval::point(to) - Interval::point(from)).abs();
        let flow = self.flows[usize::from(to < from)].as_ref();
        let unbounded = || vec![f64::INFINITY; b.len()];
        let next = flow.map_or_else(unbounded, |flow| flow.advance(b, forcing, length));
        match highest {
            // A single equation's solution is monotonic.
            Some(highest) if b.len() == 1 => [&*b, &next].into_iter().for_each(|end| comparison::raise(highest, end)),
            Some(highest) => comparison::raise(
                highest,
                &flow.map_or_else(unbounded, |flow| flow.highest_within(b, forcing, length.hi)),
            ),
            None => {}
        }
        *b = next;
    }

    fn read(&self, b: &[f64]) -> Vec<f64> {
        let values = self.readout.apply(b);
        let parts = self.layout.unknowns[0].len();
        values.chunks(parts).map(length_up).chain([up(self.readout_norm * length_up(b))]).collect()
    }
}

/// A complex matrix as a real one that acts on real and imaginary parts in turn.
pub(super) fn blocks(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> [Ball; 2]) -> BallMatrix {
    BallMatrix::from_fn(2 * rows, 2 * columns, |i, j| {
        let [re, im] = entry(i / 2, j / 2);
        [[re, -im], [im, re]][i % 2][j % 2]
    })
}

pub(super) fn moduli(blocks: &BallMatrix) -> Magnitudes {
    Magnitudes::from_fn(blocks.mid.nrows() / 2, blocks.mid.ncols() / 2, |i, j| {
        length_up(&[blocks.get(2 * i, 2 * j).magnitude(), blocks.get(2 * i + 1, 2 * j).magnitude()])
    })
}

/// Gives each column of `M` the length of the matching row of `M⁻¹`, which minimises cond(M) in the Frobenius norm.
fn rescaled(mut basis: DMatrix<Complex>) -> DMatrix<Complex> {
    if let Some(inverse) = basis.clone().lu().try_inverse() {
        for (mut column, row) in basis.column_iter_mut().zip(inverse.row_iter()) {
            column *= Complex::from((row.norm() / column.norm()).sqrt());
        }
    }
    basis
}

/// Drops each basis that, for a residual of size one, is nowhere clearly tighter than those kept before it.
fn worth_keeping(bases: Vec<Basis>, model: &Model) -> Vec<Basis> {
    let profile = |basis: &Basis| {
        let reaches = (0..8)
            .flat_map(|k| [model.start, model.end].map(|end| basis.origin + (end - basis.origin) / 3_f64.powi(k)));
        let forcing: Vec<f64> = basis.inverse_sizes.rows().map(length_up).collect();
        let bound = |t: f64| {
            let mut b = vec![0.0; forcing.len()];
            basis.advance(&mut b, &forcing, basis.origin, t, None);
            let row = basis.read(&b);
            length_up(&row[..row.len() - 1]).min(row[row.len() - 1])
        };
        reaches.filter(|&t| t != basis.origin).map(bound).collect::<Vec<f64>>()
    };
    let mut ranked: Vec<(Vec<f64>, Basis)> = bases.into_iter().map(|basis| (profile(&basis), basis)).collect();
    ranked.sort_by(|a, b| length_up(&a.0).total_cmp(&length_up(&b.0)));
    let mut best = vec![f64::INFINITY; 16];
    ranked.retain(|(profile, _)| {
        let improves = profile.iter().zip(&best).any(|(own, best)| 1.005 * own < *best);
        if improves {
            best.iter_mut().zip(profile).for_each(|(best, own)| *best = best.min(*own));
        }
        improves
    });
    ranked.into_iter().map(|(_, basis)| basis).collect()
}
