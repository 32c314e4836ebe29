//! What each name of a problem means, how names typed without a space come apart, and what a stray name might be.

use std::collections::{HashMap, HashSet};

use crate::interval::Interval;
use crate::notation::{derived_whole, end_of_derivative};
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Tok, Token, group_at, split_items};
use crate::unicode::{greek_letter, greek_name};
use crate::{Rules, builtin, stray_differentials, unsupported};

pub(crate) const KEYWORDS: [&str; 14] =
    ["if", "then", "else", "otherwise", "elsewhere", "and", "or", "for", "when", "mod", "True", "true", "subs", "T"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Variable,
    Unknown(usize),
    Definition(usize),
    /// In an ansatz: a parameter of the problem, and an output of the network.
    Parameter(usize),
    Output(usize),
}

/// `name = body` or `name(arguments) = body`.
#[derive(Clone)]
pub(crate) struct Definition {
    pub name: String,
    /// Their keys. The variable alone, as in `f(t)`, does not count.
    pub arguments: Vec<String>,
    /// Whether it was written with brackets.
    pub is_function: bool,
    pub body: Vec<Token>,
    pub range: Option<Interval>,
    pub span: Span,
}

#[derive(Clone, Default)]
pub(crate) struct Names {
    pub variable: String,
    /// Whether there is a second variable, which is the first parameter.
    pub is_partial: bool,
    /// By [`key`].
    pub meanings: HashMap<String, Meaning>,
    /// Each name, and where it first stands.
    pub unknowns: Vec<(String, Span)>,
    pub definitions: Vec<Definition>,
    /// The keys of names that were declared as symbols, and so are no built-in constants.
    pub declared: HashSet<String>,
    /// Whether the text shows signs of a computer algebra system, where `E` and `I` are constants.
    pub from_algebra_system: bool,
    /// Whether `a` is defined and never stands alone, so that `acos` may hide it.
    pub idle_amplitude: bool,
    /// How many outputs the network has, in an ansatz.
    pub outputs: usize,
    /// As typed, for messages that quote it.
    pub text: String,
    pub rules: Rules,
}

/// The form in which spellings of one name agree: `ω₀`, `omega_0` and `omega0`.
pub(crate) fn key(name: &str) -> String {
    let mut key = String::with_capacity(name.len());
    let mut chars = name.chars().peekable();
    while let Some(c) = chars.next() {
        match greek_name(c) {
            Some(spelt) => key.push_str(spelt),
            None if c == '_' && chars.peek().is_some_and(char::is_ascii_digit) => {}
            None => key.push(c),
        }
    }
    key
}

/// A word such as `kt` and the tokens it may stand for.
type Reading = Vec<Tok>;

impl Names {
    pub fn meaning(&self, name: &str) -> Option<Meaning> {
        self.meanings.get(&key(name)).copied()
    }

    pub fn is_variable(&self, token: &Token) -> bool {
        token.name().is_some_and(|name| self.axis(name).is_some())
    }

    /// Which of the variables this is.
    pub fn axis(&self, name: &str) -> Option<usize> {
        match self.meaning(name)? {
            Meaning::Variable => Some(0),
            Meaning::Parameter(0) if self.is_partial => Some(1),
            _ => None,
        }
    }

    pub fn is_unknown(&self, token: &Token) -> bool {
        token.name().is_some_and(|name| matches!(self.meaning(name), Some(Meaning::Unknown(_))))
    }

    pub fn add_unknown(&mut self, name: &str, span: Span) {
        if self.meaning(name).is_none() {
            self.meanings.insert(key(name), Meaning::Unknown(self.unknowns.len()));
            self.unknowns.push((name.into(), span));
        }
    }

    fn is_known(&self, name: &str, local: &[String]) -> bool {
        let key = key(name);
        self.meanings.contains_key(&key) || local.contains(&key)
    }

