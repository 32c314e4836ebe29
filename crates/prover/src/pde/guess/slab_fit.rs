//! Solves an equation on one slab by Newton's method and least squares, in any basis of products of space and time.
//!
//! Every row is scaled to the error in the solution that it stands for, so that their misfits can be compared.

use faer::Mat;

use super::chain::{Chain, Closure};
use super::fit::{Basis, Fit, Grid, Misfit, Row, State, largest};
use super::response_time;
use crate::pde::model::{Kind, Model};
use crate::pde::surface::Slab;
use crate::pde::{SPACE, TIME};

/// A condition has few rows beside the equation's, so each counts for more.
const EDGE_WEIGHT: f64 = 8.0;
const MOST_ITERATIONS: usize = 8;

/// `weights[0] u + weights[1] ∂u = data` on an edge of the slab. `data` is given the places along it.
pub struct Edge<'a> {
    /// The axis that is held fixed.
    pub axis: usize,
    /// Which of its ends.
    pub side: usize,
    /// Of the value, and of the derivative along that axis.
    pub weights: [f64; 2],
    /// The right side.
    pub data: Data<'a>,
}

type Data<'a> = Box<dyn Fn(&[f64]) -> Vec<f64> + 'a>;

/// From points and the derivatives there, to each one's residual and its partial derivatives.
type Equation<'a> = Box<dyn Fn(&[[f64; 2]], &[State]) -> Vec<(f64, State)> + 'a>;

/// An equation with its conditions on one slab.
pub struct SlabProblem<'a> {
    pub(super) model: &'a Model,
    pub(super) equation: Equation<'a>,
    pub(super) is_linear: bool,
    pub(super) edges: Vec<Edge<'a>>,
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
                before.continued(model, places, &[before.slab.time[1]]).iter().map(|state| state[part]).collect()
            });
        }
        self
    }

    /// Iterates until the misfit is within `tolerance`, or as small as the basis allows. It starts from `near`, if there is one.
    pub fn fit<B: Basis>(&self, basis: B, slab: Slab, tolerance: f64, near: Option<&Fit<B>>) -> Fit<B> {
        let [node, inside] = basis.widths();
        let (elements, terms) = (slab.nodes.len() - 1, basis.of_time(slab.time, slab.time[0]).len());
        let coefficients = vec![vec![0.0; terms]; (node + inside) * elements + node];
        let mut fit = Fit { basis, slab, coefficients, misfits: Vec::new(), work: 0, has_converged: false };
        let grids: Vec<Grid> = (0..elements).map(|element| fit.grid(self.model, element)).collect();
        let data: Vec<_> =
            grids.iter().enumerate().map(|(element, grid)| self.edge_data(&fit.slab, element, grid)).collect();
        // What the last step would have left over if the equation were linear.
        let mut predicted = 0.0;
        for iteration in 0..=MOST_ITERATIONS {
            let of_element = |(element, grid): (usize, &Grid)| {
                let about = (iteration == 0 && !self.is_linear).then(|| self.first_states(grid, &data[element], near));
                self.rows(&fit, element, grid, &data[element], about)
            };
            let (rows, misfits): (Vec<Vec<Row>>, _) = grids.iter().enumerate().map(of_element).unzip();
            fit.misfits = misfits;
            let actual = largest(rows.iter().flatten().map(|row| row.misfit));
            fit.has_converged = iteration > 0 && (fit.largest_misfit() <= 0.5 * tolerance || actual <= 1.5 * predicted);
            if fit.has_converged || iteration == MOST_ITERATIONS || !actual.is_finite() {
                break;
            }
            let correction = self.correction(&fit, &grids, &rows);
            fit.work += elements;
            fit.coefficients.iter_mut().flatten().zip(&correction).for_each(|(own, change)| *own += change);
            let left_over = |(element, (grid, rows)): (usize, (&Grid, &Vec<Row>))| {
                let changes = fit.states(grid, &correction[fit.stride() * element * terms..]);
                largest(rows.iter().map(|row| row.misfit + dot(row.weights, changes[grid.index(row.point)])))
            };
            predicted = largest(grids.iter().zip(&rows).enumerate().map(left_over));
        }
        // Rounding alone can keep the two apart.
        fit.has_converged |= fit.largest_misfit() < 1e-10 * largest(fit.coefficients.iter().flatten().copied());
        fit
    }

    /// What a nonlinear equation is first linearised about: a nearby solution, or else the initial values.
    fn first_states<B: Basis>(&self, grid: &Grid, data: &[(usize, Vec<f64>)], near: Option<&Fit<B>>) -> Vec<State> {
        let [places, times] = [SPACE, TIME].map(|axis| &grid.places[axis][..grid.count(axis)]);
        if let Some(near) = near {
            return near.continued(self.model, places, times);
        }
        let initial = data.iter().filter(|(index, _)| self.edges[*index].axis == TIME).take(1).flat_map(|own| &own.1);
        initial.flat_map(|&value| times.iter().map(move |_| [value, 0.0, 0.0, 0.0, 0.0])).collect()
    }

    /// For each edge that an element lies on, its number and its data.
    fn edge_data(&self, slab: &Slab, element: usize, grid: &Grid) -> Vec<(usize, Vec<f64>)> {
        let lies_on = |edge: &Edge| edge.axis == TIME || element == edge.side * (slab.nodes.len() - 2);
        let edges = self.edges.iter().enumerate().filter(|(_, edge)| lies_on(edge));
        edges
            .map(|(index, edge)| (index, (edge.data)(&grid.places[1 - edge.axis][..grid.count(1 - edge.axis)])))
            .collect()
    }

    /// The equation is linearised about the fit, unless other states are given.
    fn rows<B: Basis>(
        &self,
        fit: &Fit<B>,
        element: usize,
        grid: &Grid,
        data: &[(usize, Vec<f64>)],
        about: Option<Vec<State>>,
    ) -> (Vec<Row>, Misfit) {
        let all =
            fit.states(grid, &fit.coefficients[fit.stride() * element..][..grid.functions[SPACE][0].len()].concat());
        let state = |point: [usize; 2]| all[grid.index(point)];
        let indices: Vec<[usize; 2]> =
            (0..grid.count(SPACE)).flat_map(|i| (0..grid.count(TIME)).map(move |j| [i, j])).collect();
        let about = about.unwrap_or_else(|| indices.iter().copied().map(state).collect());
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
                if axis == TIME { response_time(self.model, fit.slab.time) } else { self.model.lengths[SPACE].mid() };
            let unit = 1.0 / (weights[0].abs() + weights[1].abs() / length);
            let mut scaled = [unit * weights[0], 0.0, 0.0, 0.0, 0.0];
            scaled[1 + 2 * axis] = unit * weights[1];
            let point = |along: usize| {
                if axis == SPACE { [grid.count(SPACE) + side, along] } else { [along, grid.count(TIME) + side] }
            };
            let left_over = |(along, value): (usize, &f64)| dot(scaled, state(point(along))) - unit * value;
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
            Kind::Wave(_) => (to - from) * lengths[TIME] * response_time(self.model, [from, to]),
            Kind::Parabolic | Kind::Transport => (to - from) * lengths[TIME],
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
                Row { point, weights, misfit: weights[order] * states[grid.index(point)][order] }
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

fn dot(weights: State, state: State) -> f64 {
    weights.iter().zip(state).map(|(weight, part)| weight * part).sum()
}
