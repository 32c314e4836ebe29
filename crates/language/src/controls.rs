//! What the page's controls read from a problem's text, and how they rewrite it.
//!
//! A rewritten problem keeps its comments. It loses its known solution, which no longer solves it.

use crate::calculus::{product, sum};
use crate::family::Family;
use crate::forms::{FORCINGS, Fields, has_unknown, terms, without_forcing};
use crate::problem::{Equation, Expr, Node, Problem};
use crate::{parse, print};

/// More coefficients than this are easier to type than to slide.
const MOST_COEFFICIENTS: usize = 4;

/// A coefficient of one of the paper's families that is a plain number.
#[derive(Clone, Debug, PartialEq)]
pub struct Coefficient {
    /// What it multiplies, and in a system where.
    pub name: String,
    /// As it stands.
    pub value: f64,
    /// Its row and column in [`Fields::coefficients`].
    pub place: [usize; 2],
}

/// A problem of this family, with room for a forcing in its first equation.
pub fn example(family: Family) -> &'static str {
    match family {
        Family::FirstOrder => "u' + 3u = 6 cos(3t)\nu(0) = 2\nt in [0, 3]",
        Family::HigherOrder => "u'' + u' + 6u = 6 cos(3t)\nu(0) = 1\nu'(0) = 0\nt in [0, 5]",
        Family::System => "x' + x - 2y = 6 cos(3t)\ny' + 3x = 0\nx(0) = 2\ny(0) = 0\nt in [0, 4]",
        Family::Varying => "a = 1 in [-1, 4]\nu' + a t u = 6 cos(3t)\nu(0) = 1\nt in [0, 3]",
        Family::Linear => "k = 2 in [0, 20]\nu'' - k u = 6 cos(3t)\nu(0) = 0\nu(3) = 0\nt in [0, 3]",
        Family::Nonlinear => "k = 1 in [0.2, 4]\nu'' + u' + k u^3 = 6 cos(3t)\nu(0) = 1\nu'(0) = 0\nt in [0, 4]",
    }
}

/// Which of [`FORCINGS`] drives the first equation, or else does so with other numbers.
pub fn forcing(problem: &Problem) -> Option<usize> {
    let Equation { left, right } = unknowns_first(problem.equations.first()?.clone());
    let moved = terms(&left).into_iter().map(|term| product((-1.0).into(), term));
    let own = terms(&right).into_iter().chain(moved).filter(|term| !has_unknown(term)).fold(0.0.into(), sum);
    let own = print(&own, problem);
    let texts: Vec<_> = (0..FORCINGS.len()).filter_map(listed).map(|listed| print(&listed, problem)).collect();
    let is_alike = |text: &String| text != "0" && shape(text, problem) == shape(&own, problem);
    texts.iter().position(|text| *text == own).or_else(|| texts.iter().position(is_alike))
}

/// A printed expression without its constants, signs and products: `cos(t)` for `-A*cos(2*t + 1)`.
fn shape(text: &str, problem: &Problem) -> String {
    let is_plain = |value: &Expr| !value.walk().any(|part| matches!(part.node, Node::Variable | Node::Parameter(_)));
    let is_constant = |word: &str| {
        word.starts_with(|first: char| first.is_ascii_digit())
            || word == "pi"
            || problem.parameters.iter().any(|parameter| parameter.name == word && is_plain(&parameter.value))
    };
    let ends_word = |letter: char| !letter.is_alphanumeric() && letter != '_';
    let mut shape = String::new();
    for piece in text.split_inclusive(ends_word) {
        let word = piece.trim_end_matches(ends_word);
        shape += if is_constant(word) { "" } else { word };
        shape += piece[word.len()..].trim_matches([' ', '+', '-', '*', '.']);
    }
    shape
}

/// With one of [`FORCINGS`] in place of the first equation's terms that have no unknown.
pub fn with_forcing(text: &str, index: usize) -> Option<String> {
    let mut problem = parse(text).ok()?;
    if forcing(&problem) == Some(index) {
        return Some(text.into());
    }
    let Equation { left, right } = unknowns_first(problem.equations.first()?.clone());
    let right = terms(&listed(index)?).into_iter().fold(without_forcing(&right), sum);
    problem.equations[0] = Equation { left: without_forcing(&left), right };
    Some(without_solution(text, problem))
}

/// Without its `exact` statements.
pub fn without_solution(text: &str, mut problem: Problem) -> String {
    problem.unknowns.iter_mut().for_each(|unknown| unknown.exact = None);
    with_comments(text, &problem.to_string())
}

