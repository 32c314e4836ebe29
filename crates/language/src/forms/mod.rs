//! Forms that only write problem text: the four families' fields, sliders, and problems made from their solution.

mod fields;
mod manufacture;
mod simplify;
mod sliders;

pub use fields::{FORCINGS, Fields};
pub use manufacture::manufacture;
pub(crate) use manufacture::{has_unknown, terms, without_forcing};
pub use sliders::{Slider, set_parameter, sliders};
