//! Looks for a solution of a nonlinear problem that has no initial values, by collocation over the whole interval.

mod mesh;
mod newton;
mod polish;
mod scheme;
mod search;
mod start;

use pinnbound_language::problem::Implied;

use self::newton::{Equations, linearised};
use self::scheme::COARSE;
use self::search::Search;
pub(crate) use self::search::sizes;
use self::start::start;
use crate::model::{ConditionMap, Model, Path};

/// In multiply-adds, for the search and again for polishing.
const BUDGET: usize = 4_000_000_000;

/// What is added to the first polynomial in further tries, over its size: a constant, and half a sine wave.
const OFFSETS: [[f64; 2]; 6] = [[0.0, 1.0], [0.0, -1.0], [1.0, 0.0], [-1.0, 0.0], [0.0, 5.0], [0.0, -5.0]];

/// Gives such a model its guess, its path if one is found, and conditions that are linear about these.
pub(crate) fn find_path(model: &mut Model) {
    let Some(map) = &model.condition_map else { return };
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
