//! One step of Newton's method on the collocation equations of the whole interval.
//!
//! Each cell's equations give its correction from the one at its left end. The joints and the conditions then give those.
//! Every row of the state is measured in its own size.

use nalgebra::{DMatrix, DVector, Dyn, LU};
use pinnbound_checkpoint::checkpoint;
use pinnbound_enclose::Interval;

use super::mesh;
use super::scheme::Scheme;
use crate::guess::joints::solve_joints;
use crate::guess::slope;
use crate::model::{Condition, ConditionMap, Model, Path, evaluate};
use crate::tape::{Columns, Tape};

/// With the constants held, the conditions are too many, and give way to the equation at this weight.
const YIELDING: f64 = 1e-5;

/// The problem that is solved, which on the way may be an easier one.
#[derive(Clone, Copy)]
pub(super) struct Equations<'a> {
    pub model: &'a Model,
    pub map: &'a ConditionMap,
    pub scheme: &'a Scheme,
    /// Multiplies the right side. A small one widens every layer.
    pub strength: f64,
    /// The rows of the unknown constants, if those are held at their guesses.
    pub held: &'a [usize],
}

/// The equations, linearised about one path and factored.
pub(super) struct Newton<'a> {
    equations: Equations<'a>,
    sizes: Vec<f64>,
    cells: Vec<CellSystem>,
    anchors: Vec<f64>,
    /// The conditions' derivatives, and what each row of those was divided by.
    conditions: DMatrix<f64>,
    divisors: Vec<f64>,
}

struct CellSystem {
    factors: LU<f64, Dyn, Dyn>,
    /// The slopes at the nodes that follow from a correction at the left end, and the correction at the right end.
    response: DMatrix<f64>,
    transfer: DMatrix<f64>,
    /// For each row, about how large the terms of its equation get, over its size.
    speeds: Vec<f64>,
}

impl Equations<'_> {
    /// The tape's outputs at every node of every cell, and the states there.
    fn at_nodes(&self, tape: &Tape, path: &Path) -> (Columns, Vec<Vec<f64>>) {
        let nodes = &self.scheme.nodes;
        let times = path.cells.iter().flat_map(|cell| nodes.iter().map(|s| cell.centre + cell.radius * s));
        let of_row = |row: usize| {
            path.rows.iter().flat_map(|rows| nodes.iter().map(move |&s| evaluate(&rows[row], s))).collect()
        };
        let inputs: Vec<Vec<f64>> = [times.collect()].into_iter().chain((0..self.model.states).map(of_row)).collect();
        let mut columns = Columns::default();
        tape.columns(&inputs.iter().map(Vec::as_slice).collect::<Vec<_>>(), &mut columns);
        (columns, inputs)
    }

    /// For each cell, `y' - f(t, y)` as `[node][row]`.
    pub fn residuals(&self, path: &Path) -> Vec<Vec<f64>> {
        let (model, nodes) = (self.model, &self.scheme.nodes);
        let (rhs, inputs) = self.at_nodes(&model.rhs, path);
        let on_cell = |(index, rows): (usize, &Vec<Vec<f64>>)| {
            let mut residuals = Vec::with_capacity(nodes.len() * model.states);
            for (point, &s) in (index * nodes.len()..).zip(nodes) {
                for component in 0..model.orders.len() {
                    let last = model.last_row(component);
                    for row in model.offsets[component]..=last {
                        let rate = if row == last {
                            self.strength * rhs.output(component)[point]
                        } else {
                            inputs[row + 2][point]
                        };
                        residuals.push(slope(&rows[row], s) / path.cells[index].radius - rate);
                    }
                }
            }
            residuals
        };
        path.rows.iter().enumerate().map(on_cell).collect()
    }

    /// The multiply-adds of linearising on so many cells, roughly.
    pub fn work(&self, cells: usize) -> usize {
        let (nodes, states) = (self.scheme.nodes.len(), self.model.states);
        let on_one = 20_000 + (nodes * states).saturating_pow(3) / 3 + 30 * nodes * self.model.rhs_and_jacobian.cost();
        cells.saturating_mul(on_one)
    }
}

