//! The fields of the paper's four families, read from a problem's text and written back to it.

use super::manufacture::{has_unknown, manufacture, terms};
use super::simplify::simplify;
use crate::calculus::{product, sum, varies, varying};
use crate::family::{Family, Structure};
use crate::problem::{Equation, Expr, Node, Operator, Problem, Unknown};
use crate::refusal::{Kind, Refusal};
use crate::{MAX_DEPTH, MAX_ORDER, MAX_UNKNOWNS, parse, parse_expression, print};

/// Forcings to choose from, as a label and an expression in `t`.
pub const FORCINGS: [(&str, &str); 10] = [
    ("None", "0"),
    ("Constant", "1"),
    ("Ramp", "t"),
    ("Polynomial", "3*t^2 + 5*t + 4"),
    ("Cosine", "6*cos(3*t)"),
    ("Exponential", "4*exp(t)"),
    ("Logarithm", "ln(1 + t)"),
    ("Step", "step(t - 1)"),
    ("Square wave", "if(mod(t, 2) < 1, 1, -1)"),
    ("Pulse", "exp(-50*(t - 1)^2)"),
];

/// `u' + c u = f`, `u^(n) + ... + c1 u' + c0 u = f`, `u' + A u = f` or `u' + p(t) u = f`, with each entry as typed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fields {
    /// Which of the forms it is.
    pub family: Family,
    /// One row for each equation. A row holds the coefficients of `u`, `u'`, ..., or in a system those of each unknown.
    pub coefficients: Vec<Vec<String>>,
    /// One for each equation.
    pub forcing: Vec<String>,
    /// At the interval's start: one for each coefficient of a row.
    pub initial: Vec<String>,
    /// Its start and its end.
    pub interval: [String; 2],
    /// One for each unknown. Unless all are empty, they decide the forcing and the initial values; so empty them
    /// when one of those is edited.
    pub solution: Vec<String>,
    /// Supplies the names and the parameters.
    context: Problem,
}

impl Fields {
    /// An example of one of the four families.
    pub fn example(family: Family) -> Option<Self> {
        Self::read(match family {
            Family::FirstOrder => "u' + 3u = 6 cos(3t); u(0) = 2; t in [0, 3]; exact u = exp(-3t) + sin(3t) + cos(3t)",
            Family::HigherOrder => {
                "u'' + 4u' + 3u = 8 exp(t); u(0) = 3; u'(0) = -3; t in [0, 3]; exact u = exp(-t) + exp(-3t) + exp(t)"
            }
            Family::System => {
                "u' + [1, -2; 2, 1] u = 0; u(0) = [0, 1]; t in [0, 3]; exact u = [exp(-t) sin(2t), exp(-t) cos(2t)]"
            }
            Family::Varying => "u' + t u = 0; u(0) = 1; t in [0, 3]; exact u = exp(-t^2/2)",
            Family::Linear | Family::Nonlinear => return None,
        })
    }

    /// The fields of a problem of one of the four families, with its conditions at the interval's start.
    pub fn read(text: &str) -> Option<Self> {
        let problem = parse(text).ok().filter(|problem| problem.implied.is_empty() && problem.specials.is_empty())?;
        let states = states(&problem.unknowns);
        let (mut coefficients, mut forcing) = (Vec::new(), Vec::new());
        for (index, equation) in problem.equations.iter().enumerate() {
            let mut row = linear_terms(equation, &states, (index, problem.unknowns[index].order))?;
            forcing.push(row.pop()?);
            coefficients.push(row);
        }
        let varying = varying(&problem.parameters);
        let structure = Structure {
            is_linear: true,
            has_initial_values: true,
            has_constant_coefficients: !coefficients.iter().flatten().any(|coefficient| varies(coefficient, &varying)),
            is_scalar: problem.unknowns.len() == 1,
            is_first_order: states.len() == problem.unknowns.len(),
        };
        let family = Some(structure.family()).filter(|family| *family != Family::Linear)?;
        let text = |expr: &Expr| print(expr, &problem);
        let initial = states.iter().map(|&state| {
            let gives =
                |condition: &&Equation| condition.left == at_start(&problem, state) && !has_unknown(&condition.right);
            problem.conditions.iter().find(gives).map(|condition| text(&condition.right))
        });
        let solution = problem.unknowns.iter().map(|unknown| unknown.exact.as_ref().map(text)).collect::<Option<_>>();
        Some(Self {
            family,
            coefficients: coefficients.iter().map(|row| row.iter().map(text).collect()).collect(),
            forcing: forcing.iter().map(text).collect(),
            initial: initial.collect::<Option<_>>()?,
            interval: problem.interval.each_ref().map(text),
            solution: solution.unwrap_or_else(|| vec![String::new(); problem.unknowns.len()]),
            context: problem,
        })
    }

