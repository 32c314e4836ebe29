//! Reads what the syntax tree has no node for: impulses, tables, and a flux inside a derivative.

use crate::calculus::{product, sum, varies};
use crate::domain::parts;
use crate::forms::terms;
use crate::problem::{Comparison, Expr, Function, Node, Parameter, Special, Test};
use crate::reader::{Read, Reader, mentions_unknown};
use crate::refusal::{Kind, Refusal, Span};
use crate::value::Value;

/// Each point is a kink, which costs the proof some cells.
pub const MAX_TABLE_POINTS: usize = 2000;

impl Reader<'_> {
    /// What follows `delta`.
    pub fn impulse(&mut self, name: &str, start: usize) -> Read {
        let argument = self.arguments(name, 1, start)?.remove(0);
        let span = self.since(start);
        let (fixed, moving): (Vec<Expr>, Vec<Expr>) =
            terms(&argument.scalar(span)?).into_iter().partition(|term| self.is_constant(term));
        let (variable, shift) = (Expr::from(Node::Variable), fixed.into_iter().fold(0.0.into(), sum));
        let time = match &moving[..] {
            [only] if *only == variable => Some(product((-1.0).into(), shift)),
            [only] if *only == -variable => Some(shift),
            _ => None,
        };
        let Some(time) = time else {
            let message = format!("An impulse is written as `delta({} - a)`, with a constant a.", self.names.variable);
            return Err(Refusal::new(Kind::Unsupported, message).at(span));
        };
        Ok(self.add_special(Special::Impulse(time), Expr::from(0.0) * Node::Variable.into(), span))
    }

    /// What follows `interp`.
    pub fn table(&mut self, start: usize) -> Read {
        let mut arguments = self.arguments("interp", 3, start)?;
        let span = self.since(start);
        let refuse = |kind, message: &str| Err(Refusal::new(kind, message).at(span));
        let mut list = || arguments.remove(1).flattened().into_iter().map(|own| own.scalar(span)).collect();
        let (points, values): (Read<Vec<Expr>>, Read<Vec<Expr>>) = (list(), list());
        let (points, values) = (points?, values?);
        if mentions_unknown(&arguments[0]) {
            return refuse(Kind::Unsupported, "A table cannot be looked up at an unknown.");
        } else if points.len() != values.len() || !points.iter().chain(&values).all(|entry| self.is_constant(entry)) {
            return refuse(
                Kind::Syntax,
                "A table is two lists of constants, equally long: `interp(t, [0, 1], [2, 3])`.",
            );
        } else if !(2..=MAX_TABLE_POINTS).contains(&points.len()) {
            return refuse(Kind::Limit, &format!("A table takes from 2 to {MAX_TABLE_POINTS} points."));
        }
        let argument = arguments.remove(0).scalar(span)?;
        let largest = points.iter().chain(&values).chain([&argument]).map(|entry| entry.walk().count()).max();
        crate::spend(&mut self.budget, (10 * points.len()).saturating_mul(largest.unwrap_or(0)), span)?;
        let value = lines(&argument, &points, &values);
        Ok(self.add_special(Special::Table { argument, points, values }, value, span))
    }

    /// The derivative of `k u'` with a jumping `k` has no product rule. But `k u'` itself is continuous, so it becomes
    /// an unknown.
    pub fn as_flux_if_it_jumps(&mut self, expr: Expr) -> Expr {
        use Function::{Ceil, Floor, Mod, Sign, Step};
        let parts = parts(&expr, &self.parameters);
        let may_jump = |part: &&Expr| {
            matches!(part.node, Node::If(..) | Node::Call(Sign | Step | Floor | Ceil | Mod, _))
                && varies(part, &self.varying)
        };
        let has_derivative = parts.iter().any(|part| matches!(part.node, Node::Unknown { order: 1.., .. }));
        let has_point = parts.iter().any(|part| matches!(part.node, Node::At { .. }));
        if !has_derivative || has_point || !parts.iter().any(may_jump) {
            return expr;
        }
        let span = expr.span;
        let place = self.fluxes.iter().position(|known| *known == expr).unwrap_or(self.fluxes.len());
        self.fluxes.extend((place == self.fluxes.len()).then_some(expr));
        Expr { node: Node::Unknown { index: self.names.unknowns.len() + place, order: 0 }, span }
    }

    fn is_constant(&self, expr: &Expr) -> bool {
        !varies(expr, &self.varying) && !expr.walk().any(|part| matches!(part.node, Node::At { .. }))
    }

    fn add_special(&mut self, special: Special, value: Expr, span: Span) -> Value {
        let index = self.specials.iter().find(|known| known.1 == special).map(|known| known.0).unwrap_or_else(|| {
            self.specials.push((self.parameters.len(), special));
            self.add_parameter(Parameter { name: String::new(), value: value.placed(span), range: None });
            self.parameters.len() - 1
        });
        Value::Scalar(Expr { node: Node::Parameter(index), span })
    }
}

/// The table as cases that halve it, so that they stay shallow.
fn lines(argument: &Expr, points: &[Expr], values: &[Expr]) -> Expr {
    if let ([from, to], [first, second]) = (points, values) {
        let share = (argument.clone() - from.clone()) / (to.clone() - from.clone());
        return first.clone() + (second.clone() - first.clone()) * share;
    }
    let middle = points.len() / 2;
    let before = lines(argument, &points[..=middle], &values[..=middle]);
    let after = lines(argument, &points[middle..], &values[middle..]);
    Expr::choice(Test::Compare(Comparison::Less, argument.clone(), points[middle].clone()), before, after)
}
