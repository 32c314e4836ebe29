//! The classical solution, with a proven bound on its own error. The sharp bound is measured from it.
//!
//! Lemma 16. Piecewise polynomials `y` are an approximate solution like any other, so their residual, jumps and
//! mismatch give `δ ≥ |y - x|`. For any `u`, then, `|u - y| - δ ≤ |u - x| ≤ |u - y| + δ`. Neither `y` nor `δ` depends on
//! the network, so both are found once for a problem.

use std::sync::OnceLock;

use pinnbound_enclose::{Ball, BoundVector, Cell, Interval, Jet, Switching, TaylorModel, UpperBound, down, highest};
use pinnbound_language::choices::Norm;

use super::error_bounds::{ErrorBounds, ErrorProfile};
use super::margin::Margins;
use super::maxima::{SystemNorm, maxima};
use super::pieces::{guess_pieces, is_tiling, left_limit, seems_to_blow_up, sources_of};
use super::propagate::{Coefficients, Linearisation, Neighbourhood};
use super::residual::ResidualCell;
use super::sliver::Sliver;
use super::sources::ErrorSources;
use super::strategy::BoundStrategy;
use crate::guess::polynomial_slope;
use crate::model::{Model, SingularEnd};
use crate::piece::ClassicalPiece;
use crate::stop::Stop;

/// A `δ` below this share of the solution's size is not worth more work.
const SMALL_ENOUGH: f64 = 1e-12;

pub(crate) struct ClassicalSolution {
    /// Only those on which `δ` is finite.
    cells: Vec<SolutionCell>,
    pub span: Interval,
    pub stop: Option<Stop>,
    most_size: OnceLock<Option<f64>>,
    /// For a nonlinear problem.
    pub(super) linearisation: Option<Linearisation>,
    /// For one without initial values, with the polynomials that it is centred on.
    pub(super) neighbourhood: Option<(Neighbourhood, Vec<ClassicalPiece>)>,
    /// For a problem with a singular end, once the solution is enclosed on its margins.
    pub margins: Option<Margins>,
    /// Encloses each component after those that are shown, on the cell where that is tightest.
    implied: Vec<Ball>,
}

/// The true solution's components, enclosed on one cell.
struct SolutionCell {
    cell: Cell,
    components: Vec<TaylorModel>,
}

impl ClassicalSolution {
    pub(super) fn new(model: &Model, strategy: &BoundStrategy) -> Self {
        let origin = strategy.conditions.origin(model);
        let pieces = guess_pieces(model, strategy);
        let stop = pieces.stop.map(|stop| if seems_to_blow_up(model, &pieces) { Stop::BlowUp } else { stop });
        let mut solution = Self {
            cells: Vec::new(),
            span: Interval::point(origin),
            stop,
            most_size: OnceLock::new(),
            linearisation: None,
            neighbourhood: None,
            margins: None,
            implied: Vec::new(),
        };
        if !is_tiling(&pieces, origin) {
            return solution;
        }
        let sources = sources_of(model, &strategy.conditions, &pieces);
        let mut delta = if model.linear.is_some() {
            let centres = pieces.items.iter().flat_map(|piece| model.offsets.iter().map(|&row| &piece.state()[row]));
            let size = highest(centres.map(|component| component.coefficients[0].abs()));
            strategy.bound_error_tightly(model, &sources, SMALL_ENOUGH * size)
        } else if model.is_local() {
            let state_at = |t: f64| left_limit(&pieces.items, t);
            match Neighbourhood::new(model, &Coefficients::along(&pieces), &sources, &state_at) {
                Ok(found) => {
                    let delta =
                        found.bound_error(model, &sources, &BoundVector::zeros(model.states), &sources.edges, 0);
                    solution.neighbourhood = Some((found, pieces.items.clone()));
                    delta
                }
                Err(stop) => ErrorProfile::unbounded(model.unknowns(), &sources.edges, origin, Some(stop)),
            }
        } else {
            let (linearisation, delta) = Linearisation::new(model, &Coefficients::along(&pieces), origin, &sources);
            solution.linearisation = Some(linearisation);
            delta
        };
        if let Err(stop) = solution.add_slivers(model, strategy, &pieces.items, &sources, &mut delta) {
            solution.neighbourhood = None;
            delta = ErrorProfile::unbounded(model.unknowns(), &sources.edges, origin, Some(stop));
        }
        solution.keep(model, &pieces.items, &delta, origin);
        let is_covered = |end: &SingularEnd| solution.span.hull(end.margin) == solution.span;
        if !model.singular_ends.is_empty() && model.singular_ends.iter().all(is_covered) {
            solution.margins = Some(Margins { pieces: pieces.items, sources });
        }
        solution
    }