    /// The independent variable's name.
    pub fn variable(&self) -> &str {
        &self.context.variable
    }

    /// What each coefficient of a row multiplies, and each initial value is of: `u`, `u'`, or `u1`, `u2`.
    pub fn labels(&self) -> Vec<String> {
        let label = |(index, order): (usize, usize)| self.context.unknowns[index].name.clone() + &"'".repeat(order);
        states(&self.context.unknowns).into_iter().map(label).collect()
    }

    /// Changes the order of a higher-order equation, or the number of unknowns of a system.
    pub fn resize(&mut self, size: usize) {
        let size = match self.family {
            Family::HigherOrder => size.clamp(2, MAX_ORDER),
            Family::System => size.clamp(2, MAX_UNKNOWNS),
            _ => return,
        };
        let Problem { unknowns, parameters, .. } = &mut self.context;
        if self.family == Family::HigherOrder {
            unknowns[0].order = size;
        } else {
            let stem = unknowns[0].name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '_').to_owned();
            unknowns.truncate(size);
            let mut number = unknowns.len();
            while unknowns.len() < size {
                number += 1;
                let name = format!("{stem}{number}");
                if unknowns.iter().all(|other| other.name != name) && parameters.iter().all(|other| other.name != name)
                {
                    unknowns.push(Unknown { name, order: 1, exact: None });
                }
            }
        }
        let count = unknowns.len();
        self.coefficients.resize(count, Vec::new());
        for (index, row) in self.coefficients.iter_mut().enumerate() {
            row.truncate(size);
            row.extend((row.len()..size).map(|column| u8::from(column == index || count == 1).to_string()));
        }
        self.forcing.resize(count, "0".into());
        self.initial.resize(size, "0".into());
        let filler = if self.has_solution() { "0" } else { "" };
        self.solution.resize(count, filler.into());
    }

    fn has_solution(&self) -> bool {
        self.solution.iter().any(|solution| !solution.trim().is_empty())
    }

    /// The problem's text. A refusal names the field at fault.
    pub fn write(&self) -> Result<String, Refusal> {
        let (labels, mut problem) = (self.labels(), self.context.clone());
        let states = states(&problem.unknowns);
        let count = problem.unknowns.len();
        let rows_fit = self.coefficients.iter().chain([&self.initial]).all(|row| row.len() == states.len());
        if !rows_fit || [self.coefficients.len(), self.forcing.len(), self.solution.len()] != [count; 3] {
            return Err(Refusal::new(Kind::Syntax, "The numbers of fields do not fit together."));
        }
        let varying = varying(&problem.parameters);
        let read = |text: &str, field: &str, may_vary: bool| {
            let expr = parse_expression(text, &self.context);
            let expr = expr.map_err(|refusal| Refusal::new(refusal.kind, format!("In {field}: {refusal}")))?;
            let message = format!("In this family, {field} cannot depend on {}.", self.variable());
            if may_vary || !varies(&expr, &varying) { Ok(expr) } else { Err(Refusal::new(Kind::Unsupported, message)) }
        };
        let unless_derived =
            |text: &str, field: &str, may_vary| read(if self.has_solution() { "0" } else { text }, field, may_vary);
        problem.interval = [read(&self.interval[0], "the start", false)?, read(&self.interval[1], "the end", false)?];
        problem.unknowns.iter_mut().for_each(|unknown| unknown.exact = None);
        (problem.equations, problem.conditions) = (Vec::new(), Vec::new());
        for (index, (row, forcing)) in self.coefficients.iter().zip(&self.forcing).enumerate() {
            let mut left = Expr::from(Node::Unknown { index, order: problem.unknowns[index].order });
            for k in 0..states.len() {
                let column = if count == 1 { states.len() - 1 - k } else { k };
                let field = format!("the coefficient of {}", labels[column]);
                let coefficient = read(&row[column], &field, self.family == Family::Varying)?;
                let (index, order) = states[column];
                left = sum(left, product(coefficient, Node::Unknown { index, order }.into()));
            }
            problem.equations.push(Equation { left, right: unless_derived(forcing, "the forcing", true)? });
        }
        for ((&state, value), label) in states.iter().zip(&self.initial).zip(&labels) {
            let right = unless_derived(value, &format!("the initial value of {label}"), false)?;
            problem.conditions.push(Equation { left: at_start(&problem, state), right });
        }
        let text = problem.to_string();
        if self.has_solution() { manufacture(&text, &self.solution) } else { Ok(text) }
    }
}

