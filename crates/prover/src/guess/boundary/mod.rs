//! Looks for a solution of a nonlinear or stiff problem that has no initial values, by collocation over the whole interval.

mod mesh;
mod newton;
mod polish;
mod scheme;
mod search;
mod start;

use pinnbound_language::problem::Implied;

use self::newton::{Equations, linearised};
use self::scheme::{COARSE, FINE};
pub(crate) use self::search::sizes;
use self::search::{Search, largest_share, moved};
use self::start::start;
use crate::model::{ConditionMap, Model, Path};

/// In multiply-adds, for the search and again for polishing.
const BUDGET: usize = 4_000_000_000;

const MOST_LINEAR_STEPS: usize = 6;

/// What is added to the first polynomial in further tries, over its size: a constant, and half a sine wave.
const OFFSETS: [[f64; 2]; 6] = [[0.0, 1.0], [0.0, -1.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 5.0], [0.0, -5.0]];

/// Gives such a model its guess, its path if one is found, and conditions that are linear about these.
pub(crate) fn find_path(model: &mut Model) {
    let Some(map) = model.condition_map.as_ref().filter(|_| model.is_local()) else { return };
    let equations = Equations { model, map, scheme: &COARSE, strength: 1.0, held: &[] };
    let mut search = Search { equations, budget: BUDGET };
    let (guess, found) = look(&mut search, model, map);
    search.budget = BUDGET;
    let path = found.map(|coarse| polish::polished(&mut search, coarse));
    if model.conditions.is_empty() {
        model.conditions = linearised(map, |t| path.as_ref().unwrap_or(&guess).state_at(t));
    }
    (model.guess, model.path) = (Some(guess), path);
}

/// For a linear problem, given times across the interval, each with the fastest mode's time there.
pub(crate) fn solve_linear(model: &Model, time_scales: &[[f64; 2]]) -> Option<Path> {
    let equations = Equations { model, map: model.condition_map.as_ref()?, scheme: &FINE, strength: 1.0, held: &[] };
    let mut search = Search { equations, budget: BUDGET };
    let mut path = mesh::sampled(mesh::graded(model, time_scales), &FINE, |_| vec![0.0; model.states]);
    // One step solves it, but only as well as the rows' sizes are known. At first they are those of the thinnest layer.
    let thinnest = time_scales.iter().map(|own| own[1]).fold(model.length(), f64::min);
    let mut row_sizes = vec![1.0; model.states];
    model.shifts().for_each(|(row, next)| row_sizes[next] = row_sizes[row] / thinnest);
    for _ in 0..MOST_LINEAR_STEPS {
        let step = search.linearise(equations, &path, row_sizes)?.correction(&path, &equations.residuals(&path))?;
        path = moved(&path, &step, 1.0);
        row_sizes = sizes(model, &path, &[]);
        if largest_share(&step, &row_sizes) < 1e-4 {
            break;
        }
    }
    Some(polish::polished(&mut search, path))
}

/// Where the search set out, and what it found from there.
fn look(search: &mut Search, model: &Model, map: &ConditionMap) -> (Path, Option<Path>) {
    let first = start(model, map, [0.0; 2]);
    if let Some(guess) = with_constants_held(search, &first)
        && let Some(found) = search.solve(guess.clone(), 1.0)
    {
        return (guess, Some(found));
    }
    let found = search.solve(first.clone(), 1.0);
    let is_typed = |unknown: usize| model.problem.guesses.iter().any(|guess| guess.0 == unknown);
    // From anywhere else, the search could end on a solution that has nothing to do with the guess.
    if found.is_some() || (0..model.problem.functions().len()).any(is_typed) {
        return (first, found);
    }
    if let Some(found) = model.problem.guesses.is_empty().then(|| search.continued(&first)).flatten() {
        return (first, Some(found));
    }
    let size = sizes(model, &first, &[])[0];
    for guess in OFFSETS.iter().map(|offset| start(model, map, offset.map(|factor| factor * size))) {
        if let Some(found) = search.solve(guess.clone(), 1.0) {
            return (guess, Some(found));
        }
    }
    (first, None)
}

/// The function that best suits the guesses of the unknown constants. A polynomial has no idea of the third mode, and
/// Newton's method would go from it to the first.
fn with_constants_held(search: &mut Search, first: &Path) -> Option<Path> {
    let model = search.equations.model;
    let is_constant =
        |&component: &usize| model.problem.implied_kind(component / model.parts()) == Some(Implied::Constant);
    let held: Vec<usize> =
        (0..model.orders.len()).filter(is_constant).map(|component| model.offsets[component]).collect();
    // A typed function says more than a constant does.
    if held.is_empty() || model.problem.guesses.len() * model.parts() > held.len() {
        return None;
    }
    let mut holding = Search { equations: Equations { held: &held, ..search.equations }, budget: search.budget / 2 };
    holding.solve(first.clone(), 1.0)
}
