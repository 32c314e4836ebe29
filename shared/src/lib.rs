//! What both ends of pinnbound know: the problem language, experiments and their limits, links and wire messages.

pub mod chart;
pub mod experiment;
pub mod forms;
pub mod frame;
pub mod language;
pub mod link;
pub mod presets;
pub mod problem;
pub mod refusal;
pub mod verdict;
pub mod wire;
