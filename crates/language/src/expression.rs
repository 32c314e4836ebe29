//! The operators, from the loosest to the tightest. Operands are in `operand`, and calls in `call`.
//! `application` decides whether a bracket after an operand is a point or a factor.
//!
//! ```text
//! conditional = "if" either "then" either "else" conditional
//!             | either [ "if" either ["else" conditional] | "?" either ":" conditional ]
//! either      = both { "or" both }
//! both        = comparison { "and" comparison }
//! comparison  = sum { ("<" | "<=" | ">" | ">=" | "==" | "!=") sum }
//! sum         = ["+" | "-"] product { ("+" | "-") product }
//! product     = signed { ("*" | "/" | "mod") signed | power }
//! signed      = { "+" | "-" } power
//! power       = postfix [ "^" signed ["(" point ")"] ]
//! postfix     = operand { primes | "(" point ")" | "|_" point | "." method }
//! operand     = number | name | call | function power { power } | "(" list ")" | "|" sum "|" | "d/dt" power
//! ```
//!
//! Where systems disagree on how far a product without `*` reaches, the text is refused with both readings.

use crate::MAX_DEPTH;
use crate::application::Role;
use crate::problem::{Comparison, Expr, Function, Node, Operator, Test};
use crate::reader::{Read, Reader};
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Tok, Token, group_at, split_items};
use crate::value::Value;

const CASE_WORDS: [&str; 3] = ["if", "for", "when"];
const LAST_CASE_WORDS: [&str; 3] = ["otherwise", "elsewhere", "else"];
/// The most comparisons in one test.
const MAX_COMPARISONS: usize = 64;

impl<'a> Reader<'a> {
    /// Without `else`, a case comes back as a pair of a value and its test, for the bracket around it to collect.
    pub fn conditional(&mut self) -> Read {
        let start = self.position;
        if self.eat_keyword(&LAST_CASE_WORDS) || self.eat_keyword(&["True", "true"]) {
            return Ok(Value::Otherwise);
        }
        if !self.calls_if() && self.eat_keyword(&CASE_WORDS) {
            let test = self.either()?;
            return if self.eat_keyword(&["then"]) { self.branches(test, start) } else { Ok(test) };
        }
        let value = self.either()?;
        if self.eat(&Tok::Question) {
            self.branches(value, start)
        } else if self.eat_keyword(&CASE_WORDS) || self.eat(&Tok::Colon) {
            let test = self.either()?;
            if !self.eat_keyword(&["else"]) {
                return Ok(Value::List(vec![value, test]));
            }
            let otherwise = self.nested(Self::conditional)?;
            choice(test, value, otherwise, self.since(start))
        } else if self.eat_keyword(&LAST_CASE_WORDS) {
            Ok(Value::List(vec![value, Value::Otherwise]))
        } else {
            Ok(value)
        }
    }

    fn calls_if(&self) -> bool {
        self.peek().is_some_and(|token| token.is_word(&["if"]))
            && group_at(self.tokens, self.position + 1).is_some_and(|(inner, _)| split_items(inner).len() > 1)
    }

    fn branches(&mut self, test: Value, start: usize) -> Read {
        let then = self.either()?;
        if !self.eat(&Tok::Colon) && !self.eat_keyword(&["else"]) {
            return Err(self.syntax("The value for the other case is missing."));
        }
        let otherwise = self.nested(Self::conditional)?;
        choice(test, then, otherwise, self.since(start))
    }

    fn either(&mut self) -> Read {
        self.joined(Self::both, Test::Or, |reader| {
            reader.eat(&Tok::Or)
                || reader.eat_keyword(&["or"])
                || reader.bars == 0 && reader.bars_mean_or() && {
                    reader.position += 1;
                    reader.eat(&Tok::Bar);
                    true
                }
        })
    }

    /// Whether the `|` or `||` at the cursor is followed by a comparison, and so cannot open an absolute value.
    fn bars_mean_or(&self) -> bool {
        let rest = &self.tokens[self.position..];
        let bars = rest.iter().take(2).take_while(|token| token.tok == Tok::Bar).count();
        let decider = rest[bars..].iter().find(|token| matches!(token.tok, Tok::Bar | Tok::Compare(_)));
        bars > 0 && decider.is_some_and(|token| token.tok != Tok::Bar)
    }

    fn both(&mut self) -> Read {
        self.joined(Self::comparison, Test::And, |reader| reader.eat(&Tok::And) || reader.eat_keyword(&["and"]))
    }