impl<'a> Newton<'a> {
    pub fn new(equations: Equations<'a>, path: &Path, sizes: Vec<f64>) -> Option<Self> {
        let Equations { model, map, scheme, strength, held } = equations;
        let (n, degree) = (model.states, scheme.nodes.len());
        let (slopes, _) = equations.at_nodes(&model.rhs_and_jacobian, path);
        let jacobian = |point: usize| {
            let coupled = model.couplings.iter().enumerate().map(|(coupling, &(component, state))| {
                (model.last_row(component), state, strength * slopes.output(model.orders.len() + coupling)[point])
            });
            let entries = coupled.chain(model.shifts().map(|(row, next)| (row, next, 1.0)));
            entries
                .map(|(i, j, entry)| (i, j, if entry.is_finite() { entry * sizes[j] / sizes[i] } else { 0.0 }))
                .collect()
        };
        let on_cell = |index: usize| {
            checkpoint(equations.work(1));
            let jacobians: Vec<_> = (index * degree..(index + 1) * degree).map(jacobian).collect();
            CellSystem::new(scheme, n, path.cells[index].radius, &jacobians)
        };
        let cells = (0..path.cells.len()).map(on_cell).collect::<Option<_>>()?;

        let anchors = mesh::anchors(model);
        let mut conditions = DMatrix::<f64>::zeros(n + held.len(), anchors.len() * n + 1);
        for (&(row, place), slope) in map.entries.iter().zip(at_places(&map.slopes, map, |t| path.state_at(t))) {
            let place = map.places[place];
            let anchor = anchors.partition_point(|&t| t < place.time.mid).min(anchors.len() - 1);
            conditions[(row, anchor * n + place.state)] += slope * sizes[place.state];
        }
        let weight = if held.is_empty() { 1.0 } else { YIELDING };
        let divisors: Vec<f64> = conditions.row_iter().take(n).map(|row| row.amax().max(1e-200) / weight).collect();
        conditions.row_iter_mut().zip(&divisors).for_each(|(mut row, divisor)| row /= *divisor);
        held.iter().enumerate().for_each(|(k, &row)| conditions[(n + k, row)] = 1.0);
        Some(Self { equations, sizes, cells, anchors, conditions, divisors })
    }

    /// What to add to a path with these residuals. `None` unless all is finite.
    pub fn correction(&self, path: &Path, residuals: &[Vec<f64>]) -> Option<Path> {
        let (n, scheme) = (self.sizes.len(), self.equations.scheme);
        let (mut links, mut forced) = (Vec::new(), Vec::new());
        for (index, (system, residual)) in self.cells.iter().zip(residuals).enumerate() {
            let cell = path.cells[index];
            let scaled = residual.iter().zip(self.sizes.iter().cycle()).map(|(residual, size)| -residual / size);
            let slopes = system.factors.solve(&DVector::from_iterator(residual.len(), scaled))?;
            let next = path.state_on((index + 1).min(self.cells.len() - 1), cell.end);
            let mut link = system.transfer.clone().resize_horizontally(2 * n + 1, 0.0);
            for (row, end) in path.state_on(index, cell.end).into_iter().enumerate() {
                let rise: f64 =
                    scheme.values[scheme.nodes.len()].iter().enumerate().map(|(k, w)| w * slopes[k * n + row]).sum();
                link[(row, n + row)] = -1.0;
                link[(row, 2 * n)] = (end - next[row]) / self.sizes[row] + cell.radius * rise;
            }
            link.iter().all(|entry| entry.is_finite()).then_some(())?;
            links.push((link, self.anchors.contains(&cell.end)));
            forced.push(slopes);
        }
        let mut conditions = self.conditions.clone();
        for (row, miss) in self.mismatch(path).into_iter().enumerate() {
            conditions[(row, self.anchors.len() * n)] = Some(miss).filter(|miss| miss.is_finite())?;
        }
        let joints = solve_joints(n, links.iter().map(|(link, is_anchor)| (link, *is_anchor)), &conditions);

        let on_cell = |(index, forced): (usize, DVector<f64>)| {
            let slopes = &self.cells[index].response * &joints[index] + forced;
            let of_row = |row: usize| {
                let mut polynomial = vec![0.0; scheme.nodes.len() + 1];
                for (k, basis) in scheme.basis.iter().enumerate() {
                    let factor = self.sizes[row] * path.cells[index].radius * slopes[k * n + row];
                    polynomial.iter_mut().zip(basis).for_each(|(sum, term)| *sum += factor * term);
                }
                polynomial[0] += self.sizes[row] * joints[index][row];
                polynomial
            };
            (0..n).map(of_row).collect()
        };
        Some(Path { cells: path.cells.clone(), rows: forced.into_iter().enumerate().map(on_cell).collect() })
    }

