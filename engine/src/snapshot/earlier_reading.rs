//! The first release read some texts as arithmetic that are now refused as ambiguous. Its run files must still open.

use pinnbound_shared::language::parse;
use pinnbound_shared::refusal::Kind;

/// The labels of the fixes that choose arithmetic.
const ARITHMETIC: [&str; 3] = ["A product", "A minus sign", "A factor"];

/// Each fix takes another reading of the whole text.
const MOST_FIXES: usize = 16;

/// An ambiguous text with each doubt settled for arithmetic, if that makes a problem.
pub(super) fn as_arithmetic(text: &str) -> Option<String> {
    let mut text = text.to_owned();
    for fixes in 0..=MOST_FIXES {
        let Err(refusal) = parse(&text) else { return (fixes > 0).then_some(text) };
        let fix = refusal.fixes.iter().find(|fix| ARITHMETIC.contains(&&*fix.label));
        text = fix.filter(|_| refusal.kind == Kind::Ambiguous)?.apply(&text);
    }
    None
}
