//! From a solution that is good to a few digits, to polynomials whose residual is down to rounding.
//!
//! The last steps take the residual from jets, coefficient by coefficient. Values at the nodes would leave noise in the
//! highest coefficients.

use pinnbound_enclose::{Cell, Jet, highest};

use super::mesh;
use super::newton::{Equations, Newton};
use super::scheme::FINE;
use super::search::{MOST_CELLS, Search, largest_share, moved, sizes};
use crate::guess::classical::jacobian_excess;
use crate::model::{Model, Path, evaluate};
use crate::piece::{Polynomials, Rows};

const MOST_MESHES: usize = 24;
const MOST_STEPS: usize = 8;

/// After a step this small, the linearisation is kept. After one this much smaller, only rounding is left.
const SETTLED: f64 = 1e-5;
const ROUNDING: f64 = 1e-13;

/// The residual that a cell may have, over its own rounding and over the largest terms that its equation could have.
const OVER_ROUNDING: f64 = 4.0;
const OVER_TERMS: f64 = 1e-16;

/// The best that the budget allows.
pub(super) fn polished(search: &mut Search, coarse: Path) -> Path {
    let equations = Equations { scheme: &FINE, ..search.equations };
    let model = equations.model;
    let sizes = sizes(model, &coarse, &[]);
    let mut best = coarse;
    let mut path = mesh::sampled(best.cells.clone(), &FINE, |t| best.state_at(t));
    let mut worst_before = f64::INFINITY;
    for _ in 0..MOST_MESHES {
        let Some(newton) = converge(search, equations, &mut path, &sizes) else { break };
        let judged: Vec<(f64, usize)> = (0..path.cells.len()).map(|cell| excess(model, &newton, &path, cell)).collect();
        let worst = highest(judged.iter().map(|own| own.0));
        // Shorter cells do not lower what is only rounding. In a stiff problem, that is large, and is in most cells.
        let is_everywhere = 2 * judged.iter().filter(|own| own.0 > 1.0).count() > judged.len();
        if is_everywhere && !model.is_plain && worst < 1e7 && worst > 0.5 * worst_before {
            break;
        }
        best = path;
        if worst <= 1.0 || worst < 1e3 && worst > 0.5 * worst_before {
            break;
        }
        worst_before = worst;
        let cells: Vec<Cell> =
            best.cells.iter().zip(judged).flat_map(|(&cell, judged)| divided(cell, judged)).collect();
        if cells.len() > MOST_CELLS {
            break;
        }
        path = mesh::sampled(cells, &FINE, |t| best.state_at(t));
    }
    best
}

fn converge<'a>(search: &mut Search, equations: Equations<'a>, path: &mut Path, sizes: &[f64]) -> Option<Newton<'a>> {
    let mut newton = search.linearise(equations, path, sizes.to_vec())?;
    let mut before = f64::INFINITY;
    for count in 0..MOST_STEPS {
        let mut residuals = equations.residuals(path);
        for (cell, residuals) in residuals.iter_mut().enumerate().filter(|_| before < SETTLED) {
            let Some(own) = polynomials(equations.model, path, cell) else { continue };
            // Where the series does not converge quickly, it is not the residual.
            let is_accurate =
                |(row, jet): (usize, &Jet)| jet.is_smooth() && jet.truncation() < 1e-9 * newton.terms(cell, row);
            if own.residual().iter().enumerate().all(is_accurate) {
                let series: Vec<Vec<f64>> =
                    own.residual().iter().map(|jet| jet.coefficients().iter().map(|c| c.mid).collect()).collect();
                *residuals = FINE.nodes.iter().flat_map(|&s| series.iter().map(move |row| evaluate(row, s))).collect();
            }
        }
        let step = newton.correction(path, &residuals)?;
        let length = Some(largest_share(&step, sizes)).filter(|&length| length < 0.5)?;
        *path = moved(path, &step, 1.0);
        if count > 0 && before < SETTLED && (length < ROUNDING || length > 0.3 * before) {
            break;
        } else if length > SETTLED {
            newton = search.linearise(equations, path, sizes.to_vec())?;
        }
        before = length;
    }
    Some(newton)
}

fn polynomials(model: &Model, path: &Path, cell: usize) -> Option<Polynomials> {
    Polynomials::new(model, path.cells[cell], Rows::plain(&path.rows[cell])).ok()
}

/// How many times larger than allowed a cell's error is, and the power of the width as which that falls.
fn excess(model: &Model, newton: &Newton, path: &Path, cell: usize) -> (f64, usize) {
    let width = path.cells[cell].width();
    if mesh::is_shortest(model, path.cells[cell]) {
        return (0.0, 1);
    }
    let Some(own) = polynomials(model, path, cell) else { return (f64::MAX, 1) };
    let (mut piece, jets) = (own.piece(), own.residual());
    let power = jets.iter().map(Jet::order).fold(FINE.nodes.len(), usize::min);
    // A cell with a kink adds its residual times its width to the error.
    let leeway = if power < 2 { model.length() / width } else { 1.0 };
    let allowed = |row: usize| OVER_ROUNDING * jets[row].rounding() + leeway * OVER_TERMS * newton.terms(cell, row);
    let excess = highest(piece.residual().iter().enumerate().map(|(row, size)| size.get() / allowed(row)));
    let of_jacobian = piece.linearise(model).map_or(f64::MAX, |slopes| jacobian_excess(&slopes, width));
    (excess.max(of_jacobian), power)
}

fn divided(cell: Cell, (excess, power): (f64, usize)) -> Vec<Cell> {
    let count = if excess <= 1.0 { 1.0 } else { (1.1 * excess.powf(1.0 / power.max(1) as f64)).ceil().min(6.0) };
    let edges = crate::tiling::equal_spacing(cell.start, cell.end, count as usize);
    edges.windows(2).map(|ends| Cell::between(ends[0], ends[1])).collect()
}