    fn joined(
        &mut self,
        part: fn(&mut Self) -> Read,
        join: fn(Box<Test>, Box<Test>) -> Test,
        eat: fn(&mut Self) -> bool,
    ) -> Read {
        let start = self.position;
        let mut value = part(self)?;
        while eat(self) {
            let next = part(self)?;
            value = join_tests(join, value, next, self.since(start))?;
        }
        Ok(value)
    }

    fn comparison(&mut self) -> Read {
        let start = self.position;
        let left = self.sum()?;
        if self.peek().is_none() { Ok(left) } else { self.chain(left, start) }
    }

    /// The rest of `0 < t <= 1`, after the `0`.
    #[inline(never)]
    fn chain(&mut self, mut left: Value, start: usize) -> Read {
        use Comparison::{Greater, GreaterOrEqual, Less, LessOrEqual};
        let mut chain: Option<Test> = None;
        while let Some(token) =
            self.peek().filter(|token| matches!(token.tok, Tok::Compare(_) | Tok::DoubleEquals | Tok::NotEqual))
        {
            self.position += 1;
            let (right, span) = (self.sum()?, self.since(start));
            let (a, b) = (self.copy(&left, span)?.scalar(span)?, self.copy(&right, span)?.scalar(span)?);
            let compare = |comparison| Box::new(Test::Compare(comparison, a.clone(), b.clone()));
            let test = match token.tok {
                Tok::Compare(comparison) => compare(comparison),
                Tok::DoubleEquals => Box::new(Test::And(compare(LessOrEqual), compare(GreaterOrEqual))),
                _ => Box::new(Test::Or(compare(Less), compare(Greater))),
            };
            chain =
                Some(if let Some(chain) = chain { limited(Test::And(Box::new(chain), test), span)? } else { *test });
            left = right;
        }
        Ok(chain.map_or(left, Value::Test))
    }

    pub fn sum(&mut self) -> Read {
        let start = self.position;
        let negative = self.eat(&Tok::Minus);
        let mut value = self.product()?;
        if negative {
            value = self.negated(value, start)?;
        }
        for _ in 0..MAX_DEPTH {
            let operator = match self.peek().map(|token| &token.tok) {
                Some(Tok::Plus) => Operator::Add,
                Some(Tok::Minus) => Operator::Subtract,
                _ => return if self.position > start + 1 { self.checked(value, start) } else { Ok(value) },
            };
            self.position += 1;
            let right = self.product()?;
            value = self.combine(value, operator, right, start)?;
        }
        Err(self.too_long(start))
    }

    fn negated(&self, value: Value, start: usize) -> Read {
        let span = self.since(start);
        value.map(span, &mut |expr| Ok((-expr).placed(span)))
    }

    pub fn combine(&mut self, left: Value, operator: Operator, right: Value, start: usize) -> Read {
        let span = self.since(start);
        let is_matrix = matches!(right, Value::List(_));
        let value = left.combine(operator, right, span, &mut self.budget)?;
        if is_matrix { self.checked(value, start) } else { Ok(value) }
    }

    fn product(&mut self) -> Read {
        let start = self.position;
        let mut value = self.signed()?;
        for count in 0..MAX_DEPTH {
            let at = self.position;
            let tok = self.peek().map(|token| &token.tok);
            if matches!(tok, Some(Tok::Times | Tok::TimesEach | Tok::Dot | Tok::AtSign)) {
                self.position += 1;
                let right = self.signed()?;
                match (tok, matches!(value, Value::List(_)), matches!(right, Value::List(_))) {
                    (Some(Tok::TimesEach), true, true) => return Err(self.stray(at, "Write * for a matrix product.")),
                    (Some(Tok::Dot | Tok::AtSign), false, _) => return Err(self.stray(at, "Write * for a product.")),
                    _ => value = self.combine(value, Operator::Multiply, right, start)?,
                }
            } else if self.eat(&Tok::Divide) {
                let right = self.signed()?;
                if self.operand_follows() {
                    return Err(self.ambiguous_quotient(start, at));
                }
                value = self.combine(value, Operator::Divide, right, start)?;
            } else if self.infix_mod() && self.eat_keyword(&["mod"]) {
                let (right, span) = (self.nested(Self::product)?, self.since(start));
                value = Value::Scalar(Expr {
                    node: Node::Call(Function::Mod, vec![value.scalar(span)?, right.scalar(span)?]),
                    span,
                });
            } else if self.operand_follows() {
                self.check_adjacent()?;
                let right = self.power()?;
                value = self.combine(value, Operator::Multiply, right, start)?;
            } else {
                return if count > 8 { self.checked(value, start) } else { Ok(value) };
            }
        }
        Err(self.too_long(start))
    }

