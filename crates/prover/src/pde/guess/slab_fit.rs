//! Solves an equation on one slab by Newton's method and least squares, in any basis of products of space and time.
//!
//! Every row is scaled to the error in the solution that it stands for, so that their misfits can be compared.

use faer::Mat;

use super::chain::{Chain, Closure};
use super::chebyshev;
use crate::pde::model::{Kind, Model};
use crate::pde::surface::Slab;
use crate::pde::{SPACE, TIME};

/// A condition has few rows beside the equation's, so each counts for more.
const EDGE_WEIGHT: f64 = 8.0;
const MOST_ITERATIONS: usize = 8;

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

/// `weights[0] u + weights[1] ∂u = data` on an edge of the slab. `data` is given the places along it.
pub struct Edge<'a> {
    /// The axis that is held fixed.
    pub axis: usize,
    /// Which of its ends.
    pub side: usize,
    /// Of the value, and of the derivative along that axis.
    pub weights: [f64; 2],
    /// The right side.
    pub data: Box<dyn Fn(&[f64]) -> Vec<f64> + 'a>,
}

type State = [f64; 5];

/// From points and the derivatives there, to each one's residual and its partial derivatives.
type Equation<'a> = Box<dyn Fn(&[[f64; 2]], &[State]) -> Vec<(f64, State)> + 'a>;

/// An equation with its conditions on one slab.
pub struct SlabProblem<'a> {
    pub(super) model: &'a Model,
    pub(super) equation: Equation<'a>,
    pub(super) is_linear: bool,
    pub(super) edges: Vec<Edge<'a>>,
}

/// A solution on one slab.
pub struct Fit<B> {
    basis: B,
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
struct Grid {
    places: [Vec<f64>; 2],
    functions: [Vec<Vec<[f64; 3]>>; 2],
}

/// `weights · state` at a point of the grid should change by `-misfit`.
struct Row {
    point: [usize; 2],
    weights: State,
    misfit: f64,
}

impl<'a> SlabProblem<'a> {
    /// The model's own. A slab after the first starts from the one before it.
    pub fn new<B: Basis>(model: &'a Model, before: Option<&'a Fit<B>>) -> Self {
        let equation = move |points: &[[f64; 2]], states: &[State]| {
            let columns = model.sample(&model.linearised, points, states);
            (0..points.len())
                .map(|k| (columns.output(0)[k], std::array::from_fn(|j| columns.output(j + 1)[k])))
                .collect()
        };
        let edges = model.conditions.iter().map(|own| {
            let point =
                |along: &f64| if own.axis == SPACE { [own.side as f64, *along] } else { [*along, own.side as f64] };
            let data = move |places: &[f64]| {
                model.sample(&own.data, &places.iter().map(point).collect::<Vec<_>>(), &[]).output(0).to_vec()
            };
            Edge {
                axis: own.axis,
                side: own.side,
                weights: own.weights.map(|weight| weight.mid()),
                data: Box::new(data),
            }
        });
        Self { model, equation: Box::new(equation), is_linear: model.curvature.is_none(), edges: edges.collect() }
            .after(before)
    }

    /// With the values and rates at the end of another slab in place of the initial ones.
    pub(super) fn after<B: Basis>(mut self, before: Option<&'a Fit<B>>) -> Self {
        let model = self.model;
        for (edge, before) in self.edges.iter_mut().filter(|edge| edge.axis == TIME).zip(before.into_iter().cycle()) {
            let part = if edge.weights[1] == 0.0 { 0 } else { 3 };
            edge.data = Box::new(move |places| {
                places.iter().map(|&x| before.state(model, [x, before.slab.time[1]])[part]).collect()
            });
        }
        self
    }

    /// Iterates until a correction is small beside `tolerance`, for a solution of about this `size`.
    pub fn fit<B: Basis>(&self, basis: B, slab: Slab, tolerance: f64, size: f64) -> Fit<B> {
        let [node, inside] = basis.widths();
        let (elements, terms) = (slab.nodes.len() - 1, basis.of_time(slab.time, slab.time[0]).len());
        let coefficients = vec![vec![0.0; terms]; (node + inside) * elements + node];
        let mut fit = Fit { basis, slab, coefficients, misfits: Vec::new(), work: 0, has_converged: false };
        let grids: Vec<Grid> = (0..elements).map(|element| fit.grid(self.model, element)).collect();
        let data: Vec<_> =
            grids.iter().enumerate().map(|(element, grid)| self.edge_data(&fit.slab, element, grid)).collect();
        for iteration in 0..=MOST_ITERATIONS {
            let mut rows = Vec::new();
            fit.misfits.clear();
            for (element, grid) in grids.iter().enumerate() {
                let (own, misfit) = self.rows(&fit, element, grid, &data[element], iteration == 0);
                rows.push(own);
                fit.misfits.push(misfit);
            }
            if fit.has_converged || iteration == MOST_ITERATIONS {
                break;
            }
            let correction = self.correction(&fit, &grids, &rows);
            fit.work += elements;
            fit.coefficients.iter_mut().flatten().zip(&correction).for_each(|(own, change)| *own += change);
            let change = |(element, grid): (usize, &Grid)| {
                largest(fit.states(grid, &correction[fit.stride() * element * terms..]).iter().map(|own| own[0]))
            };
            let change = largest(grids.iter().enumerate().map(change));
            if !change.is_finite() || change > 1e6 * size {
                fit.misfits.iter_mut().for_each(|own| own.inside.fill(f64::INFINITY));
                break;
            }
            // Newton's method squares the error, and rounding leaves some of it in a linear problem too.
            let left = if self.is_linear { 1e-13 * change } else { change * change / size };
            let floor = if iteration == 0 { 0.0 } else { 0.01 * fit.largest_misfit().min(change) };
            fit.has_converged =
                left <= (0.1 * tolerance).max(floor) && (self.is_linear || iteration > 0 || change == 0.0);
        }
        fit
    }

