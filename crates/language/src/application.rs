//! What a bracket straight after an operand is: a point at which the operand is taken, or a factor.
//!
//! The rule is that a bracket which could be the argument of a function of the variable is never silently a factor.
//! It is read as the argument where nothing else can be meant, and is otherwise refused with both readings.

use crate::Rules;
use crate::calculus::varies;
use crate::names::Meaning;
use crate::problem::{Expr, Function, Node, Operator};
use crate::reader::{Read, Reader, mentions_unknown};
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Bracket, Tok, Token, group_at, outer, split_items};
use crate::value::Value;

/// What an operand is to a bracket after it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// A number, or something whose argument is already written, as in `sin(t)` and `y(t)`.
    Value,
    /// The name of a constant.
    Constant,
    /// Functions of the variable put together without their argument, as in `(u + v)`.
    Combination,
    /// The name of a function of the variable, with any primes, or a power of one.
    Function,
    /// A name that was defined as `f(t)`, so that the bracket is its argument whatever it holds.
    Definition,
}

/// The bracket under the cursor.
struct Bracketed<'a> {
    inner: &'a [Token],
    span: Span,
    /// Of its first token, and of the first one after it.
    open: usize,
    end: usize,
}

impl<'a> Reader<'a> {
    /// `value`, which was read from `start`, with the bracket under the cursor if that is its argument. `None` if it is a factor.
    pub fn applied(&mut self, value: &Value, role: Role, start: usize) -> Read<Option<Value>> {
        let open = self.position;
        let Some((inner, end)) = group_at(self.tokens, open) else { return Ok(None) };
        let bracket = Bracketed { inner, span: self.tokens[open].span.to(self.tokens[end - 1].span), open, end };
        if role == Role::Function && mentions_unknown(value) && self.is_call_on_unknown(start, &bracket) {
            return Err(self.product_or_itself(&bracket, start, "function"));
        } else if self.names.is_partial {
            return self.applied_to_two(value, role, start);
        }
        let is_variable = matches!(inner, [only] if self.stands_for_variable(only));
        let applied = match role {
            Role::Function | Role::Definition if is_variable => Some(value.clone()),
            Role::Constant if is_variable => return Err(self.product_or_itself(&bracket, start, "constant")),
            _ if is_variable && self.varies(value) => return Err(self.product_or_itself(&bracket, start, "function")),
            Role::Constant => return self.check_index(value, &bracket, start).map(|()| None),
            Role::Value => None,
            _ if self.tokens[open].tok == Tok::Open(Bracket::Curly) => None,
            _ if split_items(inner).len() > 1 => return self.check_one_variable(value, &bracket).map(|()| None),
            _ => self.at_point(value, role, &bracket, start)?,
        };
        self.position = if applied.is_some() { end } else { open };
        Ok(applied)
    }

    /// Whether this is the `f(y)` of someone who has defined `f` without its argument.
    fn is_call_on_unknown(&self, start: usize, bracket: &Bracketed) -> bool {
        let meaning = self.tokens[start].name().and_then(|name| self.names.meaning(name));
        let is_typed_as_call = self.tokens[bracket.open].tok == Tok::Open(Bracket::Round);
        matches!(meaning, Some(Meaning::Definition(_)))
            && is_typed_as_call
            && self.names.rules == Rules::Present
            && matches!(bracket.inner, [only] if self.is_unknown(only))
    }

    fn at_point(&mut self, value: &Value, role: Role, bracket: &Bracketed<'a>, start: usize) -> Read<Option<Value>> {
        let point = self.point(bracket.inner, bracket.span)?;
        let as_value = Value::Scalar(point.clone());
        let (moves, has_unknown) = (self.varies(&as_value), mentions_unknown(&as_value));
        let last = &self.tokens[bracket.open - 1];
        let is_argument = match role {
            // `df/dt(2t)` may or may not call for the chain rule.
            Role::Definition => !(moves && matches!(last.tok, Tok::By(_))),
            _ if moves || has_unknown => false,
            _ => mentions_unknown(value) || role == Role::Function && bracket.inner.len() == 1,
        };
        if is_argument {
            return self.evaluate_at(value.clone(), &point, self.since(start).to(bracket.span)).map(Some);
        }
        let lacks_argument =
            matches!(last.tok, Tok::Prime(_)) || !self.names_variable(&self.tokens[start..bracket.open]);
        let could_be_argument = if has_unknown {
            // `y(1 - y)` is a product, but whoever writes `y(t - y(t))` gives each function its argument.
            bracket.inner.windows(2).any(|pair| self.is_unknown(&pair[0]) && pair[1].opens() && !pair[1].spaced)
        } else {
            !self.tokens[bracket.open].spaced || moves && lacks_argument && is_affine(&point, &self.varying)
        };
        if role != Role::Definition && !could_be_argument {
            return Ok(None);
        }
        let meaning = if mentions_unknown(value) {
            "a delay, which is not supported"
        } else {
            "a value at another point, which is written as `f(2t)` or `f'(2t)` after a definition `f(t) = ...`"
        };
        Err(self.product_or(bracket, start, meaning))
    }

