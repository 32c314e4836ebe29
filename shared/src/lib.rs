//! What both ends of pinnbound know: the problem language, experiments and their limits, links and wire messages.

pub mod chart;
pub mod experiment;
pub mod frame;
pub mod language;
pub mod problem;
pub mod refusal;
pub mod verdict;
pub mod wire;