    /// For each edge that an element lies on, its number and its data.
    fn edge_data(&self, slab: &Slab, element: usize, grid: &Grid) -> Vec<(usize, Vec<f64>)> {
        let lies_on = |edge: &Edge| edge.axis == TIME || element == edge.side * (slab.nodes.len() - 2);
        let edges = self.edges.iter().enumerate().filter(|(_, edge)| lies_on(edge));
        edges
            .map(|(index, edge)| (index, (edge.data)(&grid.places[1 - edge.axis][..grid.count(1 - edge.axis)])))
            .collect()
    }

    /// At first the equation is linearised about the initial values.
    fn rows<B: Basis>(
        &self,
        fit: &Fit<B>,
        element: usize,
        grid: &Grid,
        data: &[(usize, Vec<f64>)],
        is_first: bool,
    ) -> (Vec<Row>, Misfit) {
        let all =
            fit.states(grid, &fit.coefficients[fit.stride() * element..][..grid.functions[SPACE][0].len()].concat());
        let state = |[i, j]: [usize; 2]| all[i * grid.places[TIME].len() + j];
        let indices: Vec<[usize; 2]> =
            (0..grid.count(SPACE)).flat_map(|i| (0..grid.count(TIME)).map(move |j| [i, j])).collect();
        let initial =
            data.iter().find(|(index, _)| self.edges[*index].axis == TIME).filter(|_| is_first && !self.is_linear);
        let about =
            |point: &[usize; 2]| initial.map_or(state(*point), |(_, values)| [values[point[0]], 0.0, 0.0, 0.0, 0.0]);
        let about: Vec<State> = indices.iter().map(about).collect();
        let points: Vec<[f64; 2]> =
            indices.iter().map(|&[i, j]| [grid.places[SPACE][i], grid.places[TIME][j]]).collect();

        let (scale, mut misfit, mut rows) = (self.scale(fit.slab.time), Misfit::default(), Vec::new());
        for ((&point, about), (residual, partials)) in indices.iter().zip(&about).zip((self.equation)(&points, &about))
        {
            let own = scale * (residual + (0..5).map(|k| partials[k] * (state(point)[k] - about[k])).sum::<f64>());
            misfit.inside.push(own);
            rows.push(Row { point, weights: partials.map(|partial| scale * partial), misfit: own });
        }
        for (index, values) in data {
            let Edge { axis, side, weights, .. } = self.edges[*index];
            let length =
                self.model.lengths[axis].mid() * if axis == TIME { fit.slab.time[1] - fit.slab.time[0] } else { 1.0 };
            let unit = 1.0 / (weights[0].abs() + weights[1].abs() / length);
            let mut scaled = [unit * weights[0], 0.0, 0.0, 0.0, 0.0];
            scaled[1 + 2 * axis] = unit * weights[1];
            let point = |along: usize| {
                if axis == SPACE { [grid.count(SPACE) + side, along] } else { [along, grid.count(TIME) + side] }
            };
            let left_over = |(along, value): (usize, &f64)| {
                (0..5).map(|k| scaled[k] * state(point(along))[k]).sum::<f64>() - unit * value
            };
            let own: Vec<f64> = values.iter().enumerate().map(left_over).collect();
            let row = |(along, misfit): (usize, &f64)| Row {
                point: point(along),
                weights: scaled.map(|weight| EDGE_WEIGHT * weight),
                misfit: EDGE_WEIGHT * misfit,
            };
            rows.extend(own.iter().enumerate().map(row));
            misfit.edges.push((axis, own));
        }
        (rows, misfit)
    }

