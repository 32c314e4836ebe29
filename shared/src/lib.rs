//! What both ends of pinnbound know: the problem language, experiments and their limits, links and wire messages.
#![warn(missing_docs)]

pub mod chart;
pub mod experiment;
pub mod field;
pub mod frame;
#[doc(hidden)]
pub mod headline;
pub mod link;
#[doc(hidden)]
pub mod mathml;
pub mod presets;
mod query;
pub mod truth;
pub mod verdict;
pub mod wire;

pub use pinnbound_language::{forms, problem, refusal};

/// The problem language: text as people type or paste it, read into a [`Problem`](problem::Problem), and written back.
///
/// ```
/// let problem = pinnbound_shared::language::parse("y″ + 4y = sin 3t, y(0) = y'(0) = 0, 0 ≤ t ≤ 2π")?;
/// assert_eq!(problem.unknowns[0].order, 2);
/// # Ok::<(), pinnbound_shared::refusal::Refusal>(())
/// ```
pub mod language {
    pub use pinnbound_language::data::with_table;
    pub use pinnbound_language::{
        MAX_CHARACTERS, MAX_DEPTH, MAX_ORDER, MAX_UNKNOWNS, decode, latex, mathml, mathml_line, parse, parse_ansatz,
        parse_expression, print, print_ansatz,
    };
}