    /// Lemma 24. So far `δ` is the distance to the model's solution, which on a sliver is not quite the true one. From
    /// initial values at the singular end, their balls have covered that.
    fn add_slivers(
        &mut self,
        model: &Model,
        strategy: &BoundStrategy,
        pieces: &[ClassicalPiece],
        sources: &ErrorSources,
        delta: &mut ErrorProfile,
    ) -> Result<(), Stop> {
        let holds_initial_values =
            |end: &SingularEnd| model.initial.as_ref().is_some_and(|own| own.time.mid == end.time);
        for end in model.singular_ends.iter().filter(|end| !holds_initial_values(end)) {
            let errors = match &self.neighbourhood {
                Some((found, _)) => found.widest_radius().clone(),
                None => strategy.bound_rows_at(end.time, sources).ok_or(delta.stop.unwrap_or(Stop::SingularEnd))?,
            };
            let state = left_limit(pieces, end.time).into_iter().zip(errors.iter()).map(|(y, &by)| y.widened_by(by));
            let gap = Sliver::around(model, end, &state.collect::<Vec<_>>())?.1.gap(model, end);
            let on_unknown = |parts: &[usize]| UpperBound::sum(parts.iter().map(|&row| gap[row]));
            let on_unknowns: BoundVector = model.offsets.chunks(model.parts()).map(on_unknown).collect();
            let is_on_sliver = |cell: Cell| cell.start < end.sliver.hi && end.sliver.lo < cell.end;
            for (bounds, _) in delta.between.iter_mut().zip(pieces).filter(|(_, piece)| is_on_sliver(piece.cell())) {
                *bounds = ErrorBounds { per_unknown: bounds.per_unknown.plus(&on_unknowns), norm: UpperBound::NONE };
            }
            if let Some((found, _)) = &mut self.neighbourhood {
                // Each of two true solutions may lie that far from its counterpart.
                found.radius = down(found.radius - (gap.norm() + gap.norm()).up().get()).max(0.0);
            }
        }
        Ok(())
    }

    /// Keeps the run of pieces around the origin on which `δ` is finite.
    fn keep(&mut self, model: &Model, pieces: &[ClassicalPiece], delta: &ErrorProfile, origin: f64) {
        let is_bounded = |bounds: &&ErrorBounds| bounds.per_unknown.is_finite();
        let middle = pieces.partition_point(|piece| piece.cell().end <= origin);
        let first = middle - delta.between[..middle].iter().rev().take_while(is_bounded).count();
        let end = middle + delta.between[middle..].iter().take_while(is_bounded).count();
        // Just short of a blow-up, that is the cause to tell.
        let length = |pieces: &[ClassicalPiece]| pieces.iter().map(|piece| piece.cell().width()).sum::<f64>();
        let is_at_blow_up = self.stop == Some(Stop::BlowUp) && length(&pieces[first..end]) > 0.99 * length(pieces);
        if end - first < pieces.len() && !is_at_blow_up {
            self.stop = Some(delta.stop.unwrap_or(Stop::OVERFLOW));
        }
        for (piece, delta) in pieces[first..end].iter().zip(&delta.between[first..end]) {
            let enclosed = |(component, &row): (usize, &usize)| TaylorModel {
                coefficients: piece.state()[row].coefficients.clone(),
                remainder: (delta.on(component / model.parts()) + UpperBound::of(piece.state()[row].remainder))
                    .up()
                    .get(),
            };
            let mut components: Vec<TaylorModel> = model.offsets.iter().enumerate().map(enclosed).collect();
            let implied = components
                .split_off(model.shown())
                .into_iter()
                .map(|own| own.at(piece.cell().position(piece.cell().centre)));
            self.implied.resize(implied.len(), Ball::UNKNOWN);
            self.implied
                .iter_mut()
                .zip(implied)
                .filter(|(old, new)| new.rad < old.rad)
                .for_each(|(old, new)| *old = new);
            self.cells.push(SolutionCell { cell: piece.cell(), components });
            self.span = self.span.hull(piece.cell().range());
        }
    }

    /// Encloses a component after those that are shown, somewhere in the span. For a constant, that is everywhere.
    pub fn implied(&self, model: &Model, component: usize) -> Option<Ball> {
        self.implied.get(component - model.shown()).copied().filter(|value| value.is_finite())
    }

    /// For a problem that may have several solutions: at least how far each row of an approximation with these cells lies
    /// from the polynomials.
    pub fn distance(&self, model: &Model, approximate: &[ResidualCell]) -> BoundVector {
        let mut distance = BoundVector::zeros(model.states);
        let pieces = self.neighbourhood.iter().flat_map(|own| &own.1).map(|piece| (piece.cell(), piece.state()));
        let others = approximate.iter().map(|other| (other.cell, &other.state[..]));
        for (_, rows) in differences(others, &pieces.collect::<Vec<_>>()) {
            distance.raise(&rows.iter().map(TaylorModel::bound).collect::<BoundVector>());
        }
        distance
    }

    /// The largest `δ`.
    pub fn uncertainty(&self) -> f64 {
        highest(self.cells.iter().flat_map(|own| &own.components).map(|component| component.remainder))
    }