    /// The error in the solution that a residual of 1 on a slab makes.
    fn scale(&self, [from, to]: [f64; 2]) -> f64 {
        let lengths = self.model.lengths.map(|length| length.mid());
        match self.model.kind {
            Kind::Poisson(coefficients) => {
                1.0 / (0..2).map(|axis| 8.0 * coefficients[axis].mid() / lengths[axis].powi(2)).sum::<f64>()
            }
            _ => ((to - from) * lengths[TIME]).powi(self.model.time_order() as i32),
        }
    }

    fn correction<B: Basis>(&self, fit: &Fit<B>, grids: &[Grid], rows: &[Vec<Row>]) -> Vec<f64> {
        let terms = fit.coefficients[0].len();
        let [node, inside] = fit.basis.widths().map(|width| width * terms);
        let mut chain = Chain::new(node, inside, self.model.is_periodic, fit.basis.ridge());
        grids.iter().zip(rows).for_each(|(grid, rows)| chain.push(grid.matrix(rows).as_ref()));
        chain.solve(match self.model.is_periodic {
            false => Closure::Open,
            true if fit.basis.can_share_ends() => Closure::Shared,
            true => Closure::Joined(self.joining_rows(fit, grids, node)),
        })
    }

    /// Rows that make the value and the slope agree at periodic ends, where only the end nodes' functions are not zero.
    fn joining_rows<B: Basis>(&self, fit: &Fit<B>, grids: &[Grid], node: usize) -> Mat<f64> {
        let [first, last] = [0, 1].map(|side| {
            let element = side * (grids.len() - 1);
            let grid = &grids[element];
            let states = fit.states(grid, &fit.coefficients[fit.stride() * element..].concat());
            let row = |order: usize, j: usize| {
                let (point, mut weights) = ([grid.count(SPACE) + side, j], [0.0; 5]);
                weights[order] = EDGE_WEIGHT * self.model.lengths[SPACE].mid().powi(order as i32);
                Row { point, weights, misfit: weights[order] * states[point[0] * grid.places[TIME].len() + j][order] }
            };
            grid.matrix(
                &(0..2)
                    .flat_map(|order| (0..grid.count(TIME)).map(move |j| (order, j)))
                    .map(|(order, j)| row(order, j))
                    .collect::<Vec<_>>(),
            )
        });
        let end = last.ncols() - 1;
        faer::concat![[
            last.subcols(end - node, node),
            -first.subcols(0, node),
            last.subcols(end, 1) - first.subcols(end, 1)
        ]]
    }
}

impl Grid {
    /// Of the collocation points.
    fn count(&self, axis: usize) -> usize {
        self.places[axis].len() - 2
    }

    /// With the right side as its last column.
    fn matrix(&self, rows: &[Row]) -> Mat<f64> {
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
        for m in 0..shapes {
            let parts = |row: &Row| {
                let own = of_space[row.point[0]][m];
                [(0..3).map(|order| row.weights[order] * own[order]).sum(), own[0]]
            };
            let space_part: Vec<[f64; 2]> = rows.iter().map(parts).collect();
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
    fn stride(&self) -> usize {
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

    fn grid(&self, model: &Model, element: usize) -> Grid {
        let ends = [[self.slab.nodes[element], self.slab.nodes[element + 1]], self.slab.time];
        let places =
            [SPACE, TIME].map(|axis| [chebyshev(self.basis.points()[axis], ends[axis]), ends[axis].to_vec()].concat());
        let functions = [SPACE, TIME]
            .map(|axis| places[axis].iter().map(|&place| self.functions(model, element, axis, place)).collect());
        Grid { places, functions }
    }

    /// At every point of a grid, for coefficients that begin with the element's.
    fn states(&self, grid: &Grid, coefficients: &[f64]) -> Vec<State> {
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

    /// The value and the derivatives at a point of the unit square.
    pub fn state(&self, model: &Model, [x, t]: [f64; 2]) -> State {
        let element = self.slab.nodes.partition_point(|node| *node <= x).clamp(1, self.slab.nodes.len() - 1) - 1;
        let functions = [(SPACE, x), (TIME, t)].map(|(axis, place)| vec![self.functions(model, element, axis, place)]);
        let coefficients = self.coefficients[self.stride() * element..][..functions[SPACE][0].len()].concat();
        self.states(&Grid { places: <_>::default(), functions }, &coefficients)[0]
    }

    /// The same at the collocation points of one of its elements.
    pub(super) fn on_grid(&self, model: &Model, points: &[[f64; 2]]) -> Vec<State> {
        let element = self.slab.nodes.partition_point(|node| *node <= points[0][SPACE]) - 1;
        let grid = self.grid(model, element);
        let states = self
            .states(&grid, &self.coefficients[self.stride() * element..][..grid.functions[SPACE][0].len()].concat());
        states
            .chunks(grid.places[TIME].len())
            .take(grid.count(SPACE))
            .flat_map(|own| &own[..grid.count(TIME)])
            .copied()
            .collect()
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

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    pinnbound_enclose::highest(values.map(f64::abs))
}