    fn stray(&self, at: usize, message: &str) -> Refusal {
        let span = self.tokens[at].span;
        Refusal::new(Kind::Syntax, message).at(span).offer("Write *", span, "*")
    }

    fn infix_mod(&self) -> bool {
        self.peek().is_some_and(|token| self.is_keyword(token, &["mod"]))
            && group_at(self.tokens, self.position + 1).is_none_or(|(inner, _)| split_items(inner).len() == 1)
    }

    /// Whether the next token starts a factor of a product without `*`.
    pub fn operand_follows(&self) -> bool {
        self.peek().is_some_and(|token| match token.tok {
            Tok::Name(_) => {
                let joins = [&CASE_WORDS[..], &LAST_CASE_WORDS, &["then", "and", "or"]]
                    .iter()
                    .any(|words| self.is_keyword(token, words));
                self.calls_if() || !joins && !self.infix_mod()
            }
            Tok::Bar => self.bars == 0 && !self.bars_mean_or(),
            Tok::Number(_)
            | Tok::Function(_)
            | Tok::Constant(_)
            | Tok::Open(_)
            | Tok::Fraction
            | Tok::Root
            | Tok::Derive(_) => true,
            _ => false,
        })
    }

    /// Refuses a number straight after a name or a number: an exponent or a digit group that lost its form.
    pub fn check_adjacent(&self) -> Read<()> {
        let (before, next) = (&self.tokens[self.position - 1], &self.tokens[self.position]);
        let digits = self.tokens[self.position + 1..].iter().filter(|token| !token.opens() && !token.closes()).take(2);
        let is_mixed = next.tok == Tok::Fraction && digits.filter_map(Token::integer).count() == 2;
        let (meaning, label, text) = match (&before.tok, &next.tok) {
            (Tok::Name(_), Tok::Number(_)) => ("a power", "A power", "^"),
            (Tok::Number(_), Tok::Number(group)) if group.find('.').unwrap_or(group.len()) == 3 => {
                ("one number", "One number", "")
            }
            (Tok::Number(_), Tok::Number(_)) => ("one number", "", ""),
            _ if is_mixed && before.integer().is_some() => {
                ("a mixed number, which is written as a sum in brackets", "", "")
            }
            _ => return Ok(()),
        };
        let gap = Span(before.span.1.min(next.span.0), next.span.0);
        let refusal = Refusal::new(Kind::Ambiguous, format!("This could be a product or {meaning}."));
        let refusal = refusal.at(before.span.to(next.span)).offer("A product", gap, "*");
        Err(if label.is_empty() { refusal } else { refusal.offer(label, gap, text) })
    }

    /// Skips the factors that follow without `*`.
    pub fn skip_factors(&mut self) {
        while self.operand_follows() && self.postfix_and_exponent().is_ok() {}
    }

    fn postfix_and_exponent(&mut self) -> Read {
        let (value, _) = self.postfix()?;
        if self.eat(&Tok::Caret) { self.nested(Self::signed) } else { Ok(value) }
    }

    fn ambiguous_quotient(&mut self, start: usize, slash: usize) -> Refusal {
        let short = self.position;
        self.skip_factors();
        self.either_way(start, (start, short), (slash + 1, self.position))
    }

    /// Refuses the tokens from `start` to the cursor, offering brackets around one range of them or the other.
    pub fn either_way(&self, start: usize, first: (usize, usize), second: (usize, usize)) -> Refusal {
        let span = self.since(start);
        let mut refusal = Refusal::new(Kind::Ambiguous, "").at(span);
        for (from, to) in [first, second] {
            let inner = self.tokens[from].span.to(self.tokens[to.max(from + 1) - 1].span);
            let text = |from: usize, to: usize| self.names.text.chars().take(to).skip(from).collect::<String>();
            let reading =
                format!("{}({}){}", text(span.0, inner.0).trim_end(), text(inner.0, inner.1), text(inner.1, span.1));
            refusal = refusal.offer(&reading, span, &reading);
        }
        // The parts of a derivative that is typed as one word have no places of their own.
        if refusal.fixes[0].text == refusal.fixes[1].text {
            let message = "It is unclear how far this reaches. Put what it acts on in brackets.";
            return Refusal::new(Kind::Ambiguous, message).at(span);
        }
        refusal.message = format!(
            "This could mean `{}` or `{}`. Add brackets to say which.",
            refusal.fixes[0].text, refusal.fixes[1].text
        );
        refusal
    }

