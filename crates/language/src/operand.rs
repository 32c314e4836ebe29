//! Operands and what is written after them: primes, a point in brackets, or a method.

use crate::application::Role;
use crate::builtin;
use crate::names::{Meaning, key};
use crate::problem::{Expr, Function, Node, Operator};
use crate::reader::{Read, Reader, mentions_unknown};
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Bracket, Tok, Token, group_at, split_items, split_outer};
use crate::value::Value;

impl<'a> Reader<'a> {
    pub fn postfix(&mut self) -> Read<(Value, Role)> {
        let start = self.position;
        crate::spend(&mut self.budget, 1, Span::default())?;
        let (mut value, mut role) = self.operand()?;
        let mut has_point = false;
        while let Some(token) = self.peek() {
            let method = self.tokens.get(self.position + 1).filter(|_| token.tok == Tok::Dot).and_then(Token::name);
            match (&token.tok, method) {
                (&Tok::Prime(order), _) if self.names.is_partial => {
                    self.position += 1;
                    let axis = self.axis_of_derivative()?;
                    value = self.partial(value, axis, order, start)?;
                }
                (&Tok::Prime(order), _) => {
                    self.position += 1;
                    self.check_variable()?;
                    // A derivative is a function of the variable even where it comes out constant.
                    if matches!(role, Role::Value | Role::Combination) && self.varies(&value) {
                        role = Role::Function;
                    }
                    value = self.primed(value, order, start)?;
                }
                (Tok::Open(_), _) => {
                    let Some(applied) = self.applied(&value, role, start)? else { break };
                    value = applied;
                    has_point = true;
                    role = Role::Value;
                }
                (Tok::Evaluated, _) => {
                    self.position += 1;
                    let (tokens, span) = self.argument()?;
                    role = Role::Value;
                    value = if self.names.is_partial {
                        self.restricted(value, tokens, self.since(start))?
                    } else {
                        let point = self.point(tokens, span)?;
                        self.check_capture(start)?;
                        self.evaluate_at(value, &point, self.since(start))?
                    };
                }
                (_, Some(method @ ("diff" | "subs"))) => {
                    self.position += 2;
                    let (tokens, span) = self.argument()?;
                    value = match split_items(tokens)[..] {
                        [[variable], point] if method == "subs" && self.names.is_variable(variable) => {
                            let point = self.point(point, span)?;
                            self.check_capture(start)?;
                            self.evaluate_at(value, &point, self.since(start))?
                        }
                        _ if method == "subs" => return Err(Refusal::new(Kind::Syntax, "Write .subs(t, 0).").at(span)),
                        ref items => {
                            let order = self.order(if tokens.is_empty() { &[] } else { items })?;
                            self.differentiate(value, order, start)?
                        }
                    };
                    if method == "diff" && role == Role::Value {
                        role = self.role_of_derived_expression(&value);
                    }
                }
                _ => break,
            }
        }
        if !has_point {
            self.check_unmoved(&value, start)?;
        }
        Ok((value, role))
    }

    /// A bracket's contents or a single token, and its place.
    pub fn argument(&mut self) -> Read<(&'a [Token], Span)> {
        let start = self.position;
        let single = self.tokens.get(start..=start).map(|token| (token, start + 1));
        let (tokens, end) =
            group_at(self.tokens, start).or(single).ok_or_else(|| self.syntax("An argument should follow."))?;
        self.position = end;
        Ok((tokens, self.since(start)))
    }

    pub fn check_variable(&mut self) -> Read<()> {
        if let Some(token @ Token { tok: Tok::By(name), .. }) = self.peek() {
            self.position += 1;
            return self.require_variable(name, token.span);
        }
        Ok(())
    }

    pub fn require_variable(&self, name: &str, span: Span) -> Read<()> {
        if self.names.meaning(name) == Some(Meaning::Variable) {
            return Ok(());
        }
        let message = format!(
            "This derivative is taken in {name}, but the problem's variable is {}. An equation can have only one variable.",
            self.names.variable
        );
        Err(Refusal::new(Kind::Interval, message).at(span))
    }

    /// A prime is a derivative, but after a matrix of real constants it is MATLAB's transpose.
    fn primed(&mut self, value: Value, order: usize, start: usize) -> Read {
        let span = self.since(start);
        let is_leibniz = matches!(self.tokens[self.position - 1].tok, Tok::By(_));
        if matches!(value, Value::List(_)) && !mentions_unknown(&value) && !is_leibniz {
            let is_complex = |expr: &Expr| expr.walk().any(|part| part.node == Node::ImaginaryUnit);
            let mut exprs = value.exprs().into_iter().chain(self.parameters.iter().map(|parameter| &parameter.value));
            if order > 1 || self.varies(&value) || exprs.any(is_complex) {
                let message =
                    "This prime could be a derivative, a transpose or a conjugate transpose. Write d/dt or ^T.";
                return Err(Refusal::new(Kind::Ambiguous, message).at(span));
            }
            return value.transposed(span);
        } else if !self.varies(&value) && !mentions_unknown(&value) {
            let message = "This is a constant, so its derivative is 0. An unknown needs a name of its own.";
            return Err(Refusal::new(Kind::Syntax, message).at(span));
        }
        self.differentiate(value, order, start)
    }