    /// Takes words such as `kt`, `xy` and `sin3t` apart, where each part is known. `local` are a function's arguments.
    pub fn separate(&self, tokens: &[Token], local: &[String], budget: &mut usize) -> Result<Vec<Token>, Refusal> {
        let mut out = Vec::with_capacity(tokens.len());
        let mut index = 0;
        while let Some(token) = tokens.get(index) {
            index += 1;
            let is_whole = |name: &&str| {
                self.is_known(name, local)
                    || is_built_in(name)
                    || name.len() > 2 && greek_letter(name).is_some()
                    || KEYWORDS.contains(name)
            };
            let Some(word) = token.name().filter(|name| !is_whole(name)) else {
                out.push(token.clone());
                continue;
            };
            crate::spend(budget, word.len().saturating_pow(2), token.span)?;
            let raised = tokens.get(index).is_some_and(|next| next.tok == Tok::Caret);
            match &self.readings(word, local, raised)[..] {
                [] => out.push(token.clone()),
                [reading] if token.is_derived_whole && self.rules == Rules::Present => {
                    let end = end_of_derivative(tokens, index);
                    let argument =
                        group_at(tokens, end).filter(|own| matches!(own.0, [only] if self.is_variable(only)));
                    let end = argument.map_or(end, |own| own.1);
                    let signs = self.separate(&tokens[index..end], local, budget)?;
                    out.extend(derived_whole(&placed(reading, token), &signs, token));
                    index = end;
                }
                [reading] => out.extend(placed(reading, token)),
                readings => {
                    let [first, second] = [0, 1].map(|k| readings[k].iter().map(text).collect::<Vec<_>>().join(" "));
                    let refusal = Refusal::new(Kind::Ambiguous, format!("`{word}` could be `{first}` or `{second}`."));
                    return Err(refusal
                        .at(token.span)
                        .offer(&first, token.span, &first)
                        .offer(&second, token.span, &second));
                }
            }
        }
        Ok(out)
    }

    /// Up to two ways to read `word` as known names. `raised` says that an exponent follows it.
    pub fn readings(&self, word: &str, local: &[String], raised: bool) -> Vec<Reading> {
        let mut from: Vec<Vec<Reading>> = vec![Vec::new(); word.len() + 1];
        from[word.len()].push(Vec::new());
        for (start, _) in word.char_indices().rev() {
            let mut found = Vec::new();
            for end in (start + 1..=word.len()).rev() {
                for rest in &from[end] {
                    let part = &word[start..end];
                    let fits = match &*key(part) {
                        _ if self.is_known(part, local) => true,
                        "pi" => true,
                        "e" => raised && rest.is_empty(),
                        "i" => start == 0 || key(&word[..start]) == "pi",
                        _ if part.bytes().all(|byte| byte.is_ascii_digit()) => {
                            !rest.is_empty() && (0..start).any(|k| word.get(k..start).is_some_and(can_be_glued))
                        }
                        // The argument must end in something that varies, or `sinc` and `sine` would be read too.
                        _ => can_be_glued(part) && rest.last().is_none_or(|last| self.varies(last, local)),
                    };
                    if fits && found.len() < 2 {
                        let is_number = part.starts_with(|c: char| c.is_ascii_digit());
                        let tok = if is_number { Tok::Number(part.into()) } else { Tok::Name(part.into()) };
                        found.push([&[tok], &rest[..]].concat());
                    }
                }
            }
            from[start] = found;
        }
        from.swap_remove(0)
    }

    fn varies(&self, tok: &Tok, local: &[String]) -> bool {
        local.contains(&key(text(tok)))
            || self.axis(text(tok)).is_some()
            || matches!(self.meaning(text(tok)), Some(Meaning::Unknown(_)))
    }