    pub fn signed(&mut self) -> Read {
        let start = self.position;
        if self.eat(&Tok::Minus) {
            let value = self.nested(Self::signed)?;
            self.negated(value, start)
        } else if self.eat(&Tok::Plus) {
            self.nested(Self::signed)
        } else {
            self.power()
        }
    }

    pub fn power(&mut self) -> Read {
        let start = self.position;
        let (base, role) = self.postfix()?;
        if !self.eat(&Tok::Caret) {
            return Ok(base);
        }
        let at = self.position;
        if matches!(base, Value::List(_)) {
            let end = group_at(self.tokens, at)
                .filter(|(inner, _)| matches!(inner, [t] if t.is_word(&["T"])))
                .map(|group| group.1);
            if let Some(end) = end.or(self.peek().filter(|token| token.is_word(&["T"])).map(|_| at + 1)) {
                self.position = end;
                return base.transposed(self.since(start));
            }
        }
        let exponent = self.nested(Self::signed)?;
        if self.exponent_may_run_on(&base, &exponent, at) {
            let short = self.position;
            while self.operand_follows() && !self.function_follows() && self.postfix_and_exponent().is_ok() {}
            return Err(self.either_way(start, (start, short), (at, self.position)));
        }
        self.raised(base, role, exponent, start)
    }

    /// A power, with any argument that follows it, as in `y^2(t)`.
    #[inline(never)]
    fn raised(&mut self, base: Value, role: Role, exponent: Value, start: usize) -> Read {
        let may_be_inverse = matches!(&exponent, Value::Scalar(expr) if expr.integer() == Some(-1));
        let role = match role {
            _ if self.varies(&exponent) => Role::Value,
            Role::Definition if may_be_inverse && self.peek().is_some_and(Token::opens) => {
                let message = "This could be the inverse function or the reciprocal. Define the one, or write 1/...";
                return Err(Refusal::new(Kind::Ambiguous, message).at(self.since(start)));
            }
            Role::Function | Role::Definition => Role::Function,
            Role::Combination => Role::Combination,
            Role::Value | Role::Constant => Role::Value,
        };
        let power = self.combine(base, Operator::Power, exponent, start)?;
        Ok(self.applied(&power, role, start)?.unwrap_or(power))
    }

    /// Whether this is `e^2t` or its like, which some systems read as `e^(2t)`. All agree on `x^2 y` and `e^t sin t`.
    fn exponent_may_run_on(&self, base: &Value, exponent: &Value, at: usize) -> bool {
        let (last, Value::Scalar(base)) = (&self.tokens[self.position - 1], base) else { return false };
        let Some(next) = self.peek().filter(|_| self.operand_follows() && !self.function_follows()) else {
            return false;
        };
        if last.closes() {
            return false;
        }
        let next_is_raised_e =
            next.is_word(&["e"]) && self.tokens.get(self.position + 1).is_some_and(|after| after.tok == Tok::Caret);
        let touches = !next.spaced && next.name().is_some() && !next_is_raised_e;
        match base.node {
            Node::Euler => {
                touches && self.tokens.get(self.position + 1).is_none_or(|after| !matches!(after.tok, Tok::Prime(_)))
                    || !self.varies(exponent) && !self.is_unknown(next)
            }
            Node::Number(_) => touches && !self.is_unknown(next),
            _ => touches && !self.is_unknown(next) && self.tokens[at].integer().is_none(),
        }
    }
}

/// Kept apart, as is [`Reader::chain`], so that the recursion's frames stay small.
#[inline(never)]
fn join_tests(join: fn(Box<Test>, Box<Test>) -> Test, first: Value, second: Value, span: Span) -> Read {
    limited(join(Box::new(first.test(span)?), Box::new(second.test(span)?)), span).map(Value::Test)
}

fn limited(test: Test, span: Span) -> Read<Test> {
    if test.depth() <= MAX_COMPARISONS {
        return Ok(test);
    }
    Err(Refusal::new(Kind::Limit, format!("A test can join at most {MAX_COMPARISONS} comparisons.")).at(span))
}

pub(crate) fn choice(test: Value, then: Value, otherwise: Value, span: Span) -> Read {
    Ok(Value::Scalar(Expr::choice(test.test(span)?, then.scalar(span)?, otherwise.scalar(span)?).placed(span)))
}
