//! What the reader does differently with two variables: derivatives, and brackets after a name.

use super::notation::mixed;
use super::{Term, variable, which_variable};
use crate::MAX_ORDER;
use crate::application::{Role, is_affine};
use crate::calculus::{Calculus, order_too_high, varies};
use crate::problem::{Expr, Node};
use crate::reader::{Read, Reader, mentions_unknown};
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Bracket, Tok, Token, group_at, span_of, split_items};
use crate::value::Value;

impl<'a> Reader<'a> {
    /// Reads the variable that follows the sign of a derivative.
    pub fn axis_of_derivative(&mut self) -> Read<usize> {
        let Some(Token { tok: Tok::By(name), span, .. }) = self.peek() else {
            return Err(which_variable(self.since(self.position - 1)));
        };
        self.position += 1;
        self.names
            .axis(name)
            .ok_or_else(|| Refusal::new(Kind::Interval, format!("`{name}` is not a variable here.")).at(*span))
    }

    /// The partial derivative of `value`, which was read from `start`.
    pub fn partial(&mut self, value: Value, axis: usize, order: usize, start: usize) -> Read {
        let span = self.since(start);
        let mut expr = value.scalar(span)?;
        if let Some(term) = Term::read(&expr.node) {
            let order = term.order.saturating_add(order);
            return match term.order {
                1.. if term.axis != axis => Err(mixed(span)),
                _ if order > MAX_ORDER => Err(order_too_high(span)),
                _ => Ok(Value::Scalar(Expr { node: Term { axis, order, ..term }.node(), span })),
            };
        }
        if order > MAX_ORDER {
            return Err(order_too_high(span));
        } else if !self.locals.is_empty() {
            return Err(Refusal::new(
                Kind::Unsupported,
                "A function's definition can take derivatives of the unknown only.",
            )
            .at(span));
        }
        self.as_ordinary(&mut expr, axis, span)?;
        if !expr.walk().any(|part| matches!(part.node, Node::Variable | Node::Unknown { .. })) {
            return Err(
                Refusal::new(Kind::Syntax, "This does not depend on that variable, so its derivative is 0.").at(span)
            );
        }
        let mut varying = self.varying.clone();
        varying[0] = false;
        let mut derivative = expr.clone();
        for _ in 0..order {
            derivative = Calculus { parameters: &self.parameters, varying: &varying, budget: &mut self.budget, span }
                .derivative(&derivative)?;
            derivative = self.checked(Value::Scalar(derivative), start)?.scalar(span)?;
        }
        let mut calculus = Calculus { parameters: &self.parameters, varying: &varying, budget: &mut self.budget, span };
        derivative = calculus.with_domain(&expr, derivative)?;
        swap_back(&mut derivative, axis);
        self.checked(Value::Scalar(derivative.placed(span)), start)
    }

    /// Makes the variable of `axis` the first, and writes out the parameters that vary.
    fn as_ordinary(&mut self, expr: &mut Expr, axis: usize, span: Span) -> Read<()> {
        crate::spend(&mut self.budget, 1, span)?;
        match &mut expr.node {
            Node::Variable => expr.node = variable(axis),
            Node::Parameter(0) => expr.node = variable(1 - axis),
            &mut Node::Parameter(index) if self.varying[index] => {
                *expr = self.parameters[index].value.clone();
                self.as_ordinary(expr, axis, span)?;
            }
            Node::Unknown { index, order: 1.. } if *index != axis => return Err(mixed(span)),
            _ => expr.children_mut().into_iter().try_for_each(|child| self.as_ordinary(child, axis, span))?,
        }
        Ok(())
    }