    /// The refusal of a name that means nothing, with what may have been meant. `bracket` is what follows it in one.
    pub fn undefined(&self, name: &str, span: Span, bracket: Option<&[Token]>) -> Refusal {
        let called = bracket.is_some();
        if let Some(cause) = unsupported::cause(&key(name)).filter(|_| called) {
            return Refusal::new(Kind::Unsupported, cause).at(span);
        }
        if name.starts_with('∂') {
            let plain = name.replace('∂', "d");
            return stray_differentials::refusal(span, self.meaning(&plain).map(|_| (span, &*plain)));
        }
        if self.is_partial_derivative(name) {
            let message = "This looks like a derivative in another variable. A partial differential equation has two variables, each with an interval, and no primes.";
            return Refusal::new(Kind::Unsupported, message).at(span);
        }
        let meant = match &*key(name) {
            "t" | "x" if !called && !self.is_partial && self.variable != name => Some(&*self.variable),
            own if self.declared.contains(own) => None,
            "E" => Some("e"),
            "I" | "j" => Some("i"),
            "H" | "u" | "U" | "theta" | "Theta" if called => Some("step"),
            _ => self.nearest(name, called),
        };
        // In `kt`, only the `k` is missing.
        let first = name.chars().next().map_or(0, char::len_utf8);
        let rest_is_known = name.chars().count() < 4 && !self.readings(&name[first..], &[], false).is_empty();
        let missing = if rest_is_known && greek_letter(name).is_none() { &name[..first] } else { name };
        // As a parameter, the `k` of `k(T - 20)` is a factor, but nobody means the `f` of `f(y)` as one.
        let is_word = missing.len() > 2 && greek_letter(missing).is_none();
        let is_function = bracket.is_some_and(|inner| is_word || inner.len() == 1 || split_items(inner).len() > 1);
        let advice = match meant {
            Some(meant) if name.chars().count() > 2 => format!("Did you mean `{meant}`?"),
            Some(meant) => format!("Write `{meant}` if that is meant, or give it a value, as in `{missing} = 1`."),
            None if is_function => {
                format!("Define it, as in `{name}(s) = s^2`, or use a built-in function.")
            }
            None => format!("Give it a value, as in `{missing} = 1`."),
        };
        let mut refusal = Refusal::new(
            Kind::UnknownName,
            format!("`{}` is not defined. {advice}", if meant.is_none() && !called { missing } else { name }),
        )
        .at(span);
        if let Some(meant) = meant {
            refusal = refusal.offer(format!("Write {meant}"), span, meant);
        }
        if !is_function {
            refusal = refusal.offer(
                format!("Add {missing} as a parameter"),
                Span(0, 0),
                format!("{missing} = 1 in [0, 10]\n"),
            );
        }
        refusal
    }

    /// Whether this is an unknown with variables as its subscript, as in `u_xx`.
    fn is_partial_derivative(&self, name: &str) -> bool {
        name.rsplit_once('_').is_some_and(|(of, subscript)| {
            let is_of_unknown = matches!(self.meaning(of), Some(Meaning::Unknown(_)));
            is_of_unknown && subscript.len() > 1 && subscript.chars().all(|letter| "txyz".contains(letter))
        })
    }

    fn nearest(&self, name: &str, called: bool) -> Option<&str> {
        let own = self.unknowns.iter().map(|unknown| &*unknown.0).chain(self.definitions.iter().map(|d| &*d.name));
        let functions = builtin::names().filter(|_| called).map(|name| name as &str);
        let typed: Vec<char> = key(name).to_ascii_lowercase().chars().collect();
        let scored = own
            .chain([&*self.variable])
            .chain(functions)
            .filter(|other| *other != name)
            .map(|other| (distance(&typed, &key(other).to_ascii_lowercase()), other));
        scored.min_by_key(|found| found.0).filter(|found| found.0 <= typed.len() / 3).map(|found| found.1)
    }
}

fn is_built_in(name: &str) -> bool {
    builtin::function(name).is_some() || builtin::form(name).is_some() || ["pi", "Pi", "e", "i"].contains(&&*key(name))
}

/// Whether this is a function that people type against its argument.
fn can_be_glued(name: &str) -> bool {
    ["sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "sech", "exp", "ln", "log", "sqrt"]
        .contains(&name)
}

fn text(tok: &Tok) -> &str {
    if let Tok::Name(text) | Tok::Number(text) = tok { text } else { "" }
}

/// The parts of a word as tokens, each with its own share of the word's place where that can be told.
fn placed(reading: &[Tok], word: &Token) -> Vec<Token> {
    let Span(mut start, end) = word.span;
    let is_literal = text(&word.tok).chars().count() == end - start;
    let place = |(index, tok): (usize, &Tok)| {
        let span = Span(start, start + text(tok).chars().count());
        start = span.1;
        Token::new(tok.clone(), if is_literal { span } else { word.span }, index == 0 && word.spaced)
    };
    reading.iter().enumerate().map(place).collect()
}

/// The fewest insertions, deletions, changes and swaps of neighbours that turn one word into the other.
pub fn distance(a: &[char], b: &str) -> usize {
    let b: Vec<char> = b.chars().collect();
    let mut rows = vec![Vec::from_iter(0..=b.len())];
    for i in 0..a.len() {
        let mut row = vec![i + 1];
        for j in 0..b.len() {
            let edited = (rows[i][j] + usize::from(a[i] != b[j])).min(rows[i][j + 1] + 1).min(row[j] + 1);
            let swapped = i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j];
            row.push(if swapped { edited.min(rows[i - 1][j - 1] + 1) } else { edited });
        }
        rows.push(row);
    }
    rows[a.len()][b.len()]
}
