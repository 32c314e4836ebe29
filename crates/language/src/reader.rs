//! The state of reading expressions: a cursor, the definitions read so far, and the limits on depth and work.

use std::mem;

use crate::calculus::{Calculus, order_too_high, varies};
use crate::names::{Definition, Meaning, Names, key};
use crate::offers::ALGEBRAIC;
use crate::pde::which_variable;
use crate::problem::{Expr, Node, Parameter, Special};
use crate::refusal::{Kind, Refusal, Span};
use crate::scope::Axes;
use crate::token::{Tok, Token, group_at, span_of};
use crate::value::Value;
use crate::{MAX_DEPTH, MAX_NESTING, MAX_ORDER, MAX_WORK, spend, too_deep};

pub(crate) type Read<T = Value> = Result<T, Refusal>;

pub(crate) struct Reader<'a> {
    pub names: &'a Names,
    pub tokens: &'a [Token],
    pub position: usize,
    /// How many `|` are open.
    pub bars: usize,
    /// Inside `Piecewise`, curly brackets only pair a value with its test.
    pub in_piecewise: bool,
    /// The arguments of the function whose body is being read.
    pub locals: Vec<(&'a str, Value)>,
    /// The variables for which the calls that led there gave something else.
    pub moved: Axes,
    pub budget: usize,
    /// Each after those that it uses.
    pub parameters: Vec<Parameter>,
    pub varying: Vec<bool>,
    pub specials: Vec<(usize, Special)>,
    /// Each is an unknown, numbered after the named ones.
    pub fluxes: Vec<Expr>,
    depths: Vec<usize>,
    nesting: usize,
    /// For each definition, what it stands for.
    states: Vec<State>,
    pub used: Vec<bool>,
}

#[derive(Clone)]
enum State {
    Unread,
    Reading,
    Read(Value),
}

impl<'a> Reader<'a> {
    pub fn new(names: &'a Names) -> Self {
        Self {
            names,
            tokens: &[],
            position: 0,
            bars: 0,
            in_piecewise: false,
            locals: Vec::new(),
            moved: Axes::default(),
            budget: MAX_WORK,
            parameters: Vec::new(),
            varying: Vec::new(),
            specials: Vec::new(),
            fluxes: Vec::new(),
            depths: Vec::new(),
            nesting: 0,
            states: vec![State::Unread; names.definitions.len()],
            used: vec![false; names.definitions.len()],
        }
    }

