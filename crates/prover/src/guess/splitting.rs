//! A frame that sets a stiff equation's fast modes apart from its slow ones over one long step.
//!
//! The step's variable `s` runs from -1 to 1. The frame `Y` and the rates `U` are polynomials with `Y' + Y U ≈ A Y`.
//! `U` has a block for each cluster of fast modes, and is zero for the slow ones, whose columns are solutions.

use std::ops::Range;

use nalgebra::{DMatrix, DVector, Dyn, LU};
use num_complex::Complex64 as Complex;
use pinnbound_checkpoint::checkpoint;

use super::spectrum::{SchurForm, balance};

/// A mode is slow up to this rate, and fast from that real part on. A step is too long for any in between.
const SLOW: f64 = 0.3;
const FAST: f64 = 8.0;

/// From initial values nothing has to vanish within one step, so a mode that decays at this rate is fast too.
const DAMPED: f64 = -1.0;

/// Fast modes share a block unless their rates differ by this share.
const APART: f64 = 0.3;

const TERMS: usize = 15;
const MOST_SWEEPS: usize = 14;
const SETTLED: f64 = 1e-15;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mode {
    Growing,
    Slow,
    Decaying,
}

/// Columns of the frame that belong together.
pub(crate) struct Block {
    pub mode: Mode,
    pub size: usize,
}

pub(crate) struct SplitFrame {
    /// In the order of the columns, with the fastest growth first.
    pub blocks: Vec<Block>,
    /// The coefficients of `Y` and of `U`.
    pub frame: Vec<DMatrix<f64>>,
    pub rates: Vec<DMatrix<f64>>,
}

/// Why a step has no frame.
pub(crate) enum Unsplit {
    /// One of this share of its length may have one.
    TooLong(f64),
    NoFastModes,
}

impl SplitFrame {
    /// From the coefficients of `A`.
    pub fn new(matrix: &[DMatrix<f64>], is_for_shooting: bool) -> Result<Self, Unsplit> {
        let (blocks, basis) = modes(&matrix[0], if is_for_shooting { -FAST } else { DAMPED })?;
        let inverse = basis.clone().lu().try_inverse().ok_or(Unsplit::NoFastModes)?;
        let in_basis: Vec<DMatrix<f64>> = matrix.iter().map(|term| &inverse * (term * &basis)).collect();
        let ranges = ranges(&blocks);
        let Decoupling { mut change, rates } = Decoupling::new(&in_basis, &ranges).ok_or(Unsplit::TooLong(0.4))?;
        if let Some(slow) = blocks.iter().position(|block| block.mode == Mode::Slow) {
            follow_solutions(&mut change, &rates, ranges[slow].clone());
        }
        Ok(Self { blocks, frame: change.iter().map(|term| &basis * term).collect(), rates })
    }
}

fn ranges(blocks: &[Block]) -> Vec<Range<usize>> {
    let next = |start: &mut usize, block: &Block| {
        *start += block.size;
        Some(*start - block.size..*start)
    };
    blocks.iter().scan(0, next).collect()
}

/// A real basis: eigenvectors for the fast modes, in which they decay or grow steadily, and any for the slow ones.
fn modes(matrix: &DMatrix<f64>, decaying: f64) -> Result<(Vec<Block>, DMatrix<f64>), Unsplit> {
    let size = matrix.nrows();
    let form = SchurForm::of(&matrix.map(Complex::from), &balance(&matrix.abs(), 1.0)).ok_or(Unsplit::NoFastModes)?;
    let values = form.values();
    let (mut fast, slow): (Vec<usize>, Vec<usize>) =
        (0..size).partition(|&k| values[k].re >= FAST || values[k].re <= decaying);
    let fastest_slow = slow.iter().map(|&k| values[k].norm()).fold(0.0, f64::max);
    if fast.iter().all(|&k| values[k].re.abs() < FAST) {
        return Err(Unsplit::NoFastModes);
    } else if fastest_slow > SLOW {
        return Err(Unsplit::TooLong(0.9 * SLOW / fastest_slow));
    }
    let vectors = form.decoupled(1e8);
    let duals = vectors.clone().lu().try_inverse().ok_or(Unsplit::NoFastModes)?;
    let onto_fast = (vectors.select_columns(&fast) * duals.select_rows(&fast)).map(|entry| entry.re);
    let slow_columns = spanning_columns(DMatrix::identity(size, size) - onto_fast, slow.len());

    fast.sort_by(|&a, &b| values[b].re.total_cmp(&values[a].re));
    let (mut blocks, mut columns) = (Vec::<Block>::new(), Vec::new());
    let mut before = f64::NAN;
    for &k in &fast {
        let own = real_columns(values[k], vectors.column(k).into_owned());
        let rate = values[k].re;
        match blocks.last_mut() {
            Some(block) if before - rate < APART * rate.abs() => block.size += own.len(),
            _ => blocks.push(Block { mode: if rate > 0.0 { Mode::Growing } else { Mode::Decaying }, size: own.len() }),
        }
        columns.extend(own);
        before = rate;
    }
    let growing = blocks.partition_point(|block| block.mode == Mode::Growing);
    let place: usize = blocks[..growing].iter().map(|block| block.size).sum();
    blocks.insert(growing, Block { mode: Mode::Slow, size: slow.len() });
    blocks.retain(|block| block.size > 0);
    columns.splice(place..place, slow_columns);
    (columns.len() == size).then(|| (blocks, DMatrix::from_columns(&columns))).ok_or(Unsplit::NoFastModes)
}

