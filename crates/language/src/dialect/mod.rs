//! What people paste from other systems, rewritten to the plain language. Each dialect has a file of its own.
//!
//! They work on tokens, so that a refusal still names a place in the text as typed. A dialect drops only what cannot
//! change the problem. Whatever it does not know, it leaves for the grammar to refuse.

pub(crate) mod derivative_names;
mod differentials;
mod dsolve;
mod indexed;
pub(crate) mod julia;
mod lists;
mod solver;
mod statements;
mod sympy;
pub(crate) mod wolfram;

use crate::refusal::Refusal;
use crate::token::{Token, check_brackets};

/// The prefixes of `np.sin` and its like, which the lexer skips.
pub(crate) const LIBRARIES: [&str; 20] = [
    "np", "numpy", "math", "Math", "sp", "sy", "sym", "smp", "sympy", "scipy", "special", "torch", "jax", "jnp", "tf",
    "dde", "backend", "bkd", "paddle", "mpmath",
];

pub(crate) fn to_plain(tokens: Vec<Token>, text: &str) -> Result<Vec<Token>, Refusal> {
    let tokens = lists::without_markers(tokens, text)?;
    check_brackets(&tokens)?;
    let tokens = sympy::rewrite(&tokens);
    let tokens = wolfram::rewrite(&tokens)?;
    let tokens = dsolve::rewrite(&tokens)?;
    let tokens = julia::rewrite(&tokens);
    let tokens = indexed::rewrite(&tokens);
    let tokens = differentials::rewrite(&tokens);
    // Rewriting may have nested them more deeply.
    check_brackets(&tokens)?;
    Ok(tokens)
}
