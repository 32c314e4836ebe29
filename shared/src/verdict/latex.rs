//! The verdict as a paragraph of LaTeX, in plain ASCII, where no character of a typed name or reason can be a command.

use std::fmt::Write;

use super::number::RAISED;
use crate::frame::{Analysis, Frame};

const SIGNS: [(char, &str); 20] = [
    ('\\', r"\textbackslash{}"),
    ('~', r"\textasciitilde{}"),
    ('^', r"\textasciicircum{}"),
    ('<', "$<$"),
    ('>', "$>$"),
    ('|', "$|$"),
    ('−', "$-$"),
    ('×', r"$\times$"),
    ('·', r"$\cdot$"),
    ('≤', r"$\le$"),
    ('≥', r"$\ge$"),
    ('≈', r"$\approx$"),
    ('∞', r"$\infty$"),
    ('′', "$'$"),
    ('–', "--"),
    ('’', "'"),
    ('‘', "`"),
    ('“', "``"),
    ('”', "''"),
    ('…', r"\dots{}"),
];

/// From α to ω.
const GREEK: &str = r"\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi
    \rho \varsigma \sigma \tau \upsilon \varphi \chi \psi \omega";

/// [`sentence`](super::sentence), to paste into a paper.
pub fn latex(analysis: &Analysis, frame: &Frame) -> String {
    escaped(&super::sentence(analysis, frame))
}

fn escaped(text: &str) -> String {
    let lowered = |c: char| {
        if c == '⁻' { Some('-') } else { char::from_digit(RAISED.iter().position(|&r| r == c)? as u32, 10) }
    };
    let mut latex = String::new();
    let mut characters = text.chars().peekable();
    while let Some(c) = characters.next() {
        let _ = if let Some(first) = lowered(c) {
            let rest = std::iter::from_fn(|| characters.next_if(|&c| lowered(c).is_some()).and_then(lowered));
            write!(latex, "${{}}^{{{first}{}}}$", rest.collect::<String>())
        } else if let Some((_, sign)) = SIGNS.iter().find(|sign| sign.0 == c) {
            write!(latex, "{sign}")
        } else if let Some((_, name)) = ('α'..='ω').zip(GREEK.split_whitespace()).find(|letter| letter.0 == c) {
            write!(latex, "${name}$")
        } else {
            match c {
                '#' | '$' | '%' | '&' | '_' | '{' | '}' => write!(latex, r"\{c}"),
                ' '..='~' => write!(latex, "{c}"),
                _ if c.is_whitespace() => write!(latex, " "),
                _ => write!(latex, "{}", pinnbound_language::latex_text::character(c)),
            }
        };
    }
    // Two formulas that touch would open a displayed one.
    latex.replace("$$", "${}$")
}

#[cfg(test)]
mod tests {
    use super::escaped;

    #[test]
    fn numbers_are_typeset_and_commands_stay_text() {
        assert_eq!(escaped("τ ≤ 2.5×10⁻¹²."), r"$\tau$ $\le$ 2.5$\times$10${}^{-12}$.");
        assert_eq!(escaped("\\input{x_1} 5%\n−ω ж"), r"\textbackslash{}input\{x\_1\} 5\% $-${}$\omega$ [U+0436]");
    }
}
