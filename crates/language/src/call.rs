//! Calls of built-in functions, with brackets or without, and the forms for cases, derivatives and matrices.

use std::mem;

use crate::builtin::{self, Form};
use crate::expression::choice;
use crate::problem::{Expr, Function, Node, Operator};
use crate::reader::{Read, Reader};
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Bracket, Tok, Token, span_of, split_items, unwrapped};
use crate::value::Value;
use crate::{MAX_DEPTH, MAX_UNKNOWNS};

impl<'a> Reader<'a> {
    pub fn function_follows(&self) -> bool {
        self.peek().is_some_and(|token| match &token.tok {
            Tok::Name(name) => {
                !self.is_own(name) && (builtin::function(name).is_some() || builtin::form(name).is_some())
            }
            Tok::Function(_) | Tok::Root | Tok::Derive(_) => true,
            _ => false,
        })
    }

    /// Exactly `count` arguments in a bracket.
    pub fn arguments(&mut self, name: &str, count: usize, start: usize) -> Read<Vec<Value>> {
        let mut values = Vec::new();
        if self.peek().is_some_and(Token::opens) {
            let (tokens, span) = self.argument()?;
            // LaTeX's `\min{(a, b)}`.
            values = self.items(unwrapped(tokens).filter(|_| count > 1).unwrap_or(tokens), span)?;
        }
        if values.len() == count {
            return Ok(values);
        }
        let wanted = if count == 1 { "one argument".into() } else { format!("{count} arguments") };
        Err(Refusal::new(Kind::Syntax, format!("`{name}` takes {wanted}, in brackets.")).at(self.since(start)))
    }

    /// Refuses a derivative where the arguments of the defined function `name` should follow.
    pub fn check_arguments_follow(&self, name: &str, start: usize) -> Read<()> {
        let message = match &self.tokens[self.position..] {
            [Token { tok: Tok::Prime(_), .. }, ..] => {
                format!("Take the derivative of `{name}` with its argument inside, as in `d/dx ({name}(x))`.")
            }
            // These braces stand for a Leibniz fraction, and were not typed.
            [Token { tok: Tok::Open(Bracket::Curly), span, .. }, next, ..] if next.span == *span => {
                format!("`{name}` needs its argument, in brackets.")
            }
            _ => return Ok(()),
        };
        Err(Refusal::new(Kind::Syntax, message).at(self.since(start)))
    }

    pub fn function(&mut self, mut function: Function, start: usize) -> Read {
        let mut power = None;
        if self.eat(&Tok::Caret) {
            let negative = self.eat(&Tok::Minus);
            let (tokens, span) = self.argument()?;
            let exponent = self.whole_scalar(tokens, span)?;
            let exponent = if negative { -exponent } else { exponent };
            match (exponent.integer(), function.inverse()) {
                (Some(-1), Some(inverse)) => function = inverse,
                (Some(-1), None) => {
                    let message = "This could be the inverse function or the reciprocal. Name the one, or write 1/...";
                    return Err(Refusal::new(Kind::Ambiguous, message).at(self.since(start)));
                }
                _ => power = Some(exponent),
            }
        }
        let arguments = match self.peek() {
            Some(next) if next.opens() && matches!(function, Function::Min | Function::Max) => {
                let (tokens, span) = self.argument()?;
                Value::List(self.items(tokens, span)?).flattened()
            }
            Some(next) if !next.opens() && function.arity() == 1 => vec![self.bare_argument(start)?],
            _ => self.arguments(function.name(), function.arity(), start)?,
        };
        let span = self.since(start);
        let mut arguments = arguments.into_iter().map(|value| value.scalar(span)).collect::<Read<Vec<_>>>()?;
        if arguments.len() < function.arity() || arguments.len() > MAX_UNKNOWNS {
            let message = format!("`{}` takes from 2 to {MAX_UNKNOWNS} arguments.", function.name());
            return Err(Refusal::new(Kind::Syntax, message).at(span));
        }
        let more = arguments.split_off(function.arity());
        let call = |arguments| Expr { node: Node::Call(function, arguments), span };
        let called = more.into_iter().fold(call(arguments), |so_far, next| call(vec![so_far, next]));
        Ok(Value::Scalar(if let Some(exponent) = power { called.power(exponent) } else { called }))
    }

    /// The `3t` of `sin 3t`: factors up to the first that varies.
    fn bare_argument(&mut self, start: usize) -> Read {
        let at = self.position;
        let mut value = self.nested(Self::signed)?;
        while !self.varies(&value)
            && self.operand_follows()
            && !self.function_follows()
            && self.position - at < MAX_DEPTH
        {
            let is_varying = |token: &Token| self.is_unknown(token) || self.names.is_variable(token);
            let head = &self.tokens[start];
            let is_logarithm = head.tok == Tok::Function(Function::Ln) || head.is_word(&["ln", "log", "sqrt"]);
            // `ln 2 t`, `sqrt 2 t` and `cos 1 y` are as likely constants times what follows.
            if self.peek().is_some_and(|next| {
                self.is_unknown(next) && next.spaced || is_logarithm && next.spaced && is_varying(next)
            }) {
                break;
            }
            self.check_adjacent()?;
            let factor = self.nested(Self::power)?;
            value = self.combine(value, Operator::Multiply, factor, at)?;
        }
        let short = self.position;
        let operator = self.peek().filter(|token| matches!(token.tok, Tok::Times | Tok::Divide));
        self.position += usize::from(operator.is_some());
        let is_clear = match operator {
            _ if self.function_follows() => true,
            Some(operator) => {
                let unknown_next = self.peek().is_some_and(|next| self.is_unknown(next));
                self.varies(&value) && (unknown_next || operator.spaced && operator.tok == Tok::Times)
            }
            None => {
                let then = self.tokens.get(short + 1).map(|token| &token.tok);
                let is_derivative = matches!(then, Some(Tok::Prime(_)));
                let is_exponential = self.peek().is_some_and(|next| next.is_word(&["e"])) && then == Some(&Tok::Caret);
                !self.operand_follows() || is_derivative || is_exponential
            }
        };
        if is_clear {
            self.position = short;
            return Ok(value);
        }
        self.skip_factors();
        Err(self.either_way(start, (at, short), (at, self.position)))
    }

