//! Why a command gave no result, and how that is shown on a terminal.

use std::fmt::{self, Write};
use std::io;

use pinnbound_shared::refusal::{Kind, Refusal, Span};
use unicode_width::UnicodeWidthStr;

/// Characters shown on either side of a mistake in a long line.
const CONTEXT: usize = 60;

pub struct Failure {
    pub refusal: Refusal,
    /// The exit status.
    pub status: u8,
    /// The text that the refusal's span counts in.
    text: String,
}

impl Failure {
    /// A flag or its value was not accepted.
    pub fn usage(message: impl Into<String>) -> Self {
        Refusal::new(Kind::Syntax, message).into()
    }

    /// The input was accepted, and something else went wrong.
    pub fn other(message: impl Into<String>) -> Self {
        Self { status: 1, ..Refusal::new(Kind::File, message).into() }
    }

    pub fn in_text(refusal: Refusal, text: &str) -> Self {
        Self { text: text.into(), ..refusal.into() }
    }

    /// The line of the mistake, with the place marked under it.
    fn underline(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Span(start, end) = self.refusal.span;
        let text: Vec<char> = self.text.replace("\r\n", " \n").chars().collect();
        if end == 0 || start > text.len() || text.is_empty() {
            return Ok(());
        }
        let is_break = |c: &char| matches!(c, '\n' | '\r');
        let line_start = text[..start].iter().rposition(is_break).map_or(0, |before| before + 1);
        let line_end = text[start..].iter().position(is_break).map_or(text.len(), |after| start + after);
        let end = end.clamp(start, line_end).min(start + 2 * CONTEXT);
        let (from, to) = (line_start.max(start.saturating_sub(CONTEXT)), line_end.min(end + CONTEXT));
        let part = |from, to| printable(&text[from..to].iter().collect::<String>());
        let cut = |is_cut| if is_cut { "..." } else { "" };
        let number = text[..start].iter().filter(|c| is_break(c)).count() + 1;
        let (before, marked) =
            (format!("  {number} | {}{}", cut(from > line_start), part(from, start)), part(start, end));
        writeln!(f, "\n{before}{marked}{}{}", part(end, to), cut(to < line_end))?;
        writeln!(f, "{}{}", " ".repeat(before.width()), "^".repeat(marked.width().max(1)))
    }
}

/// Text from a file or a link must not give orders to the terminal.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { ' ' } else { c }).collect()
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "error: {}", printable(&self.refusal.message))?;
        f.write_char('\n')?;
        self.underline(f)?;
        self.refusal.fixes.iter().try_for_each(|fix| writeln!(f, "  try: {}", printable(&fix.label)))
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self { refusal, status: 2, text: String::new() }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::other(format!("{error}."))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str, start: usize, end: usize) -> String {
        Failure::in_text(Refusal::new(Kind::Syntax, "No.").at(Span(start, end)), text).to_string()
    }

    #[test]
    fn marks_the_place_in_its_line() {
        assert_eq!(shown("a = 1\r\nω′ =\tsni(t)\nb", 12, 15), "error: No.\n\n  2 | ω′ = sni(t)\n           ^^^\n");
        assert_eq!(shown("u' =", 4, 4), "error: No.\n\n  1 | u' =\n          ^\n");
    }

    #[test]
    fn cuts_long_lines_and_survives_any_span() {
        let long = shown(&format!("{0}?{0}", "x".repeat(500)), 500, 501);
        assert!(long.contains(&format!("| ...{0}?{0}...\n", "x".repeat(CONTEXT))), "{long}");
        assert_eq!(shown("u", 0, 0), "error: No.\n");
        assert_eq!(shown("u", 5, 9), "error: No.\n");
        assert_eq!(shown("ab\ncd", 1, 99), "error: No.\n\n  1 | ab\n       ^\n");
    }
}