/// The highest derivative's first.
pub fn coefficients(fields: &Fields) -> Vec<Coefficient> {
    let (labels, rows) = (fields.labels(), fields.coefficients.len());
    let mut found = Vec::new();
    for row in (0..rows).filter(|_| rows * labels.len() <= MOST_COEFFICIENTS) {
        for k in 0..labels.len() {
            let column = if rows == 1 { labels.len() - 1 - k } else { k };
            let name =
                if rows == 1 { labels[column].clone() } else { format!("{} in row {}", labels[column], row + 1) };
            let text = &fields.coefficients[row][column];
            let value = text.parse().ok().filter(|value: &f64| value.is_finite());
            found.extend(value.map(|value| Coefficient { name: name.replace('\'', "′"), value, place: [row, column] }));
        }
    }
    found
}

/// The forcing and the conditions stay as they are, so the solution changes.
pub fn with_coefficient(text: &str, [row, column]: [usize; 2], value: &str) -> Option<String> {
    let mut fields = Fields::read(text)?;
    *fields.coefficients.get_mut(row)?.get_mut(column)? = value.into();
    fields.solution.iter_mut().for_each(String::clear);
    Some(with_comments(text, &fields.write().ok()?))
}

/// `rewritten` under the comments of `text`.
pub fn with_comments(text: &str, rewritten: &str) -> String {
    let comments = text.lines().filter_map(|line| Some(&line[line.find('#')?..]));
    comments.chain([rewritten]).collect::<Vec<_>>().join("\n")
}

/// It is in terms of the variable, whatever that is called.
fn listed(index: usize) -> Option<Expr> {
    let text = format!("u' = {}; u(0) = 0; t in [0, 1]", FORCINGS.get(index)?.1);
    Some(parse(&text).ok()?.equations.pop()?.right)
}

fn unknowns_first(Equation { left, right }: Equation) -> Equation {
    if has_unknown(&left) { Equation { left, right } } else { Equation { left: right, right: left } }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_forcing_can_be_put_in_and_found_again() {
        let families = [
            Family::FirstOrder,
            Family::HigherOrder,
            Family::System,
            Family::Varying,
            Family::Linear,
            Family::Nonlinear,
        ];
        let typed =
            ["y' = -y + 2x - 1; y(0) = 1; x in [0, 2]", "sin(t) = u'' + sin(u) + 4; u(0) = 0; u'(0) = 1; t in [0, 2]"];
        for text in families.map(example).into_iter().chain(typed) {
            for index in 0..FORCINGS.len() {
                let forced = with_forcing(text, index).unwrap();
                assert_eq!(forcing(&parse(&forced).unwrap()), Some(index), "{forced}");
                assert_eq!(parse(&forced).unwrap().conditions, parse(text).unwrap().conditions);
            }
        }
        assert!(with_forcing(typed[0], 4).unwrap().starts_with("y' = -y + 6*cos(3*x)\n"));
    }

    #[test]
    fn a_forcing_is_known_by_its_shape() {
        let name = |text: &str| {
            let problem = parse(&format!("w = 2; u' + u = {text}; u(0) = 1; t in [0, 1]")).unwrap();
            forcing(&problem).map(|index| FORCINGS[index].0)
        };
        assert_eq!(["cos(5t)", "-0.5 cos(w t + pi)", "w"].map(name), ["Cosine", "Cosine", "Constant"].map(Some));
        assert_eq!(["cos(t^2)", "t cos(t)", "cos(t) + t"].map(name), [None; 3]);
    }

    #[test]
    fn a_new_coefficient_keeps_the_forcing_and_the_comments_and_drops_the_solution() {
        let text = "u' + 3u = 6 cos(3t) # mine\nu(0) = 2; t in [0, 3]; exact u = exp(-3t) + sin(3t) + cos(3t)";
        let [coefficient] = &coefficients(&Fields::read(text).unwrap())[..] else { panic!() };
        assert_eq!((&*coefficient.name, coefficient.value), ("u", 3.0));
        let changed = with_coefficient(text, coefficient.place, "-1.5").unwrap();
        assert_eq!(changed, "# mine\nu' - 1.5*u = 6*cos(3*t)\nu(0) = 2\nt in [0, 3]");
        assert_eq!(coefficients(&Fields::read(&changed).unwrap())[0].value, -1.5);
    }
}
