//! Breaks a row of LaTeX mathematics that would run into the margin.

/// Widths are in letters. A line of the article class holds about 62.
pub(crate) const LINE: usize = 52;
const OPERATORS: [&str; 3] = [" + ", " - ", " = "];

/// What is open at some place in a row.
#[derive(Default)]
struct Nesting {
    /// Braces and environments, inside which no line can end.
    groups: usize,
    /// `\left` without its `\right`.
    fences: usize,
}

/// The row as lines that end in an operator, so that they still read as one statement when they are pasted back.
pub(crate) fn broken(row: &str) -> String {
    let mut text = String::new();
    let (mut used, mut fences) = (0, 0);
    for (term, fences_after) in terms(row) {
        if used > 0 && used + width(term) > LINE {
            text += &format!("{} \\\\\n& \\quad {}", "\\right.".repeat(fences), "\\left.".repeat(fences));
            used = 2;
        }
        text += term;
        used += width(term);
        fences = fences_after;
    }
    text
}

/// About how wide it is set. Both parts of a fraction count, which errs on the safe side.
pub(crate) fn width(latex: &str) -> usize {
    latex.split(r" \\ ").map(width_of_case).max().unwrap_or(0)
}

fn width_of_case(latex: &str) -> usize {
    let mut width = 0;
    let mut rest = latex;
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        if c == '\\' {
            let command = rest.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
            rest = &rest[command.len()..];
            width += match command {
                "" | "left" | "right" | "mathrm" | "mathit" | "textit" | "operatorname" | "text" => 0,
                "quad" | "times" | "in" => 2,
                _ => 1,
            };
        } else if "+-=<>".contains(c) || c.is_ascii_uppercase() || "mw".contains(c) {
            width += 2;
        } else if !" {}^_".contains(c) {
            width += 1;
        }
    }
    width
}

/// The pieces between the places where a line may end, each with the fences that are open after it.
fn terms(row: &str) -> Vec<(&str, usize)> {
    let (mut terms, mut start, mut open) = (Vec::new(), 0, Nesting::default());
    for (index, _) in row.char_indices() {
        let rest = &row[index..];
        if rest.starts_with('{') || rest.starts_with("\\begin") {
            open.groups += 1;
        } else if rest.starts_with('}') || rest.starts_with("\\end") {
            open.groups = open.groups.saturating_sub(1);
        } else if rest.starts_with("\\left") {
            open.fences += 1;
        } else if rest.starts_with("\\right") {
            open.fences = open.fences.saturating_sub(1);
        } else if let Some(operator) = OPERATORS.iter().find(|operator| open.groups == 0 && rest.starts_with(*operator))
        {
            terms.push((&row[start..index + operator.len()], open.fences));
            start = index + operator.len();
        }
    }
    terms.push((&row[start..], 0));
    terms
}
