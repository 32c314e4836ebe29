//! What an operator such as `d/dt` acts on.

use crate::Rules;
use crate::names::Meaning;
use crate::problem::Expr;
use crate::reader::{Read, Reader, mentions_unknown};
use crate::token::{Tok, Token, group_at, span_of, split_items};
use crate::value::Value;

impl Reader<'_> {
    /// What follows `d/dt`, which stands at `start`.
    pub fn derived(&mut self, order: usize, start: usize) -> Read {
        let axis = if self.names.is_partial { Some(self.axis_of_derivative()?) } else { None };
        self.check_variable()?;
        let at = self.position;
        // In `d/dt y(0)` the derivative comes first.
        if axis.is_none()
            && let Some((point, end)) = self.fixed_point_after_name()?
        {
            let value = self.operand()?.0;
            self.position = end;
            let value = self.differentiate(value, order, start)?;
            return self.evaluate_at(value, &point, self.since(start));
        }
        // All that stood above a fraction's bar has the fraction's place.
        let is_above_the_bar = start == 0 && self.tokens.iter().all(|token| token.span == self.tokens[0].span);
        let value = self.nested(if is_above_the_bar { Self::sum } else { Self::power })?;
        let short = self.position;
        let is_closed = self.tokens[at].opens() || self.tokens[at].span == self.tokens[start].span;
        if self.operand_follows() || !is_closed && self.names.rules == Rules::Present && self.skip_varying_factors()? {
            self.skip_factors();
            return Err(self.either_way(start, (start, short), (at, self.position)));
        }
        match axis {
            Some(axis) => self.partial(value, axis, order, start),
            None => self.differentiate(value, order, start),
        }
    }

    /// Moves past the rest of a product, if some of it varies. In `d/dt m*v`, that is often meant to be differentiated too.
    fn skip_varying_factors(&mut self) -> Read<bool> {
        let start = self.position;
        let mut varies = false;
        while self.eat(&Tok::Times) || self.eat(&Tok::Divide) || self.operand_follows() {
            let factor = self.nested(Self::signed)?;
            varies |= self.varies(&factor) || mentions_unknown(&factor);
        }
        self.position = if varies { self.position } else { start };
        Ok(varies)
    }

    /// If a function of the variable at a fixed point comes next, that point and the index after it.
    fn fixed_point_after_name(&mut self) -> Read<Option<(Expr, usize)>> {
        let is_function = match self.peek().and_then(Token::name).and_then(|name| self.names.meaning(name)) {
            Some(Meaning::Definition(index)) => self.names.definitions[index].arguments.is_empty(),
            meaning => matches!(meaning, Some(Meaning::Unknown(_))),
        };
        let bracket = group_at(self.tokens, self.position + 1).filter(|(inner, _)| split_items(inner).len() == 1);
        let Some((inner, end)) = bracket.filter(|_| is_function) else { return Ok(None) };
        let point = self.point(inner, span_of(&self.tokens[self.position + 1..end]))?;
        let is_raised = self.tokens.get(end).is_some_and(|next| next.tok == Tok::Caret);
        Ok((!is_raised && !self.varies(&Value::Scalar(point.clone()))).then_some((point, end)))
    }
}