    /// `value` with the bracket under the cursor, if that holds its arguments. `None` if the bracket is a factor.
    pub fn applied_to_two(&mut self, value: &Value, role: Role, start: usize) -> Read<Option<Value>> {
        let open = self.position;
        let Some((inner, end)) = group_at(self.tokens, open) else { return Ok(None) };
        let span = self.tokens[start].span.to(self.tokens[end - 1].span);
        let items = split_items(inner);
        let is_term = matches!(value, Value::Scalar(Expr { node: Node::Unknown { .. }, .. }));
        if self.tokens[open].tok == Tok::Open(Bracket::Curly) || items.len() == 1 && role == Role::Value && !is_term {
            return Ok(None);
        } else if let [only] = items[..] {
            let is_plain_variable = matches!(only, [token] if self.names.is_variable(token));
            let is_apart =
                self.tokens[open].spaced || role == Role::Constant || only.iter().any(|token| self.is_unknown(token));
            if is_apart && !is_plain_variable && (is_term || !self.could_be_argument(role, only, span)?) {
                return Ok(None);
            }
            let message = "This could be a product, which is written with *, or a function's argument. The unknown takes both \
                           variables, as in `u(0, t)`, and a function is defined with its own, as in `f(x) = ...`.";
            let seam = Span(self.tokens[open].span.0, self.tokens[open].span.0);
            return Err(Refusal::new(Kind::Ambiguous, message).at(span).offer("A product", seam, "*"));
        }
        let [first, second] = items[..] else {
            return Err(
                Refusal::new(Kind::Unsupported, "Equations in more than two variables are not supported.").at(span)
            );
        };
        let arguments = [self.whole_scalar(first, span)?, self.whole_scalar(second, span)?];
        self.position = end;
        match [0, 1].map(|axis| arguments[axis].node == variable(axis)) {
            [true, true] if is_term || role != Role::Value => Ok(Some(value.clone())),
            _ if !is_term => {
                Err(Refusal::new(Kind::Syntax, "Only the unknown and a defined function take arguments.").at(span))
            }
            [true, _] => self.on_line(value.clone(), 1, &arguments[1], span).map(Some),
            [_, true] => self.on_line(value.clone(), 0, &arguments[0], span).map(Some),
            _ => {
                let names = [&*self.names.variable, &self.parameters[0].name].join(", ");
                let message = format!(
                    "A condition holds along a whole edge, with one variable fixed and the other free, always in the order ({names})."
                );
                Err(Refusal::new(Kind::Conditions, message).at(span))
            }
        }
    }

    /// Whether a bracket holds the variables shifted or scaled, after the name of something that varies, as in `f (1 - t)`.
    fn could_be_argument(&mut self, role: Role, inner: &'a [Token], span: Span) -> Read<bool> {
        if role != Role::Function || inner.iter().any(|token| self.is_unknown(token)) {
            return Ok(false);
        }
        let point = self.whole_scalar(inner, span)?;
        Ok(varies(&point, &self.varying) && is_affine(&point, &self.varying))
    }

    /// `value` where `tokens`, such as `x = 0`, hold.
    pub fn restricted(&mut self, value: Value, tokens: &'a [Token], span: Span) -> Read {
        if let [name, equals, point @ ..] = tokens
            && let Some(axis) = name.name().and_then(|name| self.names.axis(name))
            && equals.is_equals()
            && mentions_unknown(&value)
        {
            let point = self.whole_scalar(point, span_of(tokens))?;
            return self.on_line(value, axis, &point, span);
        }
        Err(Refusal::new(Kind::Syntax, "Put the unknown on an edge by naming a variable, as in `u|_{x = 0}`.").at(span))
    }

    /// The variable is fixed too, as a condition that joins two edges has no one value for it.
    fn on_line(&mut self, value: Value, fixed: usize, point: &Expr, span: Span) -> Read {
        fn place(expr: &mut Expr, line: (usize, &Expr), span: Span) {
            match Term::read(&expr.node).filter(|term| term.line.is_none()) {
                Some(term) => *expr = Expr { node: Term { line: Some(line), ..term }.node(), span },
                None if expr.node == variable(line.0) => *expr = Expr { span, ..line.1.clone() },
                None => expr.children_mut().into_iter().for_each(|child| place(child, line, span)),
            }
        }
        let as_value = Value::Scalar(point.clone());
        if self.varies(&as_value) || mentions_unknown(&as_value) {
            let message = "This must be a constant. Delays, moving edges and swapped variables are not supported.";
            return Err(Refusal::new(Kind::Unsupported, message).at(point.span));
        }
        let mut expr = value.scalar(span)?;
        if expr.walk().filter_map(|part| Term::read(&part.node)?.line).any(|line| line != (fixed, point)) {
            let message = "This names two places. A condition holds along one whole edge, so name only that.";
            return Err(Refusal::new(Kind::Conditions, message).at(span));
        }
        crate::spend(&mut self.budget, expr.walk().count().saturating_mul(point.walk().count()), span)?;
        place(&mut expr, (fixed, point), span);
        Ok(Value::Scalar(expr))
    }
}

/// Undoes [`Reader::as_ordinary`], and gives each derivative of the unknown its variable.
fn swap_back(expr: &mut Expr, axis: usize) {
    match &mut expr.node {
        Node::Variable => expr.node = variable(axis),
        Node::Parameter(0) => expr.node = variable(1 - axis),
        Node::Unknown { index, order: 1.. } => *index = axis,
        _ => expr.children_mut().into_iter().for_each(|child| swap_back(child, axis)),
    }
}