    /// Of each condition, over the size of its terms.
    pub fn mismatch(&self, path: &Path) -> Vec<f64> {
        let map = self.equations.map;
        at_places(&map.values, map, |t| path.state_at(t))
            .iter()
            .zip(&self.divisors)
            .map(|(miss, by)| miss / by)
            .collect()
    }

    /// About how large the terms of a row's equation can be on a cell.
    pub fn terms(&self, cell: usize, row: usize) -> f64 {
        self.sizes[row] * (self.cells[cell].speeds[row] + 1.0 / self.equations.model.length())
    }
}

impl CellSystem {
    /// From the Jacobian's entries at each node. The unknowns are the correction's slopes there.
    fn new(scheme: &Scheme, n: usize, radius: f64, jacobians: &[Vec<(usize, usize, f64)>]) -> Option<Self> {
        let size = n * jacobians.len();
        let (mut matrix, mut response) = (DMatrix::identity(size, size), DMatrix::zeros(size, n));
        let mut speeds = vec![0.0; n];
        for (node, entries) in jacobians.iter().enumerate() {
            for &(i, j, entry) in entries {
                response[(node * n + i, j)] = entry;
                speeds[i] = entry.abs().max(speeds[i]);
                for (other, value) in scheme.values[node].iter().enumerate() {
                    matrix[(node * n + i, other * n + j)] -= radius * entry * value;
                }
            }
        }
        let factors = matrix.lu();
        factors.solve_mut(&mut response).then_some(())?;
        let mut transfer = DMatrix::identity(n, n);
        for (node, weight) in scheme.values[jacobians.len()].iter().enumerate() {
            transfer += response.rows(node * n, n) * (radius * weight);
        }
        Some(Self { factors, response, transfer, speeds })
    }
}

/// One of the map's tapes, for a function with these states.
fn at_places(tape: &Tape, map: &ConditionMap, state_at: impl Fn(f64) -> Vec<f64>) -> Vec<f64> {
    let places = map.places.iter().map(|place| state_at(place.time.mid)[place.state]);
    let inputs: Vec<f64> = [0.0].into_iter().chain(places).collect();
    let mut columns = Columns::default();
    tape.columns(&inputs.iter().map(std::slice::from_ref).collect::<Vec<_>>(), &mut columns);
    (0..columns.count()).map(|index| columns.output(index)[0]).collect()
}

/// The conditions, linearised about a function with these states.
pub(super) fn linearised(map: &ConditionMap, state_at: impl Fn(f64) -> Vec<f64>) -> Vec<Condition> {
    let (mut offsets, slopes) = (at_places(&map.values, map, &state_at), at_places(&map.slopes, map, &state_at));
    for (&(row, place), slope) in map.entries.iter().zip(&slopes) {
        offsets[row] -= slope * state_at(map.places[place].time.mid)[map.places[place].state];
    }
    let exact = |values: Vec<f64>| -> Vec<Interval> {
        values.into_iter().map(|value| Interval::point(if value.is_finite() { value } else { 0.0 })).collect()
    };
    map.linear(&exact(slopes), &exact(offsets))
}