    /// What follows `√` or `\sqrt`.
    pub fn root(&mut self, start: usize) -> Read {
        let mut degree = None;
        if self.next_is(&Tok::Open(Bracket::Square)) {
            let (tokens, span) = self.argument()?;
            degree = Some(self.whole_scalar(tokens, span)?);
        }
        let at = self.position;
        let (tokens, span) = self.argument()?;
        let radicand = self.whole_scalar(tokens, span)?;
        if !self.tokens[at].opens()
            && self.operand_follows()
            && !self.function_follows()
            && self.peek().is_some_and(|next| !next.spaced)
        {
            let short = self.position;
            self.skip_factors();
            return Err(self.either_way(start, (at, short), (at, self.position)));
        }
        let root = match degree {
            Some(degree) if degree.integer() == Some(3) => Expr::call(Function::Cbrt, radicand),
            Some(degree) => radicand.power(Expr::from(1.0) / degree),
            None => Expr::call(Function::Sqrt, radicand),
        };
        Ok(Value::Scalar(root.placed(self.since(start))))
    }

    pub fn form(&mut self, form: Form, name: &str, start: usize) -> Read {
        match form {
            Form::If => {
                let mut values = self.arguments(name, 3, start)?;
                choice(values.remove(0), values.remove(0), values.remove(0), self.since(start))
            }
            Form::Power | Form::Quotient => {
                let mut values = self.arguments(name, 2, start)?;
                let operator = if form == Form::Power { Operator::Power } else { Operator::Divide };
                self.combine(values.remove(0), operator, values.remove(0), start)
            }
            Form::Same => Ok(self.arguments(name, 1, start)?.remove(0)),
            Form::Piecewise => {
                let (tokens, span) = self.argument()?;
                let outer = mem::replace(&mut self.in_piecewise, true);
                let items = self.items(tokens, span);
                self.in_piecewise = outer;
                self.cases(Value::List(items?).flattened(), self.since(start))
            }
            Form::Derivative => {
                let (tokens, span) = self.argument()?;
                let items = split_items(tokens);
                let (value, order) = (self.whole(items[0], span)?, self.order(&items[1..])?);
                self.differentiate(value, order, start)
            }
            Form::Diagonal => {
                let (tokens, span) = self.argument()?;
                let cells = Value::List(self.items(tokens, span)?).flattened();
                let size = cells.len();
                if size > MAX_UNKNOWNS {
                    return Err(super::survey::too_many_unknowns(span));
                }
                crate::spend(&mut self.budget, size.saturating_pow(2), span)?;
                let row = |(index, cell)| {
                    let mut row = vec![Value::Scalar(0.0.into()); size];
                    row[index] = cell;
                    Value::list(row)
                };
                Ok(Value::list(cells.into_iter().enumerate().map(row).collect()))
            }
        }
    }

    /// The order that the later arguments of `diff` give: `t`, `t, 2`, `t, t`, `{t, 2}` or `2`.
    pub fn order(&self, items: &[&[Token]]) -> Read<usize> {
        if self.names.is_partial {
            let message = "With two variables, write a derivative as `u_x` or `∂u/∂x`.";
            return Err(Refusal::new(Kind::Unsupported, message).at(self.since(self.position - 1)));
        }
        let (mut order, mut after_variable) = (0_usize, false);
        for item in items.iter().flat_map(|item| unwrapped(item).map_or_else(|| vec![*item], split_items)) {
            match (item, item.first().and_then(Token::integer), item.first().and_then(Token::name)) {
                ([_], Some(count), _) => order = (order - usize::from(after_variable)).saturating_add(count),
                ([variable], _, Some(name)) => {
                    order = self.require_variable(name, variable.span).map(|()| order.saturating_add(1))?
                }
                _ => {
                    return Err(
                        Refusal::new(Kind::Syntax, "The variable or a whole order should come here.").at(span_of(item))
                    );
                }
            }
            after_variable = item[0].name().is_some();
        }
        Ok(if items.is_empty() { 1 } else { order })
    }

    /// Values and tests in pairs, either way round, then perhaps a last value. Where no case applies, it is 0.
    #[inline(never)]
    pub fn cases(&mut self, mut items: Vec<Value>, span: Span) -> Read {
        let malformed = || {
            Refusal::new(Kind::Syntax, "Each case needs a value and a test, and only the last can be `otherwise`.")
                .at(span)
        };
        if items.len() > MAX_DEPTH {
            return Err(Refusal::new(Kind::Limit, format!("There can be at most {} cases.", MAX_DEPTH / 2)).at(span));
        }
        let mut last = if items.len() % 2 == 1 { items.pop() } else { None };
        while let (Some(second), Some(first)) = (items.pop(), items.pop()) {
            let (test, value) = if second.is_test() { (second, first) } else { (first, second) };
            last = Some(match test {
                Value::Otherwise if last.is_none() => value,
                Value::Test(_) => choice(test, value, last.unwrap_or(Value::Scalar(0.0.into())), span)?,
                _ => return Err(malformed()),
            });
        }
        last.filter(|value| !value.is_test()).ok_or_else(malformed)
    }
}