    pub fn peek(&self) -> Option<&'a Token> {
        self.tokens.get(self.position)
    }

    pub fn next_is(&self, tok: &Tok) -> bool {
        self.peek().is_some_and(|token| token.tok == *tok)
    }

    pub fn eat(&mut self, tok: &Tok) -> bool {
        let found = self.next_is(tok);
        self.position += usize::from(found);
        found
    }

    /// Whether `token` is one of these words, and not a name of the user's.
    pub fn is_keyword(&self, token: &Token, words: &[&str]) -> bool {
        token.is_word(words) && token.name().is_some_and(|name| !self.is_own(name))
    }

    pub fn eat_keyword(&mut self, words: &[&str]) -> bool {
        let found = self.peek().is_some_and(|token| self.is_keyword(token, words));
        self.position += usize::from(found);
        found
    }

    pub fn local(&self, name: &str) -> Option<&Value> {
        self.locals.iter().find(|local| local.0 == key(name)).map(|local| &local.1)
    }

    pub fn is_own(&self, name: &str) -> bool {
        self.local(name).is_some() || self.names.meaning(name).is_some()
    }

    pub fn is_unknown(&self, token: &Token) -> bool {
        self.names.is_unknown(token)
    }

    /// The place of the tokens from `start` up to the cursor.
    pub fn since(&self, start: usize) -> Span {
        let place =
            |index: usize| self.tokens.get(index).or(self.tokens.last()).map(|token| token.span).unwrap_or_default();
        place(start).to(place(self.position.max(start + 1) - 1))
    }

    pub fn syntax(&self, message: &str) -> Refusal {
        Refusal::new(Kind::Syntax, message).at(self.since(self.position))
    }

    /// Reads all of `tokens` as one value. `place` is blamed if there are none.
    pub fn whole(&mut self, tokens: &'a [Token], place: Span) -> Read {
        if tokens.is_empty() {
            return Err(Refusal::new(Kind::Syntax, "A value is missing here.").at(place));
        }
        let outer = (mem::replace(&mut self.tokens, tokens), mem::take(&mut self.position), mem::take(&mut self.bars));
        let value = self.nested(Self::conditional).and_then(|value| match self.peek() {
            None => Ok(value),
            Some(token) if token.is_equals() => Err(self.syntax("An equals sign cannot stand here.")),
            Some(_) => {
                Err(self.syntax("This does not belong here: an operator or the end of the statement should come."))
            }
        });
        (self.tokens, self.position, self.bars) = outer;
        value
    }

    pub fn whole_scalar(&mut self, tokens: &'a [Token], place: Span) -> Read<Expr> {
        Ok(self.whole(tokens, place)?.scalar(span_of(tokens))?.placed(span_of(tokens)))
    }

    /// Runs a rule that may lead back to itself.
    pub fn nested(&mut self, rule: fn(&mut Self) -> Read) -> Read {
        let start = self.position;
        if self.nesting > MAX_NESTING {
            return Err(too_deep(self.since(start)));
        }
        self.nesting += 1;
        let value = rule(self);
        self.nesting -= 1;
        self.checked(value?, start)
    }

    /// Refuses a value, read since `start`, that is too deep.
    pub fn checked(&self, value: Value, start: usize) -> Read {
        if self.depth(&value) > MAX_DEPTH { Err(self.too_long(start)) } else { Ok(value) }
    }

    pub fn too_long(&self, start: usize) -> Refusal {
        let message =
            format!("An expression can chain at most {MAX_DEPTH} operations. Group a longer sum in brackets.");
        Refusal::new(Kind::Limit, message).at(self.since(start))
    }

    fn depth(&self, value: &Value) -> usize {
        let (mut deepest, mut pending) = (0, Vec::new());
        match value {
            // A list counts for more, as it takes more stack to walk.
            Value::List(items) => return 8 + items.iter().map(|item| self.depth(item)).max().unwrap_or(0),
            Value::Test(test) => pending.extend(test.operands().into_iter().map(|expr| (expr, 1 + test.depth()))),
            _ => pending.extend(value.exprs().into_iter().map(|expr| (expr, 1))),
        }
        while let Some((expr, depth)) = pending.pop() {
            let below = match &expr.node {
                Node::Parameter(index) => self.depths[*index],
                Node::If(test, ..) => test.depth(),
                _ => 0,
            };
            deepest = deepest.max(depth + below);
            pending.extend(expr.children().into_iter().map(|child| (child, depth + below + 1)));
        }
        deepest
    }

    pub fn copy(&mut self, value: &Value, span: Span) -> Read {
        spend(&mut self.budget, size(value), span)?;
        Ok(value.clone())
    }

    pub fn varies(&self, value: &Value) -> bool {
        value.exprs().iter().any(|expr| varies(expr, &self.varying))
    }

    fn calculus(&mut self, span: Span) -> Calculus<'_> {
        Calculus { parameters: &self.parameters, varying: &self.varying, budget: &mut self.budget, span }
    }

    pub fn differentiate(&mut self, mut value: Value, order: usize, start: usize) -> Read {
        let span = self.since(start);
        if order > MAX_ORDER {
            return Err(order_too_high(span));
        } else if self.names.is_partial {
            return Err(which_variable(span));
        }
        self.check_capture(start)?;
        self.check_not_evaluated(&value, start)?;
        value = value.map(span, &mut |expr| Ok(if order > 0 { self.as_flux_if_it_jumps(expr) } else { expr }))?;
        let original = value.clone();
        for _ in 0..order {
            value = value.map(span, &mut |expr| Ok(self.calculus(span).derivative(&expr)?.placed(span)))?;
            value = self.checked(value, start)?;
        }
        let originals = original.flattened().into_iter().map(|entry| entry.scalar(span)).collect::<Read<Vec<_>>>()?;
        let mut originals = originals.iter();
        let value = value.map(span, &mut |derivative| match originals.next() {
            Some(original) => Ok(self.calculus(span).with_domain(original, derivative)?.placed(span)),
            None => Ok(derivative),
        })?;
        self.checked(value, start)
    }

    /// Refuses a derivative or a substitution, read since `start`, that would reach into a function's argument.
    /// In `g(t, a) = diff(a*t^2, t)` it comes before the argument is put in, and in `L(v) = v'' + v` after.
    pub fn check_capture(&self, start: usize) -> Read<()> {
        let is_captured = |token: &Token| {
            let (Tok::Name(name) | Tok::By(name)) = &token.tok else { return false };
            let Some(value) = self.local(name) else { return false };
            let is_plain = matches!(value, Value::Scalar(Expr { node: Node::Variable, .. }));
            let hides_variable = self.names.meaning(name) == Some(Meaning::Variable);
            !is_plain && (hides_variable || self.varies(value) && !mentions_unknown(value))
        };
        if !self.tokens[start..self.position].iter().any(is_captured) {
            return Ok(());
        }
        let message = "This could be done before the function's argument is put in, or after. Define the result as a \
                       function of the variable alone, as in `h(t) = ...`, and give the argument to that.";
        Err(Refusal::new(Kind::Ambiguous, message).at(self.since(start)))
    }

    /// Refuses `d/dt sin(0)` and `diff(f(0), t)`, which are 0 only if the point is put in first.
    fn check_not_evaluated(&self, value: &Value, start: usize) -> Read<()> {
        let tokens = &self.tokens[start..self.position];
        let has_point = |index: usize| match &tokens[index].tok {
            Tok::Name(name) if self.local(name).is_some() => true,
            Tok::Name(_) | Tok::Function(_) | Tok::Prime(_) => {
                group_at(tokens, index + 1).is_some_and(|(inner, _)| !self.names_variable(inner))
            }
            tok => *tok == Tok::Evaluated,
        };
        if self.varies(value) || mentions_unknown(value) || !(0..tokens.len()).any(has_point) {
            return Ok(());
        }
        let message =
            "This could be a slope at that point, which is written as `f'(0)`, or the derivative of a constant.";
        Err(Refusal::new(Kind::Ambiguous, message).at(self.since(start)))
    }

    /// `value` with `point` in the place of the variable.
    pub fn evaluate_at(&mut self, value: Value, point: &Expr, span: Span) -> Read {
        if self.names.is_partial {
            return Err(Refusal::new(Kind::Syntax, "Give both variables, as in `u(0, t)`.").at(span));
        } else if mentions_unknown(&value) && mentions_unknown(&Value::Scalar(point.clone())) {
            let message = "An unknown cannot be taken at a point that depends on an unknown.";
            return Err(Refusal::new(Kind::Unsupported, message).at(span));
        }
        let value = value.map(span, &mut |mut expr| self.calculus(span).substitute(&mut expr, point).map(|()| expr))?;
        self.checked(value, self.position).map_err(|refusal| refusal.at(span))
    }

    /// Reads the `0` or `t = 0` that says where something is evaluated.
    pub fn point(&mut self, tokens: &'a [Token], place: Span) -> Read<Expr> {
        let point = match tokens {
            [variable, equals, point @ ..] if equals.is_equals() && self.names.is_variable(variable) => point,
            _ => tokens,
        };
        Ok(self.whole_scalar(point, place)?.placed(place))
    }

    pub fn add_parameter(&mut self, parameter: Parameter) -> Value {
        self.varying.push(varies(&parameter.value, &self.varying));
        self.depths.push(self.depth(&Value::Scalar(parameter.value.clone())));
        self.parameters.push(parameter);
        Value::Scalar(Node::Parameter(self.parameters.len() - 1).into())
    }

    /// What a definition without arguments stands for: a parameter, or else its body.
    pub fn defined(&mut self, index: usize, span: Span) -> Read {
        let value = match self.states[index].clone() {
            State::Read(value) => value,
            _ => {
                let value = self.inside(index, Vec::new(), span, Self::define)?;
                self.states[index] = State::Read(value.clone());
                value
            }
        };
        spend(&mut self.budget, size(&value), span)?;
        Ok(if let Value::Scalar(expr) = value { Value::Scalar(expr.placed(span)) } else { value })
    }

    /// A function of the user's at these arguments.
    pub fn expand(&mut self, index: usize, arguments: Vec<Value>, span: Span) -> Read {
        self.inside(index, arguments, span, |reader, definition| reader.whole(&definition.body, definition.span))
    }

    fn inside(
        &mut self,
        index: usize,
        arguments: Vec<Value>,
        span: Span,
        read: fn(&mut Self, &'a Definition) -> Read,
    ) -> Read {
        let definition = &self.names.definitions[index];
        if matches!(self.states[index], State::Reading) {
            let message =
                format!("`{}` is defined in terms of itself, and no derivative of it appears.", definition.name);
            let refusal = match definition.arguments.is_empty() {
                true => Refusal::new(Kind::Unsupported, format!("{message} {ALGEBRAIC}")),
                false => Refusal::new(Kind::Syntax, message),
            };
            return Err(refusal.at(span));
        }
        self.states[index] = State::Reading;
        let moved = self.moved_by(definition, &arguments);
        let outer_moved = mem::replace(&mut self.moved, moved);
        let outer =
            mem::replace(&mut self.locals, definition.arguments.iter().map(|name| &**name).zip(arguments).collect());
        let value = read(self, definition);
        (self.locals, self.moved) = (outer, outer_moved);
        self.states[index] = State::Unread;
        value
    }

    fn define(&mut self, definition: &'a Definition) -> Read {
        let value = self.whole(&definition.body, definition.span)?;
        let is_parameter = matches!(value, Value::Scalar(_)) && !mentions_unknown(&value);
        let mut range = None;
        if let Some(given) = &definition.range {
            let ends = [self.whole_scalar(&given.ends[0], given.span)?, self.whole_scalar(&given.ends[1], given.span)?];
            if !is_parameter || self.varies(&value) || ends.iter().any(|end| varies(end, &self.varying)) {
                return Err(
                    Refusal::new(Kind::Syntax, "Only a constant can have a range, with constant ends.").at(given.span)
                );
            }
            range = Some(ends);
        }
        if !is_parameter {
            return Ok(value);
        }
        let place = span_of(&definition.body);
        Ok(self.add_parameter(Parameter {
            name: definition.name.clone(),
            value: value.scalar(place)?.placed(place),
            range,
        }))
    }
}

fn size(value: &Value) -> usize {
    match value {
        Value::List(items) => 1 + items.iter().map(size).sum::<usize>(),
        _ => 1 + value.exprs().iter().map(|expr| expr.walk().count()).sum::<usize>(),
    }
}

pub(crate) fn mentions_unknown(value: &Value) -> bool {
    value
        .exprs()
        .into_iter()
        .flat_map(Expr::walk)
        .any(|part| matches!(part.node, Node::Unknown { .. } | Node::At { .. }))
}