    pub fn cell_count(&self) -> usize {
        self.cells.len()
    }

    /// The start and the centre of each cell.
    pub fn landmarks(&self) -> impl Iterator<Item = f64> {
        self.cells.iter().flat_map(|own| [own.cell.start, own.cell.centre])
    }

    /// At most the largest magnitude of any unknown, from these times and its own landmarks, which see a thin layer.
    pub fn least_size(&self, model: &Model, norm: SystemNorm, times: &[f64]) -> f64 {
        let values =
            times.iter().copied().chain(self.landmarks()).filter_map(|t| Some(model.with_impulses(self.at(t)?, t)));
        highest(values.map(|values| norm.largest_modulus().lower(&values)))
    }

    /// At least the largest magnitude of any unknown on the span.
    pub fn most_size(&self, model: &Model) -> Option<f64> {
        let whole = |SolutionCell { cell, components }: &SolutionCell| {
            let Some(response) = &model.response else { return Some(components.clone()) };
            let rows = response.jets(&[Jet::time(*cell, model.highest_order() + 1)], Switching::Exact).ok()?;
            let sum = |(own, &row): (&TaylorModel, &usize)| {
                TaylorModel::combination([(Ball::ONE, own), (Ball::ONE, &rows[row].taylor_model())].into_iter())
            };
            Some(components.iter().zip(&model.offsets).map(sum).collect())
        };
        let find = || {
            let functions: Vec<Vec<TaylorModel>> = self.cells.iter().map(whole).collect::<Option<_>>()?;
            let cells = self.cells.iter().zip(&functions).map(|(own, functions)| (own.cell, &functions[..]));
            maxima(cells, SystemNorm { norm: Norm::Max, parts: model.parts() }, &[self.span.lo, self.span.hi])[0]
                .finite()
        };
        *self.most_size.get_or_init(|| (!self.cells.is_empty()).then(find)?)
    }

    /// Of the first component's polynomial.
    pub fn slope_at(&self, t: f64) -> Option<f64> {
        let SolutionCell { cell, components } = self.cells.get(self.cells.partition_point(|own| own.cell.end < t))?;
        polynomial_slope(&components[0], *cell, t).filter(|_| cell.start <= t)
    }

    /// Encloses the true solution's components, without what impulses add.
    pub fn at(&self, t: f64) -> Option<Vec<Ball>> {
        let SolutionCell { cell, components } = self.cells.get(self.cells.partition_point(|own| own.cell.end < t))?;
        (cell.start <= t).then(|| components.iter().map(|component| component.at(cell.position(t))).collect())
    }

    /// The most that an approximation's error reaches between each two times, where its cells cover that.
    pub fn error_maxima(&self, approximate: &[ResidualCell], norm: SystemNorm, times: &[f64]) -> BoundVector {
        let truth: Vec<_> = self.cells.iter().map(|own| (own.cell, &own.components[..])).collect();
        let errors = differences(approximate.iter().map(|other| (other.cell, &other.values[..])), &truth);
        maxima(errors.iter().map(|(cell, error)| (*cell, &error[..])), norm, times)
    }

    /// About how often the busiest component turns. This proves nothing.
    pub fn turns(&self) -> usize {
        let turns = |component: usize| {
            let polynomials = || self.cells.iter().map(|own| &own.components[component].coefficients);
            let size = highest(polynomials().map(|coefficients| coefficients[0].abs()));
            let slopes = polynomials().map(|coefficients| coefficients[1]).filter(|slope| slope.abs() > 1e-3 * size);
            let is_rising: Vec<bool> = slopes.map(|slope| slope > 0.0).collect();
            is_rising.windows(2).filter(|pair| pair[0] != pair[1]).count()
        };
        self.cells.first().map_or(0, |own| (0..own.components.len()).map(turns).max().unwrap_or(0))
    }
}

/// Functions on one list of cells, less those on another, wherever two cells overlap.
fn differences<'a>(
    first: impl Iterator<Item = (Cell, &'a [TaylorModel])>,
    second: &[(Cell, &[TaylorModel])],
) -> Vec<(Cell, Vec<TaylorModel>)> {
    let mut differences = Vec::new();
    for (cell, functions) in first {
        let later = &second[second.partition_point(|other| other.0.end <= cell.start)..];
        for &(other, subtrahends) in later.iter().take_while(|other| other.0.start < cell.end) {
            let shared = Cell::between(cell.start.max(other.start), cell.end.min(other.end));
            let difference = |(function, subtrahend): (&TaylorModel, &TaylorModel)| {
                let (function, subtrahend) = (function.restricted(cell, shared), subtrahend.restricted(other, shared));
                TaylorModel::combination([(Ball::ONE, &function), (-Ball::ONE, &subtrahend)].into_iter())
            };
            differences.push((shared, functions.iter().zip(subtrahends).map(difference).collect()));
        }
    }
    differences
}
