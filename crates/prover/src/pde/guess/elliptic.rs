//! A classical solution of Poisson's equation by Galerkin's method, on a product of two meshes that are refined as needed.
//!
//! The operator is a sum of one along each axis, so their eigenvectors make it diagonal.

use faer::{Mat, MatRef, Side};
use pinnbound_checkpoint::checkpoint;

use super::fit::Basis;
use super::hermite::Hermite;
use super::{chebyshev, halved, high_modes};
use crate::pde::model::Model;
use crate::pde::spline::{SHAPES, STRIDE, Spline};
use crate::pde::{SPACE, TIME};

/// On each element. Fejér's rule on them is exact for the product of two functions.
const POINTS: usize = 2 * SHAPES - 1;
const MOST_ELEMENTS: usize = 30;
const NARROWEST: f64 = 1.0 / (1 << 15) as f64;

/// The functions along one axis.
struct Line {
    places: Vec<f64>,
    weights: Vec<f64>,
    /// A row for each place, and a column for each function.
    values: Mat<f64>,
    curvatures: Mat<f64>,
    /// Combinations that vanish at both ends. Their slopes are orthonormal, and they are orthogonal with these squared norms.
    modes: Mat<f64>,
    masses: Vec<f64>,
}

impl Line {
    fn new(nodes: &[f64]) -> Option<Self> {
        let count = STRIDE * (nodes.len() - 1) + 2;
        checkpoint(20 * count.pow(3));
        let places: Vec<f64> = nodes.windows(2).flat_map(|ends| chebyshev(POINTS, [ends[0], ends[1]])).collect();
        let weights: Vec<f64> =
            nodes.windows(2).flat_map(|ends| (0..POINTS).map(move |k| fejer(k) * (ends[1] - ends[0]))).collect();
        let mut tables = [(); 3].map(|()| Mat::<f64>::zeros(places.len(), count));
        for (row, &place) in places.iter().enumerate() {
            for (shape, parts) in Hermite.of_space(nodes, row / POINTS, place).into_iter().enumerate() {
                (0..3).for_each(|order| tables[order][(row, STRIDE * (row / POINTS) + shape)] = parts[order]);
            }
        }
        let free = Mat::from_fn(count, count - 2, |i, j| f64::from(i == if j + 3 < count { j + 1 } else { count - 1 }));
        let gram = |table: &Mat<f64>| {
            let own = table * &free;
            own.transpose() * weighted(&weights, own.as_ref())
        };
        let (mass, stiffness) = (gram(&tables[0]), gram(&tables[1]).llt(Side::Lower).ok()?);
        let mut inverse = Mat::<f64>::identity(count - 2, count - 2);
        stiffness.L().solve_lower_triangular_in_place(&mut inverse);
        let eigen = (&inverse * mass * inverse.transpose()).self_adjoint_eigen(Side::Lower).ok()?;
        let [values, _, curvatures] = tables;
        let masses = eigen.S().column_vector().iter().map(|mass| mass.max(1e-18)).collect();
        Some(Self { modes: free * (inverse.transpose() * eigen.U()), masses, places, weights, values, curvatures })
    }

    /// The coefficients that take these values at the ends, and fit `data` between them.
    fn fitted(&self, ends: [f64; 2], data: &[f64]) -> Mat<f64> {
        let count = self.values.ncols();
        let mut coefficients = Mat::from_fn(count, 1, |i, _| {
            if i == 0 {
                ends[0]
            } else if i == count - 2 {
                ends[1]
            } else {
                0.0
            }
        });
        for _ in 0..3 {
            let missing = MatRef::from_column_major_slice(data, data.len(), 1) - &self.values * &coefficients;
            let loads = self.loads(missing.as_ref());
            coefficients += &self.modes * Mat::from_fn(count - 2, 1, |i, _| loads[(i, 0)] / self.masses[i]);
        }
        coefficients
    }

    /// The integral of each column against each mode.
    fn loads(&self, samples: MatRef<f64>) -> Mat<f64> {
        self.modes.transpose() * (self.values.transpose() * weighted(&self.weights, samples))
    }
}

fn weighted(weights: &[f64], rows: MatRef<f64>) -> Mat<f64> {
    Mat::from_fn(rows.nrows(), rows.ncols(), |i, j| weights[i] * rows[(i, j)])
}

/// The weight of a Chebyshev point, on an interval of length 1.
fn fejer(k: usize) -> f64 {
    let angle = std::f64::consts::PI * (k as f64 + 0.5) / POINTS as f64;
    let sum: f64 = (1..=POINTS / 2).map(|j| (2.0 * j as f64 * angle).cos() / (4 * j * j - 1) as f64).sum();
    (1.0 - 2.0 * sum) / POINTS as f64
}

/// One solution, and what each element of each axis adds to its error.
struct Attempt {
    coefficients: Mat<f64>,
    errors: [Vec<f64>; 2],
}

/// With an error of about `tolerance`, or as near to that as the finest meshes come.
pub(in crate::pde) fn solve_poisson(model: &Model, tolerance: f64) -> Option<Spline> {
    let mut nodes = [(); 2].map(|()| vec![0.0, 0.5, 1.0]);
    loop {
        let Attempt { coefficients, errors } = attempt(model, &nodes)?;
        let worst = errors.iter().flatten().copied().fold(0.0, f64::max);
        let finer = [SPACE, TIME].map(|axis| refined(&nodes[axis], &errors[axis], tolerance, worst));
        if finer == nodes || finer.iter().any(|own| own.len() > MOST_ELEMENTS + 1) {
            let rows: Vec<Vec<f64>> = coefficients.row_iter().map(|row| row.iter().copied().collect()).collect();
            return Spline::tensor(model, &nodes, &rows);
        }
        nodes = finer;
    }
}

