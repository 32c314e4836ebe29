//! Earlier releases read some texts that are now read otherwise, or refused as ambiguous. Their run files must still open.

use pinnbound_language::{parse, parse_as_earlier};
use pinnbound_shared::refusal::Kind;

/// The labels of the fixes that choose those releases' reading.
const EARLIER: [&str; 5] = ["A product", "A minus sign", "A factor", "The derivative", "No derivative"];

/// Each fix takes another reading of the whole text.
const MOST_FIXES: usize = 16;

/// An ambiguous text with each doubt settled as they did, if that makes a problem.
pub(super) fn as_read_earlier(text: &str) -> Option<String> {
    let mut text = text.to_owned();
    for fixes in 0..=MOST_FIXES {
        let Err(refusal) = parse(&text) else { return (fixes > 0).then_some(text) };
        let fix = refusal.fixes.iter().find(|fix| EARLIER.contains(&&*fix.label));
        text = fix.filter(|_| refusal.kind == Kind::Ambiguous)?.apply(&text);
    }
    None
}

/// With a value for `dt`, they read `dy/dt` as `y'` over that value. Under another name for it, this release does too.
pub(super) fn with_step_renamed(text: &str) -> Option<String> {
    let problem = parse(text).ok()?;
    let step = format!("d{}", problem.variable);
    problem.parameters.iter().any(|own| own.name == step).then(|| text.replace(&step, &format!("{step}_step")))
}

/// They took some derivatives of too little of what was typed, as with `d mv/dt`.
pub(super) fn with_earlier_derivatives(text: &str) -> Option<String> {
    let earlier = parse_as_earlier(text).ok()?;
    (!parse(text).is_ok_and(|problem| problem == earlier)).then(|| earlier.to_string())
}