/// One for a real eigenvalue. Of a conjugate pair, one gives both and the other none.
fn real_columns(value: Complex, vector: DVector<Complex>) -> Vec<DVector<f64>> {
    let vector = &vector / vector[vector.icamax()];
    match value.im / value.norm() {
        share if share > 1e-6 => vec![vector.map(|entry| entry.re), vector.map(|entry| entry.im)],
        share if share < -1e-6 => Vec::new(),
        _ => vec![vector.map(|entry| entry.re)],
    }
}

/// Orthonormal columns that span those of a matrix of this rank.
fn spanning_columns(mut matrix: DMatrix<f64>, rank: usize) -> Vec<DVector<f64>> {
    let next = |_| {
        let longest = matrix.column_iter().max_by(|a, b| a.norm().total_cmp(&b.norm()))?.normalize();
        matrix -= &longest * longest.tr_mul(&matrix);
        Some(longest)
    };
    (0..rank).filter_map(next).collect()
}

/// `Z` and a block diagonal `U` with `Z' + Z U ≈ B Z`. The diagonal blocks of `Z` are the identity.
struct Decoupling {
    change: Vec<DMatrix<f64>>,
    rates: Vec<DMatrix<f64>>,
}

/// `X ↦ B_ii X - X B_jj` for two different blocks, factored.
struct Sylvester {
    rows: Range<usize>,
    columns: Range<usize>,
    factors: LU<f64, Dyn, Dyn>,
}

impl Decoupling {
    /// Each sweep solves power by power, with `Z'` from the sweep before. That converges as the blocks lie far apart.
    fn new(matrix: &[DMatrix<f64>], blocks: &[Range<usize>]) -> Option<Self> {
        let size = matrix[0].nrows();
        let pairs = blocks.iter().flat_map(|rows| blocks.iter().map(move |columns| (rows, columns)));
        let equations: Vec<Sylvester> =
            pairs.filter(|(a, b)| a != b).map(|(rows, columns)| Sylvester::new(&matrix[0], rows, columns)).collect();
        let zeros = vec![DMatrix::zeros(size, size); TERMS];
        let mut own = Self { change: zeros.clone(), rates: zeros };
        own.change[0].fill_with_identity();
        let mut before = f64::INFINITY;
        for sweep in 0..MOST_SWEEPS {
            checkpoint(TERMS * TERMS * (100 + size.pow(3)));
            let mut largest = 0.0_f64;
            for power in 0..TERMS {
                let defect = own.defect(matrix, power);
                for block in blocks {
                    let mut rates = own.rates[power].view_range_mut(block.clone(), block.clone());
                    rates += defect.view_range(block.clone(), block.clone());
                }
                for equation in &equations {
                    largest = largest.max(equation.correct(&mut own.change[power], &defect)?);
                }
            }
            if sweep > 0 && (largest < SETTLED || largest > 0.7 * before) {
                break;
            }
            before = largest;
        }
        Some(own)
    }

    /// One coefficient of `B Z - Z' - Z U`.
    fn defect(&self, matrix: &[DMatrix<f64>], power: usize) -> DMatrix<f64> {
        let size = matrix[0].nrows();
        let slope = self.change.get(power + 1).map(|next| next * -(power as f64 + 1.0));
        let mut defect = slope.unwrap_or_else(|| DMatrix::zeros(size, size));
        for (k, change) in self.change[..=power].iter().enumerate() {
            if let Some(term) = matrix.get(power - k) {
                defect.gemm(1.0, term, change, 1.0);
            }
            defect.gemm(-1.0, change, &self.rates[power - k], 1.0);
        }
        defect
    }
}

impl Sylvester {
    fn new(matrix: &DMatrix<f64>, rows: &Range<usize>, columns: &Range<usize>) -> Self {
        let block = |range: &Range<usize>| matrix.view_range(range.clone(), range.clone()).into_owned();
        let identity = |range: &Range<usize>| DMatrix::<f64>::identity(range.len(), range.len());
        let operator =
            identity(columns).kronecker(&block(rows)) - block(columns).transpose().kronecker(&identity(rows));
        Self { rows: rows.clone(), columns: columns.clone(), factors: operator.lu() }
    }

    /// Removes its part of the defect, and returns the size of the correction.
    fn correct(&self, change: &mut DMatrix<f64>, defect: &DMatrix<f64>) -> Option<f64> {
        let part = defect.view_range(self.rows.clone(), self.columns.clone());
        let mut correction = DVector::from_iterator(part.len(), part.iter().copied());
        self.factors.solve_mut(&mut correction).then_some(())?;
        let mut part = change.view_range_mut(self.rows.clone(), self.columns.clone());
        part.iter_mut().zip(&correction).for_each(|(entry, correction)| *entry -= correction);
        Some(correction.amax())
    }
}

/// Multiplies the slow columns by the series of `W' = U W`, after which they need no rates.
fn follow_solutions(change: &mut [DMatrix<f64>], rates: &[DMatrix<f64>], slow: Range<usize>) {
    let mut solution = vec![DMatrix::<f64>::identity(slow.len(), slow.len())];
    for power in 1..TERMS {
        let products = rates.iter().zip(solution.iter().rev());
        let sum: DMatrix<f64> = products.map(|(rate, term)| rate.view_range(slow.clone(), slow.clone()) * term).sum();
        solution.push(sum / power as f64);
    }
    for power in (0..TERMS).rev() {
        let products = change[..=power].iter().rev().zip(&solution);
        let sum: DMatrix<f64> = products.map(|(own, term)| own.columns_range(slow.clone()) * term).sum();
        change[power].columns_range_mut(slow.clone()).copy_from(&sum);
    }
}
