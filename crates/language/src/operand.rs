//! Operands and what is written after them: primes, a point in brackets, or a method.

use crate::builtin;
use crate::names::{Meaning, key};
use crate::problem::{Expr, Function, Node, Operator};
use crate::reader::{Read, Reader, mentions_unknown};
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Bracket, Tok, Token, group_at, split_items, split_outer};
use crate::value::Value;

/// What a bracket straight after an operand means.
#[derive(Clone, Copy, PartialEq)]
enum Bracketed {
    /// A factor.
    Factor,
    /// A factor, but `k(t)` is unclear.
    AfterConstant,
    /// The variable or a fixed point; anything else is a factor or unclear.
    Point,
    /// The argument, whatever it is.
    Argument,
}

impl<'a> Reader<'a> {
    pub fn postfix(&mut self) -> Read {
        let start = self.position;
        crate::spend(&mut self.budget, 1, Span::default())?;
        let (mut value, mut bracketed) = self.operand()?;
        while let Some(token) = self.peek() {
            let method = self.tokens.get(self.position + 1).filter(|_| token.tok == Tok::Dot).and_then(Token::name);
            match (&token.tok, method) {
                (&Tok::Prime(order), _) => {
                    self.position += 1;
                    self.check_variable()?;
                    value = self.primed(value, order, start)?;
                    bracketed = if bracketed == Bracketed::Factor { after_derivative(&value) } else { bracketed };
                }
                (Tok::Open(Bracket::Round | Bracket::Square), _) if bracketed != Bracketed::Factor => {
                    let before = self.position;
                    value = self.applied(value, bracketed, start)?;
                    if self.position == before {
                        break;
                    }
                    bracketed = Bracketed::Factor;
                }
                (Tok::Evaluated, _) => {
                    self.position += 1;
                    let (tokens, span) = self.argument()?;
                    let point = self.point(tokens, span)?;
                    value = self.evaluate_at(value, &point, self.since(start))?;
                }
                (_, Some(method @ ("diff" | "subs"))) => {
                    self.position += 2;
                    let (tokens, span) = self.argument()?;
                    value = match split_items(tokens)[..] {
                        [[variable], point] if method == "subs" && self.names.is_variable(variable) => {
                            let point = self.point(point, span)?;
                            self.evaluate_at(value, &point, self.since(start))?
                        }
                        _ if method == "subs" => return Err(Refusal::new(Kind::Syntax, "Write .subs(t, 0).").at(span)),
                        ref items => {
                            let order = self.order(if tokens.is_empty() { &[] } else { items })?;
                            self.differentiate(value, order, start)?
                        }
                    };
                }
                _ => break,
            }
        }
        Ok(value)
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

    fn check_variable(&mut self) -> Read<()> {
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

    /// Reads the bracket after `value` if it is an argument, and leaves it if it is a factor.
    fn applied(&mut self, value: Value, bracketed: Bracketed, start: usize) -> Read {
        let open = self.position;
        let (tokens, span) = self.argument()?;
        let is_variable = matches!(tokens, [only] if self.names.is_variable(only) && only.name().is_some_and(|name| self.local(name).is_none()));
        let unclear = |reader: &Self, meaning: &str| {
            let refusal = Refusal::new(
                Kind::Ambiguous,
                format!("This could be a product, which is written with *, or {meaning}."),
            );
            refusal.at(reader.since(start)).offer("A product", Span(span.0, span.0), "*")
        };
        match bracketed {
            Bracketed::AfterConstant if is_variable => {
                return Err(unclear(self, "the constant itself").offer("The constant", span, ""));
            }
            _ if is_variable => return Ok(value),
            Bracketed::AfterConstant => {}
            _ if split_items(tokens).len() > 1 => {
                if !matches!(value, Value::List(_))
                    && !self.tokens[open].spaced
                    && tokens.iter().any(|token| self.names.is_variable(token))
                {
                    return Err(Refusal::new(Kind::Unsupported, "An unknown can depend on only one variable.").at(span));
                }
            }
            _ => {
                let point = Value::Scalar(self.point(tokens, span)?);
                let is_fixed = !self.varies(&point) && !mentions_unknown(&point);
                if bracketed == Bracketed::Argument || is_fixed && (tokens.len() == 1 || mentions_unknown(&value)) {
                    return self.evaluate_at(value, &point.scalar(span)?, self.since(start));
                } else if !mentions_unknown(&point) && !self.tokens[open].spaced {
                    let meaning = if mentions_unknown(&value) {
                        "a delay, which is not supported"
                    } else {
                        "a value at another point, which needs a definition such as `f(t) = ...`"
                    };
                    return Err(unclear(self, meaning));
                }
            }
        }
        self.position = open;
        Ok(value)
    }

    fn operand(&mut self) -> Read<(Value, Bracketed)> {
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
                let bracketed = after_derivative(&value);
                return Ok((value, bracketed));
            }
            Tok::Fraction => {
                let ((top, above), (bottom, below)) = (self.argument()?, self.argument()?);
                let (top, bottom) = (self.whole(top, above)?, self.whole(bottom, below)?);
                self.combine(top, Operator::Divide, bottom, start)?
            }
            Tok::Bar => self.absolute(start)?,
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
        Ok((value, Bracketed::Factor))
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

    /// What follows `d/dt`.
    fn derived(&mut self, order: usize, start: usize) -> Read {
        self.check_variable()?;
        let at = self.position;
        // In `d/dt y(0)` the derivative comes first.
        if self.peek().is_some_and(|token| self.is_unknown(token))
            && group_at(self.tokens, at + 1).is_some_and(|(inner, _)| {
                !inner.iter().any(|token| {
                    token.name().is_some_and(|name| {
                        matches!(self.names.meaning(name), Some(Meaning::Variable | Meaning::Unknown(_)))
                    })
                })
            })
        {
            let value = self.operand()?.0;
            let value = self.differentiate(value, order, start)?;
            return self.applied(value, Bracketed::Point, start);
        }
        let value = self.nested(Self::power)?;
        if self.operand_follows() {
            let short = self.position;
            self.skip_factors();
            return Err(self.either_way(start, (start, short), (at, self.position)));
        }
        self.differentiate(value, order, start)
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

    fn named(&mut self, name: &'a str, start: usize) -> Read<(Value, Bracketed)> {
        let span = self.since(start);
        if let Some(value) = self.local(name).cloned() {
            return Ok((self.copy(&value, span)?, Bracketed::Factor));
        }
        let value = match self.names.meaning(name) {
            Some(Meaning::Variable) => return Ok((leaf(Node::Variable, span), Bracketed::Factor)),
            Some(Meaning::Unknown(index)) => leaf(Node::Unknown { index, order: 0 }, span),
            Some(Meaning::Output(index)) => leaf(Node::Output(index), span),
            Some(Meaning::Parameter(index)) => leaf(Node::Parameter(index), span),
            Some(Meaning::Definition(index)) => {
                self.used[index] = true;
                let definition = &self.names.definitions[index];
                if !definition.arguments.is_empty() {
                    let arguments = self.arguments(name, definition.arguments.len(), start)?;
                    return Ok((self.expand(index, arguments, self.since(start))?, Bracketed::Factor));
                }
                let value = self.defined(index, span)?;
                if definition.is_function {
                    return Ok((value, Bracketed::Argument));
                }
                value
            }
            None => {
                return self
                    .built_in(name, start)
                    .map(|value| (after_derivative(&value), value))
                    .map(|(b, value)| (value, b));
            }
        };
        let bracketed = if self.varies(&value) { Bracketed::Point } else { Bracketed::AfterConstant };
        Ok((value, bracketed))
    }

    fn built_in(&mut self, name: &str, start: usize) -> Read {
        let span = self.since(start);
        let called = self.peek().is_some_and(|next| next.opens());
        let after_number = !self.tokens[start].spaced
            && self.tokens[..start].last().is_some_and(|before| matches!(before.tok, Tok::Number(_)));
        let node = match (&*key(name), builtin::function(name), builtin::form(name)) {
            ("pi" | "Pi" | "PI", ..) => Node::Pi,
            ("e", ..) => Node::Euler,
            ("i", ..) => Node::ImaginaryUnit,
            ("E", ..) if self.names.from_algebra_system || self.next_is(&Tok::Caret) => Node::Euler,
            ("I", ..) if self.names.from_algebra_system => Node::ImaginaryUnit,
            ("j", ..) if after_number => Node::ImaginaryUnit,
            (_, Some(function), _) => {
                self.check_amplitude(name, span)?;
                return self.function(function, start);
            }
            (_, _, Some(form)) if called => return self.form(form, name, start),
            _ => return Err(self.names.undefined(name, span, called)),
        };
        Ok(leaf(node, span))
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

/// `(dy/dt)(0)` and `D(y)(0)` take a point, as `y'(0)` does.
fn after_derivative(value: &Value) -> Bracketed {
    match value {
        Value::Scalar(Expr { node: Node::Unknown { order: 1.., .. }, .. }) => Bracketed::Point,
        _ => Bracketed::Factor,
    }
}
