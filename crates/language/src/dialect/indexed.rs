//! A right side as programs write it: `du[1] = p[1]*u[2]`, with the lists `u0` and `p`, and `tspan`.
//!
//! Entry `k` of `u` becomes the name `u_k`. The entries count from 0 if the first derivative does.

use std::collections::{HashMap, HashSet};

use super::statements::{
    assignment, bracketed, call_of, ends_line, find_interval, joined, lines, replace_between, replace_runs, unpacking,
};
use crate::layout::tidy;
use crate::token::{Bracket, Tok, Token, split_items, unwrapped};

struct Program<'a> {
    /// The arrays of the derivatives and of the unknowns.
    rates: &'a str,
    state: &'a str,
    /// `(` in MATLAB, and `[` elsewhere.
    bracket: Bracket,
    first: usize,
    /// The other lists that entries are taken from.
    lists: HashSet<&'a str>,
    /// The interval's start.
    start: Option<Vec<Token>>,
}

/// `name[index]`, which is four tokens.
struct Entry<'a> {
    name: &'a str,
    bracket: Bracket,
    index: usize,
}

pub(super) fn rewrite(tokens: &[Token]) -> Vec<Token> {
    let Some(program) = Program::find(tokens) else { return tokens.to_vec() };
    replace_runs(&replace_between(tokens, ends_line, |line| program.statements(line)), |rest| program.named(rest))
}

fn entry(tokens: &[Token]) -> Option<Entry<'_>> {
    let [name, Token { tok: Tok::Open(bracket), spaced: false, .. }, index, close, ..] = tokens else { return None };
    close.closes().then_some(Entry { name: name.name()?, bracket: *bracket, index: index.integer()? })
}

/// The items of `name = [a, b]`.
fn list(line: &[Token]) -> Option<(&str, Vec<Vec<Token>>)> {
    let (name, value) = assignment(line)?;
    let value = tidy(call_of(value, &["array"]).unwrap_or(value));
    Some((
        name,
        split_items(unwrapped(&value)?).into_iter().filter(|item| !item.is_empty()).map(<[_]>::to_vec).collect(),
    ))
}

/// The `u` of `du`, `dudt`, `du_dt` or `udot`.
fn state_of(rates: &str) -> Option<&str> {
    let dotted = rates.strip_suffix("dot");
    let leibniz =
        rates.strip_prefix('d').map(|rest| rest.strip_suffix("dt").or(rest.strip_suffix("dx")).unwrap_or(rest));
    dotted.or(leibniz).map(|state| state.trim_end_matches('_')).filter(|state| !state.is_empty())
}

impl<'a> Program<'a> {
    fn find(tokens: &'a [Token]) -> Option<Self> {
        let lines = lines(tokens);
        let is_assigned = |line: &&&[Token]| line.get(4).is_some_and(|equals| equals.tok == Tok::Equals);
        let entries = lines.iter().filter(is_assigned).filter_map(|line| entry(line));
        let entries: Vec<Entry> = entries.filter(|entry| state_of(entry.name).is_some()).collect();
        let &Entry { name: rates, bracket, .. } = entries.first()?;
        let state = state_of(rates)?;
        let lists: HashMap<&str, _> = lines.iter().filter_map(|line| list(line)).collect();
        // Without the list of initial values, `dy(0) = 1` is a condition.
        lists.get(&*format!("{state}0"))?;
        let indexed = (0..tokens.len()).filter_map(|index| entry(&tokens[index..]));
        let indexed = indexed.filter(|entry| entry.bracket == bracket).map(|entry| entry.name);
        let unpacked = lines.iter().filter_map(|line| unpacking(line)).filter(|(names, _)| names.len() > 1);
        let unpacked = unpacked.filter_map(|(_, value)| value.first()?.name());
        Some(Self {
            rates,
            state,
            bracket,
            first: entries.iter().map(|entry| entry.index).min().filter(|first| *first < 2)?,
            lists: indexed.chain(unpacked).filter(|name| lists.contains_key(name)).collect(),
            start: find_interval(tokens).map(|interval| interval.ends[0].clone()),
        })
    }

    fn name(&self, array: &str, offset: usize, place: &Token) -> Token {
        place.with(Tok::Name(format!("{array}_{}", self.first + offset)))
    }

    /// What stands for a line that is no equation.
    fn statements(&self, line: &[Token]) -> Option<Vec<Token>> {
        if self.is_scaffolding(line) {
            return Some(Vec::new());
        }
        if let Some((names, [array])) = unpacking(line).filter(|(names, _)| names.len() > 1) {
            let source = array.name().filter(|name| *name == self.state || self.lists.contains(name))?;
            let define =
                |(k, name): (usize, &Token)| vec![name.clone(), name.with(Tok::Equals), self.name(source, k, array)];
            return Some(joined(names.into_iter().enumerate().map(define)));
        }
        let (name, items) = list(line)?;
        let (array, point) = match &self.start {
            Some(start) if name.strip_suffix('0') == Some(self.state) => {
                (self.state, bracketed(Bracket::Round, start, &line[0]))
            }
            _ => (*self.lists.get(name)?, Vec::new()),
        };
        let define = |(k, item): (usize, Vec<Token>)| {
            [vec![self.name(array, k, &line[0])], point.clone(), vec![line[1].clone()], item].concat()
        };
        Some(joined(items.into_iter().take(crate::MAX_UNKNOWNS + 1).enumerate().map(define)))
    }

    /// The function's first and last lines, and the calls that solve it under the usual names.
    fn is_scaffolding(&self, line: &[Token]) -> bool {
        let initial = format!("{}0", self.state);
        let is_usual = |token: &Token| token.tok == Tok::Comma || token.is_word(&[&initial, "tspan", "p"]);
        match (line, assignment(line)) {
            ([word], _) => word.is_word(&["end", "nothing"]),
            ([word, value], _) => word.is_word(&["return"]) && value.is_word(&[self.rates, "nothing"]),
            (_, Some((name, value))) => {
                let problem = call_of(value, &["ODEProblem"]).and_then(|arguments| arguments.get(1..));
                name == self.rates && call_of(value, &["zeros", "zeros_like", "empty"]).is_some()
                    || problem.is_some_and(|arguments| arguments.iter().all(is_usual))
                    || call_of(value, &["solve"]).is_some_and(|arguments| !arguments.iter().any(changes_problem))
            }
            ([word, ..], _) => word.is_word(&["function", "def"]) || call_of(line, &["plot"]).is_some(),
            _ => false,
        }
    }

    fn named(&self, tokens: &[Token]) -> Option<(usize, Vec<Token>)> {
        let Entry { name, index, .. } = entry(tokens).filter(|entry| entry.bracket == self.bracket)?;
        let place = Token { span: tokens[0].span.to(tokens[3].span), ..tokens[0].clone() };
        let offset = index.checked_sub(self.first)?;
        if name == self.rates {
            return Some((4, vec![self.name(self.state, offset, &place), place.with(Tok::Prime(1))]));
        }
        (name == self.state || self.lists.contains(name)).then(|| (4, vec![self.name(name, offset, &place)]))
    }
}

/// Among the options of Julia's `solve`.
fn changes_problem(token: &Token) -> bool {
    token.is_word(&["callback", "u0", "p", "tspan"])
}