/// Each unknown with each order below its highest.
fn states(unknowns: &[Unknown]) -> Vec<(usize, usize)> {
    unknowns
        .iter()
        .enumerate()
        .flat_map(|(index, unknown)| (0..unknown.order).map(move |order| (index, order)))
        .collect()
}

fn at_start(problem: &Problem, (index, order): (usize, usize)) -> Expr {
    Node::At { index, order, time: Box::new(problem.interval[0].clone()) }.into()
}

/// The coefficient of each state and then the forcing, once the coefficient of `leading` is 1.
fn linear_terms(equation: &Equation, states: &[(usize, usize)], leading: (usize, usize)) -> Option<Vec<Expr>> {
    let (forcing, lead) = (states.len(), states.len() + 1);
    let mut parts: Vec<Vec<Expr>> = vec![Vec::new(); states.len() + 2];
    let sides = [(&equation.left, 1.0), (&equation.right, -1.0)].into_iter();
    let mut pending: Vec<(Expr, Expr)> = sides.rev().map(|(side, sign)| (side.clone(), sign.into())).collect();
    for _ in 0..MAX_DEPTH {
        let Some((expr, factor)) = pending.pop() else { break };
        match expr.node {
            _ if !has_unknown(&expr) => parts[forcing].extend(terms(&product(product((-1.0).into(), factor), expr))),
            Node::Unknown { index, order } if (index, order) == leading => parts[lead].push(factor),
            Node::Unknown { index, order } => {
                parts[states.iter().position(|&state| state == (index, order))?].push(factor)
            }
            Node::Negate(_) | Node::Binary(Operator::Add | Operator::Subtract, ..) => {
                pending.extend(terms(&expr).into_iter().rev().map(|term| match term.node {
                    Node::Negate(inner) => (*inner, product((-1.0).into(), factor.clone())),
                    _ => (term, factor.clone()),
                }));
            }
            Node::Binary(Operator::Multiply, left, right) if !has_unknown(&left) => {
                pending.push((*right, product(factor, *left)))
            }
            Node::Binary(Operator::Multiply, left, right) if !has_unknown(&right) => {
                pending.push((*left, product(factor, *right)))
            }
            Node::Binary(Operator::Divide, left, right) if !has_unknown(&right) => {
                pending.push((*left, factor / *right))
            }
            _ => return None,
        }
    }
    if !pending.is_empty() || parts.iter().any(|part| part.len() > MAX_DEPTH) {
        return None;
    }
    let mut totals: Vec<_> = parts.into_iter().map(|part| part.into_iter().fold(0.0.into(), sum)).collect();
    let lead = simplify(totals.pop()?);
    match lead.integer() {
        Some(0) => None,
        Some(1) => Some(totals),
        _ => Some(totals.into_iter().map(|total| simplify(total / lead.clone())).collect()),
    }
}