/// With the worst elements halved. One at an end is halved again toward that end, as a corner there would need it anyway.
fn refined(nodes: &[f64], errors: &[f64], tolerance: f64, worst: f64) -> Vec<f64> {
    let can_halve = |nodes: &[f64], element: usize| nodes[element + 1] - nodes[element] > NARROWEST;
    let is_marked = |element: usize| can_halve(nodes, element) && errors[element] > tolerance.max(0.1 * worst);
    let mut finer = halved(nodes, is_marked);
    for factor in [3.0, 6.0] {
        let is_graded =
            |end: usize| is_marked(end) && errors[end] > factor * tolerance && nodes[end + 1] - nodes[end] < 0.2;
        let is_at_end =
            |element: usize| element == 0 && is_graded(0) || element + 2 == finer.len() && is_graded(errors.len() - 1);
        finer = halved(&finer, |element| is_at_end(element) && can_halve(&finer, element));
    }
    finer
}

fn attempt(model: &Model, nodes: &[Vec<f64>; 2]) -> Option<Attempt> {
    let lines = [Line::new(&nodes[SPACE])?, Line::new(&nodes[TIME])?];
    let [x, y] = &lines;
    let mut errors = nodes.each_ref().map(|own| vec![0.0; own.len() - 1]);
    let mut coefficients = on_edges(model, &lines, &mut errors)?;
    let points: Vec<[f64; 2]> =
        y.places.iter().flat_map(|&second| x.places.iter().map(move |&first| [first, second])).collect();
    let at_zero = model.sample(&model.linearised, &points, &[]);
    let forcing = MatRef::from_column_major_slice(at_zero.output(0), x.places.len(), y.places.len());
    let [a, b] =
        [(SPACE, 3), (TIME, 5)].map(|(axis, output)| at_zero.output(output)[0] / model.lengths[axis].mid().powi(2));
    let residual = |own: &Mat<f64>| {
        forcing
            + a * (&x.curvatures * (own * y.values.transpose()))
            + b * (&x.values * (own * y.curvatures.transpose()))
    };
    // The second pass mends the rounding of the first.
    for _ in 0..2 {
        checkpoint(points.len() * 1000);
        let loads = y.loads(x.loads(residual(&coefficients).as_ref()).transpose());
        let change =
            Mat::from_fn(x.masses.len(), y.masses.len(), |i, j| loads[(j, i)] / (a * y.masses[j] + b * x.masses[i]));
        coefficients += &x.modes * change * y.modes.transpose();
    }
    let residual = residual(&coefficients);
    for (i, j) in (0..errors[SPACE].len()).flat_map(|i| (0..nodes[TIME].len() - 1).map(move |j| (i, j))) {
        let block = residual.submatrix(POINTS * i, POINTS * j, POINTS, POINTS);
        let tail = |block: MatRef<f64>| {
            [0, POINTS / 2, POINTS - 1]
                .map(|k| high_modes(&block.col(k).iter().copied().collect::<Vec<_>>(), SHAPES - 3))
                .iter()
                .sum::<f64>()
        };
        let tails = [tail(block), tail(block.transpose())];
        let area = (nodes[SPACE][i + 1] - nodes[SPACE][i]) * (nodes[TIME][j + 1] - nodes[TIME][j]);
        let error = 0.1 * block.norm_max() * (area / (a * b)).sqrt();
        for (axis, element) in
            [(SPACE, i), (TIME, j)].into_iter().filter(|(axis, _)| tails[*axis] >= 0.3 * tails[1 - axis])
        {
            errors[axis][element] = errors[axis][element].max(error);
        }
    }
    residual.is_all_finite().then_some(Attempt { coefficients, errors })
}

/// Coefficients that fit the data on the edges, with the mean of the two values at each corner.
fn on_edges(model: &Model, lines: &[Line; 2], errors: &mut [Vec<f64>; 2]) -> Option<Mat<f64>> {
    let sample = |axis: usize, side: usize, places: &[f64]| {
        let points: Vec<[f64; 2]> = places
            .iter()
            .map(|&along| if axis == SPACE { [side as f64, along] } else { [along, side as f64] })
            .collect();
        Some(model.sample(&model.condition(axis, side)?.data, &points, &[]).output(0).to_vec())
    };
    let mut coefficients = Mat::zeros(lines[SPACE].values.ncols(), lines[TIME].values.ncols());
    for (axis, side) in [(SPACE, 0), (SPACE, 1), (TIME, 0), (TIME, 1)] {
        let line = &lines[1 - axis];
        let corner = |end: usize| {
            Some((sample(axis, side, &[end as f64])?[0] + sample(1 - axis, end, &[side as f64])?[0]) / 2.0)
        };
        let data = sample(axis, side, &line.places)?;
        let fitted = line.fitted([corner(0)?, corner(1)?], &data);
        let values = &line.values * &fitted;
        for (k, value) in data.iter().enumerate() {
            let error = &mut errors[1 - axis][k / POINTS];
            *error = error.max((value - values[(k, 0)]).abs());
        }
        let mut across = if axis == SPACE { coefficients.as_mut().transpose_mut() } else { coefficients.as_mut() };
        let place = side * (across.ncols() - 2);
        across.as_mut().col_mut(place).copy_from(fitted.col(0));
    }
    Some(coefficients)
}
