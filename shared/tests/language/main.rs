//! The problem language, and what is built on it: links, presets and forms.

mod forms;
mod limits;
mod links;
mod notations;
mod properties;
mod spellings;

use pinnbound_shared::language::parse;
use pinnbound_shared::problem::Problem;

fn read(text: &str) -> Problem {
    parse(text).unwrap_or_else(|refusal| panic!("{text}\nwas refused: {refusal}"))
}