    /// Whether this is the variable, or a function's argument that was given as the variable.
    pub fn stands_for_variable(&self, token: &Token) -> bool {
        match token.name().and_then(|name| self.local(name)) {
            Some(value) => matches!(value, Value::Scalar(Expr { node: Node::Variable, .. })),
            None => self.names.is_variable(token),
        }
    }

    pub fn names_variable(&self, tokens: &[Token]) -> bool {
        tokens.iter().any(|token| self.stands_for_variable(token))
    }

    /// The role of a bracket or an absolute value that was read from `start`.
    pub fn role_of_group(&self, value: &Value, start: usize) -> Role {
        if matches!(value, Value::Scalar(Expr { node: Node::Unknown { order: 1.., .. }, .. })) {
            return Role::Function;
        } else if !self.peek().is_some_and(|next| next.opens() || next.tok == Tok::Caret) {
            return Role::Value;
        } else if self.stands_for_derivative(start) && self.varies(value) {
            return Role::Combination;
        }
        let is_exponent = start > 0 && self.tokens[start - 1].tok == Tok::Caret;
        // With a constant term, as in `(y + 1)(t - 1)`, nobody takes it for a function's name.
        let only_combines = |part: &Expr| match &part.node {
            Node::Binary(Operator::Add | Operator::Subtract, a, b) => {
                varies(a, &self.varying) && varies(b, &self.varying)
            }
            Node::Call(function, _) => matches!(function, Function::Abs | Function::Re | Function::Im | Function::Conj),
            Node::If(..) | Node::Variable => false,
            _ => true,
        };
        let is_combination = !is_exponent
            && self.varies(value)
            && !self.names_variable(&self.tokens[start..self.position])
            && value.exprs().into_iter().flat_map(Expr::walk).all(only_combines);
        if is_combination { Role::Combination } else { Role::Value }
    }

    /// Whether the group that was read from `start` has the untyped braces that are put around `d(ty)/dt`.
    fn stands_for_derivative(&self, start: usize) -> bool {
        let [open, inner @ .., close] = &self.tokens[start..self.position] else { return false };
        let is_untyped = open.tok == Tok::Open(Bracket::Curly) && open.span == close.span;
        let has_sign = outer(inner).any(|(_, token)| matches!(token.tok, Tok::Derive(_) | Tok::Prime(_)));
        is_untyped && has_sign && self.names.rules == Rules::Present
    }

    /// The role of a program's derivative of an expression. The bracket is a factor in `diff(t*y, t)(1 + t)`,
    /// but may be a point in `diff(t*y, t)(1)`.
    pub fn role_of_derived_expression(&self, value: &Value) -> Role {
        let may_be_point = group_at(self.tokens, self.position).is_some_and(|(inner, _)| !self.names_variable(inner));
        let is_in_doubt = may_be_point && self.varies(value) && self.names.rules == Rules::Present;
        if is_in_doubt { Role::Combination } else { Role::Value }
    }

    fn check_one_variable(&self, value: &Value, bracket: &Bracketed) -> Read<()> {
        if matches!(value, Value::List(_)) || self.tokens[bracket.open].spaced || !self.names_variable(bracket.inner) {
            return Ok(());
        }
        let message = "This unknown has one variable. A partial differential equation has an interval for each of two, and writes its derivatives as in `u_x`.";
        Err(Refusal::new(Kind::Unsupported, message).at(bracket.span))
    }

    /// Refuses `p[1]` where `p` is a list.
    fn check_index(&self, value: &Value, bracket: &Bracketed, start: usize) -> Read<()> {
        let is_index = matches!(bracket.inner, [only] if only.integer().is_some()) && !self.tokens[bracket.open].spaced;
        if !is_index || !matches!(value, Value::List(_)) {
            return Ok(());
        }
        let message = "An entry cannot be picked from a list here. Give it a name of its own, as in `p1 = 2`.";
        Err(Refusal::new(Kind::Unsupported, message).at(self.since(start).to(bracket.span)))
    }

    fn product_or_itself(&self, bracket: &Bracketed, start: usize, noun: &str) -> Refusal {
        let mut refusal = self.product_or(bracket, start, &format!("the {noun} itself"));
        // Above a fraction's bar, the bracket has no place of its own that a fix could change.
        if bracket.span == self.tokens[start].span {
            refusal.fixes.clear();
            return refusal;
        }
        refusal.offer(format!("The {noun}"), bracket.span, "")
    }

    fn product_or(&self, bracket: &Bracketed, start: usize, meaning: &str) -> Refusal {
        let message = format!("This could be a product, which is written with *, or {meaning}.");
        let span = self.tokens[start].span.to(self.tokens[bracket.end - 1].span);
        Refusal::new(Kind::Ambiguous, message).at(span).offer("A product", Span(bracket.span.0, bracket.span.0), "*")
    }
}

/// Whether this is the variable, shifted or scaled.
pub(crate) fn is_affine(expr: &Expr, varying: &[bool]) -> bool {
    let is_fixed = |expr: &Expr| !varies(expr, varying);
    expr.walk().all(|part| match &part.node {
        Node::Binary(Operator::Multiply, a, b) => is_fixed(a) || is_fixed(b),
        Node::Binary(Operator::Divide, _, divisor) => is_fixed(divisor),
        Node::Binary(Operator::Power, ..) | Node::Call(..) | Node::If(..) => is_fixed(part),
        _ => true,
    })
}
