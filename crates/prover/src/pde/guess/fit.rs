//! A function on one slab, in a basis of products of space and time, and its values on a grid.

use faer::Mat;

use super::chebyshev;
use crate::pde::model::Model;
use crate::pde::surface::Slab;
use crate::pde::{SPACE, TIME};

/// `u`, `u_x`, `u_xx`, `u_t` and `u_tt`.
pub(super) type State = [f64; 5];

/// Functions on the elements of a slab. Each comes with two derivatives by the unit interval's variable.
pub trait Basis {
    /// How many functions of space belong to a node, and to an element's inside.
    fn widths(&self) -> [usize; 2];
    /// The collocation points of an element, along each axis.
    fn points(&self) -> [usize; 2];
    /// Those of the left node, the inside, and the right node.
    fn of_space(&self, nodes: &[f64], element: usize, x: f64) -> Vec<[f64; 3]>;
    /// Those of a slab with these ends.
    fn of_time(&self, time: [f64; 2], t: f64) -> Vec<[f64; 3]>;
    /// Whether periodic ends can be one node.
    fn can_share_ends(&self) -> bool {
        false
    }
    /// The weight that draws each correction to zero, for functions that are nearly dependent.
    fn ridge(&self) -> f64 {
        0.0
    }
}

/// A solution on one slab.
pub struct Fit<B> {
    pub(super) basis: B,
    /// Its slab.
    pub slab: Slab,
    /// A row for each function of space, with an entry for each function of time.
    pub coefficients: Vec<Vec<f64>>,
    /// For each element.
    pub(super) misfits: Vec<Misfit>,
    /// The factorisations that it took.
    pub(super) work: usize,
    pub(super) has_converged: bool,
}

/// What the rows of one element leave over.
#[derive(Default)]
pub(super) struct Misfit {
    /// The equation's, place after place.
    pub inside: Vec<f64>,
    /// Each edge's, with the axis that it holds fixed.
    pub edges: Vec<(usize, Vec<f64>)>,
}

/// An element's collocation points, then both its ends, along each axis, with the functions there in the problem's units.
pub(super) struct Grid {
    pub places: [Vec<f64>; 2],
    pub functions: [Vec<Vec<[f64; 3]>>; 2],
}

/// `weights · state` at a point of the grid should change by `-misfit`.
pub(super) struct Row {
    pub point: [usize; 2],
    pub weights: State,
    pub misfit: f64,
}

impl Grid {
    /// Of the collocation points.
    pub fn count(&self, axis: usize) -> usize {
        self.places[axis].len() - 2
    }

    /// A point's place among the states.
    pub fn index(&self, [i, j]: [usize; 2]) -> usize {
        i * self.places[TIME].len() + j
    }

    /// With the right side as its last column.
    pub fn matrix(&self, rows: &[Row]) -> Mat<f64> {
        let [of_space, of_time] = &self.functions;
        let (shapes, terms) = (of_space[0].len(), of_time[0].len());
        let mut matrix = Mat::zeros(rows.len(), shapes * terms + 1);
        let time_part = |k: usize| -> Vec<[f64; 2]> {
            let parts = |row: &Row| {
                let [value, rate, second] = of_time[row.point[1]][k];
                [value, row.weights[3] * rate + row.weights[4] * second]
            };
            rows.iter().map(parts).collect()
        };
        let time_parts: Vec<_> = (0..terms).map(time_part).collect();
        let space_part = |m: usize| -> Vec<[f64; 2]> {
            let parts = |row: &Row| {
                let own = of_space[row.point[0]][m];
                [(0..3).map(|order| row.weights[order] * own[order]).sum(), own[0]]
            };
            rows.iter().map(parts).collect()
        };
        for (m, space_part) in (0..shapes).map(space_part).enumerate() {
            for (k, time_part) in time_parts.iter().enumerate() {
                let entries = matrix.col_as_slice_mut(m * terms + k).iter_mut().zip(&space_part).zip(time_part);
                entries.for_each(|((entry, space), time)| *entry = space[0] * time[0] + space[1] * time[1]);
            }
        }
        matrix.col_as_slice_mut(shapes * terms).iter_mut().zip(rows).for_each(|(entry, row)| *entry = -row.misfit);
        matrix
    }
}

