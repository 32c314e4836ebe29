//! A constant system's matrix with the sign that the person gave it: `u' + A u = f`, as in the paper, or `u' = A u + f`.

use pinnbound_shared::problem::{Expr, Node};

use super::number;
use crate::subject::Subject;

/// A larger one would not fit a line.
const MOST_ROWS: usize = 6;

pub(super) struct Matrix {
    pub name: &'static str,
    pub is_on_the_left: bool,
    /// Of `u' = A u`, where that is real and small enough to show.
    rows: Option<Vec<Vec<f64>>>,
}

impl Matrix {
    pub fn as_typed(subject: &Subject) -> Self {
        let model = subject.model();
        // Definitions are written out while reading, so only the text still knows a matrix by its name.
        let statements = subject.text.lines().map(|line| line.split('#').next().unwrap_or_default());
        let text: String = statements.flat_map(str::chars).filter(|c| !c.is_whitespace()).collect();
        let has_any = |patterns: [&str; 2]| patterns.iter().any(|pattern| text.contains(pattern));
        let has_unknown = |side: &Expr| side.walk().any(|part| matches!(part.node, Node::Unknown { .. }));
        let is_plain = !subject.problem.parameters.iter().any(|parameter| parameter.name == "A");
        let (name, is_on_the_left) = match (has_any(["'+A", "'=-A"]), has_any(["'-A", "'=A"])) {
            (on_the_left, on_the_right) if is_plain && on_the_left != on_the_right => ("A", on_the_left),
            _ => {
                let name = if text.contains('A') { "J" } else { "A" };
                (name, !subject.problem.equations.iter().any(|equation| has_unknown(&equation.right)))
            }
        };
        let is_shown = !model.complex && model.states <= MOST_ROWS;
        let entries =
            model.constants.as_ref().filter(|_| is_shown).map(|entries| model.jacobian(entries.iter().copied()).mid);
        let rows = entries.map(|entries| entries.row_iter().map(|row| row.iter().copied().collect()).collect());
        Self { name, is_on_the_left, rows }
    }

    /// This matrix over that of `u' = A u`.
    pub fn sign(&self) -> f64 {
        if self.is_on_the_left { -1.0 } else { 1.0 }
    }

    pub fn error_equation(&self) -> String {
        let name = self.name;
        let equation =
            if self.is_on_the_left { format!("e′ + {name} e = r") } else { format!("e′ = {name} e + r") };
        let Some(rows) = &self.rows else { return equation };
        let row =
            |row: &Vec<f64>| row.iter().map(|entry| number(self.sign() * entry + 0.0)).collect::<Vec<_>>().join(", ");
        format!("{equation},  {name} = [{}]", rows.iter().map(row).collect::<Vec<_>>().join("; "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_matrix_is_the_one_that_was_typed() {
        for (equations, expected) in [
            ("A = [1, 2; 0, 3]; u' + A u = 0", "e′ + A e = r,  A = [1, 2; 0, 3]"),
            ("A = [1, 2; 0, 3]; u' = -A u", "e′ + A e = r,  A = [1, 2; 0, 3]"),
            ("A = [1, 2; 0, 3]; u' - A u = 0", "e′ = A e + r,  A = [1, 2; 0, 3]"),
            ("A = [1, 2; 0, 3]; u' = 2 A u", "e′ = J e + r,  J = [2, 4; 0, 6]"),
            ("u' + [1, 2; 0, 3] u = 0", "e′ + A e = r,  A = [1, 2; 0, 3]"),
            ("u' = [1, 2; 0, 3] u", "e′ = A e + r,  A = [1, 2; 0, 3]"),
        ] {
            let subject = Subject::new(&format!("{equations}; u(0) = [1, 1]; t in [0, 1]")).unwrap();
            assert_eq!(Matrix::as_typed(&subject).error_equation(), expected);
        }
    }
}
