//! Looks over the whole interval for places where the equation is undefined, jumps or has a kink.
//!
//! What it finds only guides refusals and the choice of cells. The prover encloses every cell for itself.

use pinnbound_language::refusal::{Kind, Refusal};

use crate::tape::{Tape, Undefined};
use pinnbound_enclose::{Cell, Fault, Interval, Jet, Switching};
use pinnbound_language::numbers::place;

/// Operations that one scan may spend: enough for some thousands of jumps.
const BUDGET: usize = 5_000_000;

/// So many very short cells fail only where a divisor stays within rounding of zero.
const MAX_SHORT_FAILURES: usize = 5000;

pub(super) enum Trouble {
    Undefined(Undefined, f64),
    TooRough(f64),
}

/// The short stretches, in order, outside which the tape's outputs are analytic.
pub(super) fn nonsmooth_intervals(tape: &Tape, span: Interval) -> Result<Vec<Interval>, Trouble> {
    let length = span.hi - span.lo;
    let is_smooth = |cell: Cell, switching| {
        tape.jets(&[Jet::time(cell, 2)], switching).map(|outputs| outputs.iter().all(Jet::is_smooth))
    };
    // Where a test stays within rounding of its threshold, no smaller cell can decide it.
    let is_hopeless = |cell: Cell| {
        let undecided = |t| is_smooth(Cell::point(t, 1e-17 * length), Switching::Exact) == Ok(false);
        cell.width() < 1e-6 * length && [cell.start, cell.centre, cell.end].into_iter().all(undecided)
    };
    let (mut rough, mut pending, mut spent) = (Vec::<Interval>::new(), vec![Cell::between(span.lo, span.hi)], 0);
    let mut short_failures = 0;
    while let Some(cell) = pending.pop() {
        spent += tape.cost();
        if spent > BUDGET {
            return Err(Trouble::TooRough(cell.start));
        }
        let found = is_smooth(cell, Switching::Exact);
        let overflows = |t| {
            matches!(
                is_smooth(Cell::point(t, 1e-17 * length), Switching::Exact),
                Err(Undefined { fault: Fault::Overflow, .. })
            )
        };
        match found {
            Ok(true) => continue,
            // Values too large to hold are no fault of the problem. The proof will stop there.
            Err(Undefined { fault: Fault::Overflow, .. }) if overflows(cell.start) && overflows(cell.end) => continue,
            Err(undefined) if cell.width() < 1e-8 * length => {
                short_failures += 1;
                if short_failures > MAX_SHORT_FAILURES {
                    return Err(Trouble::Undefined(undefined, cell.centre));
                }
            }
            _ => {}
        }
        let middle = if cell.start < 0.0 && cell.end > 0.0 { 0.0 } else { cell.centre };
        let can_split = cell.start < middle && middle < cell.end && cell.width() > 1e-30 * length;
        if can_split && !(found.is_ok() && is_hopeless(cell)) {
            pending.extend([Cell::between(middle, cell.end), Cell::between(cell.start, middle)]);
            continue;
        }
        match (is_smooth(cell, Switching::AlmostEverywhere), rough.last_mut()) {
            (Err(undefined), _) if undefined.fault != Fault::Overflow => {
                return Err(Trouble::Undefined(undefined, simplest(cell.range())));
            }
            (_, Some(last)) if last.hi == cell.start => last.hi = cell.end,
            _ => rough.push(cell.range()),
        }
    }
    Ok(rough)
}

/// The shortest decimal in the range: where a jump within it most likely sits.
pub(super) fn simplest(range: Interval) -> f64 {
    let rounded = (0..17).filter_map(|digits| format!("{:.digits$e}", range.mid()).parse().ok());
    [0.0].into_iter().chain(rounded).chain([range.lo]).find(|&t| range.contains(t)).unwrap_or(range.lo)
}

impl Trouble {
    pub fn refusal(self, variable: &str) -> Refusal {
        match self {
            Self::Undefined(undefined, t) => singular(undefined, &format!(" at {variable} = {}", place(t))),
            Self::TooRough(t) => Refusal::new(
                Kind::Limit,
                format!(
                    "The equation has too many jumps or kinks to follow: the search gave up at {variable} = {}.",
                    place(t)
                ),
            ),
        }
    }
}

pub(super) fn singular(Undefined { fault, origin }: Undefined, place: &str) -> Refusal {
    let cause = match fault {
        Fault::Pole if origin.leading => {
            "The equation cannot be solved for its highest derivative: its leading coefficient vanishes"
        }
        Fault::Pole => "There is a pole: this divides by zero",
        Fault::Logarithm => "This takes the logarithm of a number that is zero or negative",
        Fault::Root => "This leaves its domain (as the root of a negative number does)",
        Fault::OutsideTable => {
            let message = format!("The table has no value{place}. It must cover the interval.");
            return Refusal::new(Kind::Singular, message).at(origin.span);
        }
        Fault::Overflow | Fault::Rough => {
            return Refusal::new(Kind::Limit, format!("This value is too large to compute with{place}."))
                .at(origin.span);
        }
    };
    let message = format!("{cause}{place}, or cannot be told apart from that at working precision.");
    Refusal::new(Kind::Singular, message).at(origin.span)
}