    pub fn operand(&mut self) -> Read<(Value, Role)> {
        let start = self.position;
        let Some(token) = self.peek() else { return Err(self.syntax("A value should follow.")) };
        self.position += 1;
        let value = match &token.tok {
            Tok::Name(name) => return self.named(name, start),
            Tok::Number(digits) => leaf(Node::Number(digits.clone()), token.span),
            Tok::Constant(Node::Output(index)) if *index >= self.names.outputs => {
                return Err(
                    Refusal::new(Kind::UnknownName, "There is no such output of the network here.").at(token.span)
                );
            }
            Tok::Constant(node) => leaf(node.clone(), token.span),
            Tok::Function(function) => self.function(*function, start)?,
            Tok::Root => self.root(start)?,
            Tok::Open(_) => {
                self.position = start;
                let value = self.group()?;
                let role = self.role_of_group(&value, start);
                return Ok((value, role));
            }
            Tok::Fraction => {
                let ((top, above), (bottom, below)) = (self.argument()?, self.argument()?);
                let (top, bottom) = (self.whole(top, above)?, self.whole(bottom, below)?);
                self.combine(top, Operator::Divide, bottom, start)?
            }
            Tok::Bar => {
                let value = self.absolute(start)?;
                let role = self.role_of_group(&value, start);
                return Ok((value, role));
            }
            &Tok::Derive(order) => self.derived(order, start)?,
            Tok::Infinity => {
                let message = "Infinity is not supported: the interval and all values must be finite.";
                return Err(Refusal::new(Kind::Interval, message).at(token.span));
            }
            _ => {
                return Err(
                    Refusal::new(Kind::Syntax, "A number, a name or a bracket should come here.").at(token.span)
                );
            }
        };
        Ok((value, Role::Value))
    }

    fn absolute(&mut self, start: usize) -> Read {
        self.bars += 1;
        let value = self.nested(Self::sum)?;
        self.bars -= 1;
        if !self.eat(&Tok::Bar) {
            return Err(Refusal::new(Kind::Syntax, "This | is never closed.").at(self.tokens[start].span));
        }
        let span = self.since(start);
        Ok(Value::Scalar(Expr::call(Function::Abs, value.scalar(span)?).placed(span)))
    }

    /// A bracket: a grouped value, a vector, a matrix or a list of cases.
    fn group(&mut self) -> Read {
        let is_curly = self.next_is(&Tok::Open(Bracket::Curly));
        let (tokens, span) = self.argument()?;
        let mut rows = Vec::new();
        for row in split_outer(tokens, &|token| token.tok == Tok::Semicolon).into_iter().filter(|row| !row.is_empty()) {
            rows.push(Value::list(self.items(row, span)?));
        }
        if rows.is_empty() {
            return Err(Refusal::new(Kind::Syntax, "This bracket is empty.").at(span));
        }
        let has_case = |value: &Value| matches!(value, Value::List(items) if items.iter().any(Value::is_test));
        match Value::list(rows) {
            Value::List(rows)
                if is_curly && rows.iter().any(|row| row.is_test() || has_case(row)) && !self.in_piecewise =>
            {
                self.cases(Value::List(rows).flattened(), span)
            }
            Value::Scalar(expr) => Ok(Value::Scalar(expr.placed(span))),
            value => Ok(value),
        }
    }

    /// Values between commas. A comma may trail.
    pub fn items(&mut self, tokens: &'a [Token], span: Span) -> Read<Vec<Value>> {
        let mut items = split_items(tokens);
        if items.len() > 1 && items.last().is_some_and(|last| last.is_empty()) {
            items.pop();
        }
        items.into_iter().map(|item| self.whole(item, span)).collect()
    }

