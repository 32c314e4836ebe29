//! Why a proof does not go on. The engine words these.

use pinnbound_enclose::Fault;

use crate::tape::Undefined;

/// The cause that ends a proof short of the interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    /// The equation or the candidate cannot be enclosed on a cell.
    Undefined(Fault),
    /// The budget of cells or steps is used up.
    Budget,
    /// The error cannot be kept inside a tube on which the linearisation holds.
    Tube,
    /// The equation is not Lipschitz in the unknowns.
    NotLipschitz,
    /// The classical solution keeps needing the shortest cells.
    ShortestCells,
    /// The classical solution ends after growing by many orders of magnitude.
    BlowUp,
    /// A step's polynomial is too inexact to carry the error.
    InexactStep,
    /// The solution cannot be enclosed between a condition's exact time and the nearest float.
    ConditionTime,
    /// The regular solution cannot be enclosed at a singular end.
    SingularEnd,
    /// A singular end lets solutions leave it that its conditions do not tell apart.
    FreeAtSingularEnd,
    /// Conditions at several points could not be shown to pick out one solution.
    NoContraction,
    /// The search for a solution of a nonlinear problem found none.
    NoSolution,
    /// The candidate lies outside the tube in which the solution is known to be the only one.
    FarFromSolution,
    /// A method for linear problems met a nonlinear one.
    NotLinear,
}

impl Stop {
    /// A number is too large for a float.
    pub const OVERFLOW: Self = Self::Undefined(Fault::Overflow);
}

impl From<Undefined> for Stop {
    fn from(undefined: Undefined) -> Self {
        Self::Undefined(undefined.fault)
    }
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Undefined(fault)
    }
}