impl<B: Basis> Fit<B> {
    pub(super) fn stride(&self) -> usize {
        self.basis.widths().iter().sum()
    }

    fn functions(&self, model: &Model, element: usize, axis: usize, place: f64) -> Vec<[f64; 3]> {
        let own = if axis == SPACE {
            self.basis.of_space(&self.slab.nodes, element, place)
        } else {
            self.basis.of_time(self.slab.time, place)
        };
        let length = model.lengths[axis].mid();
        own.into_iter().map(|[value, slope, second]| [value, slope / length, second / (length * length)]).collect()
    }

    pub(super) fn grid(&self, model: &Model, element: usize) -> Grid {
        let ends = [[self.slab.nodes[element], self.slab.nodes[element + 1]], self.slab.time];
        let places =
            [SPACE, TIME].map(|axis| [chebyshev(self.basis.points()[axis], ends[axis]), ends[axis].to_vec()].concat());
        let functions = [SPACE, TIME]
            .map(|axis| places[axis].iter().map(|&place| self.functions(model, element, axis, place)).collect());
        Grid { places, functions }
    }

    /// At every point of a grid, for coefficients that begin with the element's.
    pub(super) fn states(&self, grid: &Grid, coefficients: &[f64]) -> Vec<State> {
        let terms = self.coefficients[0].len();
        let mut states = Vec::new();
        for of_space in &grid.functions[SPACE] {
            let mut sums = vec![[0.0; 3]; terms];
            for (function, row) in of_space.iter().zip(coefficients.chunks(terms)) {
                sums.iter_mut().zip(row).for_each(|(sum, coefficient)| {
                    (0..3).for_each(|order| sum[order] += coefficient * function[order])
                });
            }
            for of_time in &grid.functions[TIME] {
                let part = |space: usize, time: usize| {
                    sums.iter().zip(of_time).map(|(sum, function)| sum[space] * function[time]).sum()
                };
                states.push([part(0, 0), part(1, 0), part(2, 0), part(0, 1), part(0, 2)]);
            }
        }
        states
    }

    /// The value and the derivatives at each of these places and times. Past its slab, the value goes on in a straight line.
    pub(super) fn continued(&self, model: &Model, places: &[f64], times: &[f64]) -> Vec<State> {
        let Slab { time: [_, end], nodes } = &self.slab;
        let of_time = times.iter().map(|t| self.functions(model, 0, TIME, t.min(*end))).collect();
        let mut grid = Grid { places: <_>::default(), functions: [Vec::new(), of_time] };
        let mut states = Vec::new();
        for &x in places {
            let element = nodes.partition_point(|node| *node <= x).clamp(1, nodes.len() - 1) - 1;
            grid.functions[SPACE] = vec![self.functions(model, element, SPACE, x)];
            let coefficients = self.coefficients[self.stride() * element..][..grid.functions[SPACE][0].len()].concat();
            for (mut state, t) in self.states(&grid, &coefficients).into_iter().zip(times) {
                state[0] += state[3] * (t - end).max(0.0) * model.lengths[TIME].mid();
                states.push(state);
            }
        }
        states
    }

    /// The most that any row leaves over. It is infinite if one is not a number.
    pub fn largest_misfit(&self) -> f64 {
        largest(self.misfits.iter().map(Misfit::largest))
    }
}

impl Misfit {
    pub fn largest(&self) -> f64 {
        largest(self.inside.iter().chain(self.edges.iter().flat_map(|edge| &edge.1)).copied())
    }
}

pub(super) fn largest(values: impl Iterator<Item = f64>) -> f64 {
    pinnbound_enclose::highest(values.map(f64::abs))
}