    fn named(&mut self, name: &'a str, start: usize) -> Read<(Value, Role)> {
        let span = self.since(start);
        if let Some(value) = self.local(name).cloned() {
            let is_name = matches!(value, Value::Scalar(Expr { node: Node::Unknown { .. } | Node::Parameter(_), .. }));
            let role = if is_name && self.varies(&value) { Role::Function } else { Role::Value };
            return Ok((self.copy(&value, span)?, role));
        }
        let value = match self.names.meaning(name) {
            Some(Meaning::Variable) => return Ok((leaf(Node::Variable, span), Role::Value)),
            Some(Meaning::Parameter(0)) if self.names.is_partial => {
                return Ok((leaf(Node::Parameter(0), span), Role::Value));
            }
            Some(Meaning::Unknown(index)) => leaf(Node::Unknown { index, order: 0 }, span),
            Some(Meaning::Output(index)) => leaf(Node::Output(index), span),
            Some(Meaning::Parameter(index)) => leaf(Node::Parameter(index), span),
            Some(Meaning::Definition(index)) => {
                self.used[index] = true;
                let definition = &self.names.definitions[index];
                if !definition.arguments.is_empty() {
                    self.check_arguments_follow(name, start)?;
                    let arguments = self.arguments(name, definition.arguments.len(), start)?;
                    return Ok((self.expand(index, arguments, self.since(start))?, Role::Value));
                }
                let value = self.defined(index, span)?;
                if definition.is_function {
                    return Ok((value, Role::Definition));
                }
                value
            }
            None => {
                let value = self.built_in(name, start)?;
                let is_derivative = builtin::form(name) == Some(builtin::Form::Derivative);
                let role = if is_derivative { self.role_of_derivative(&value, start) } else { Role::Value };
                return Ok((value, role));
            }
        };
        let role = if self.varies(&value) { Role::Function } else { Role::Constant };
        Ok((value, role))
    }

    /// `D(f)(0)` and `diff(y, t)(0)` take a point, as `y'(0)` does.
    fn role_of_derivative(&self, value: &Value, start: usize) -> Role {
        let is_of_unknown = matches!(value, Value::Scalar(Expr { node: Node::Unknown { .. }, .. }));
        let operand = group_at(self.tokens, start + 1).map_or(&[][..], |(inner, _)| split_items(inner)[0]);
        if is_of_unknown || !self.names_variable(operand) {
            Role::Function
        } else {
            self.role_of_derived_expression(value)
        }
    }

    fn built_in(&mut self, name: &str, start: usize) -> Read {
        let span = self.since(start);
        let called = self.peek().is_some_and(|next| next.opens());
        let after_number = !self.tokens[start].spaced
            && self.tokens[..start].last().is_some_and(|before| matches!(before.tok, Tok::Number(_)));
        // The `E I` of a beam.
        let before_i = self.tokens[self.position..].iter().take(2).any(|token| token.is_word(&["I"]));
        let is_e = self.next_is(&Tok::Caret) || self.names.from_algebra_system && !before_i;
        let node = match (&*key(name), builtin::function(name), builtin::form(name)) {
            ("pi" | "Pi" | "PI", ..) => Node::Pi,
            (own, None, None) if self.names.declared.contains(own) => return Err(self.undefined(name, span)),
            ("e", ..) => Node::Euler,
            ("i", ..) => Node::ImaginaryUnit,
            ("E", ..) if is_e => Node::Euler,
            ("I", ..) if self.names.from_algebra_system => Node::ImaginaryUnit,
            ("j", ..) if after_number => Node::ImaginaryUnit,
            (_, Some(function), _) => {
                self.check_amplitude(name, span)?;
                return self.function(function, start);
            }
            (_, _, Some(form)) if called => return self.form(form, name, start),
            // With a space, `delta (t - 1)` may be a parameter that was never given its value.
            ("delta" | "dirac" | "Dirac" | "DiracDelta", ..) if called && !self.tokens[self.position].spaced => {
                return self.impulse(name, start);
            }
            ("interp", ..) if called => return self.table(start),
            _ => return Err(self.undefined(name, span)),
        };
        Ok(leaf(node, span))
    }

    fn undefined(&self, name: &str, span: Span) -> Refusal {
        self.names.undefined(name, span, group_at(self.tokens, self.position).map(|(inner, _)| inner))
    }

    /// Refuses `acos(t)` where `a` is a parameter that nothing else uses.
    fn check_amplitude(&self, name: &str, span: Span) -> Read<()> {
        match name.strip_prefix('a').filter(|rest| self.names.idle_amplitude && builtin::function(rest).is_some()) {
            None => Ok(()),
            Some(rest) => {
                let (product, inverse) = (format!("a*{rest}"), format!("arc{rest}"));
                let refusal =
                    Refusal::new(Kind::Ambiguous, format!("`{name}` could be `{product}` or `{inverse}`.")).at(span);
                Err(refusal.offer(&product, span, &product).offer(&inverse, span, &inverse))
            }
        }
    }
}

fn leaf(node: Node, span: Span) -> Value {
    Value::Scalar(Expr { node, span })
}
