//! Typesets a derivation's formula, which comes as plain Unicode text. For the page; not a public interface.

use std::iter::Peekable;
use std::str::Chars;

const LOWERED: [&str; 2] = ["₀₁₂₃₄₅₆₇₈₉ᵢⱼ∞", "0123456789ij∞"];
const RAISED: [&str; 2] = ["⁰¹²³⁴⁵⁶⁷⁸⁹⁻′", "0123456789−′"];

/// One `<math>` element for each part of the formula, so that a line can break between them.
pub fn typeset(formula: &str) -> String {
    formula.split(",  ").map(|part| format!("<math>{}</math>", row(part))).collect()
}

fn row(text: &str) -> String {
    if let Some((before, matrix)) = text.strip_suffix(']').and_then(|text| text.split_once('[')) {
        let cells = |line: &str| line.split(", ").map(|cell| format!("<mtd>{}</mtd>", row(cell))).collect::<String>();
        let lines: String = matrix.split("; ").map(|line| format!("<mtr>{}</mtr>", cells(line))).collect();
        return format!("{}<mtable>{lines}</mtable>", row(before));
    }
    let mut characters = text.chars().peekable();
    let mut markup = String::new();
    while let Some(mut atom) = atom(&mut characters) {
        for (element, [marks, plain]) in [("msub", LOWERED), ("msup", RAISED)] {
            let plain = |mark: char| plain.chars().nth(marks.chars().position(|own| own == mark)?);
            let script: String = std::iter::from_fn(|| plain(characters.next_if(|&c| marks.contains(c))?)).collect();
            if script == "′" {
                atom = format!("<msup>{atom}<mo>′</mo></msup>");
            } else if !script.is_empty() {
                atom = format!("<{element}>{atom}<mrow>{}</mrow></{element}>", row(&script));
            }
        }
        markup += &atom;
    }
    markup
}

/// The next number, name, word or sign. Only letters and digits are passed on as they are.
fn atom(characters: &mut Peekable<Chars>) -> Option<String> {
    while characters.next_if_eq(&' ').is_some() {}
    let first = characters.next()?;
    let mut run = |belongs: fn(&char) -> bool| {
        [first].into_iter().chain(std::iter::from_fn(|| characters.next_if(belongs))).collect::<String>()
    };
    Some(match first {
        '0'..='9' => format!("<mn>{}</mn>", run(|c| c.is_ascii_digit() || ".e".contains(*c))),
        'a'..='z' | 'A'..='Z' => match run(|c| c.is_ascii_alphabetic() || *c == '\'') {
            word if word == "ij" => "<mi>i</mi><mi>j</mi>".into(),
            word if word.len() == 1 || ["exp", "cond", "Re", "sin", "cos", "ln"].contains(&&*word) => {
                format!("<mi>{word}</mi>")
            }
            word => format!("<mtext>\u{2009}{word}\u{2009}</mtext>"),
        },
        _ if first.is_alphabetic() => format!("<mi>{first}</mi>"),
        '(' | ')' | '|' | '‖' | '/' => format!(r#"<mo stretchy="false" lspace="0" rspace="0">{first}</mo>"#),
        _ => format!("<mo>&#{};</mo>", u32::from(first)),
    })
}

#[cfg(test)]
mod tests {
    use super::typeset;

    #[test]
    fn scripts_and_matrices_are_set_and_markup_stays_text() {
        let set = typeset("b₁′ < M⁻¹,  A = [1, 2; 3, 4]");
        assert!(
            set.starts_with(
                "<math><msup><msub><mi>b</mi><mrow><mn>1</mn></mrow></msub><mo>′</mo></msup><mo>&#60;</mo>"
            )
        );
        assert_eq!(
            [set.matches("<math>").count(), set.matches("<mtr>").count(), set.matches("<mtd>").count()],
            [2, 2, 4]
        );
        assert!(!typeset("<img src=x>").contains("<img"));
    }
}
