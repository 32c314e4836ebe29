//! The markers of a pasted list: `-`, `•`, `1.`, `a)`, `(ii)`. One that could also be arithmetic is never guessed at.

use crate::problem::Comparison;
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Bracket, Tok, Token, span_of};

const NUMERALS: [&str; 8] = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii"];

struct Marker {
    /// Of its first token, and of the first one after it.
    start: usize,
    end: usize,
    style: Style,
}

#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// No statement can begin like this.
    Certain,
    Dash,
    /// `2.`, `b.` or `(2)`, with its place in the list.
    Counted(usize),
    /// A number alone, which is a factor unless the lines count up from 1.
    Bare(usize),
}

pub(super) fn without_markers(tokens: Vec<Token>, text: &str) -> Result<Vec<Token>, Refusal> {
    let text: Vec<char> = text.chars().collect();
    let Scan { mut markers, unmarked } = Scan::new(&tokens, &text);
    let counts_up = |ordinal: fn(Style) -> Option<usize>| {
        let ordinals: Vec<usize> = markers.iter().filter_map(|marker| ordinal(marker.style)).collect();
        ordinals.starts_with(&[1, 2]) && ordinals.windows(2).all(|pair| pair[1] == pair[0] + 1 || pair[1] == 1)
    };
    // Wolfram prints a real coefficient as `2.`.
    let is_numbered = counts_up(|style| if let Style::Counted(place) = style { Some(place) } else { None })
        && tokens.iter().all(|token| token.tok != Tok::DoubleEquals);
    if !counts_up(|style| if let Style::Bare(place) = style { Some(place) } else { None }) {
        markers.retain(|marker| !matches!(marker.style, Style::Bare(_)));
    }
    if matches!(&markers[..], [only] if only.style == Style::Dash && is_latex(&tokens[only.end..], &text)) {
        return Ok(tokens);
    }
    let is_doubtful = |marker: &&Marker| match marker.style {
        Style::Certain => false,
        Style::Dash => unmarked > 0 || markers.len() == 1,
        Style::Counted(_) => !is_numbered,
        Style::Bare(_) => true,
    };
    let doubtful: Vec<&Marker> = markers.iter().filter(is_doubtful).collect();
    if !doubtful.is_empty() {
        return Err(ambiguous(&doubtful, &tokens, &text));
    }
    let mut kept = vec![true; tokens.len()];
    markers.iter().for_each(|marker| kept[marker.start..marker.end].fill(false));
    Ok(tokens.into_iter().zip(kept).filter_map(|(token, kept)| kept.then_some(token)).collect())
}

struct Scan {
    markers: Vec<Marker>,
    /// How many statements have none.
    unmarked: usize,
}

impl Scan {
    fn new(tokens: &[Token], text: &[char]) -> Self {
        let mut scan = Self { markers: Vec::new(), unmarked: 0 };
        let mut start = 0;
        // After a line that is unfinished, an operator carries it on.
        let mut runs_on = false;
        let mut has_statement = false;
        while start < tokens.len() {
            let found = marker(&tokens[start..], text);
            let body = start + found.map_or(0, |(length, _)| length);
            let end = body + statement_length(&tokens[body..]);
            let statement = &tokens[body..end];
            let is_whole = statement.iter().any(relates);
            let carries_on = tokens[start].is_operator() && (runs_on || has_statement && !is_whole);
            match found.filter(|_| !carries_on) {
                Some((_, style)) => scan.markers.push(Marker { start, end: body, style }),
                None => scan.unmarked += usize::from(is_whole),
            }
            if let Some(last) = statement.last() {
                let is_heading = last.tok == Tok::Colon || statement.iter().all(|token| token.name().is_some());
                has_statement = is_whole || has_statement && carries_on;
                runs_on = last.is_operator() || last.is_equals() || !(has_statement || is_heading);
            }
            if tokens.get(end).is_some_and(|separator| separator.tok != Tok::Newline) {
                (runs_on, has_statement) = (false, false);
            }
            start = end + 1;
        }
        scan
    }
}

fn relates(token: &Token) -> bool {
    token.is_equals() || matches!(token.tok, Tok::Compare(_) | Tok::In) || token.is_word(&["from", "between"])
}

/// Up to the next separator outside brackets. The brackets have not been checked yet.
fn statement_length(tokens: &[Token]) -> usize {
    let mut depth = 0;
    let separates = |token: &Token| {
        depth += i32::from(token.opens()) - i32::from(token.closes());
        depth <= 0 && matches!(token.tok, Tok::Newline | Tok::Semicolon | Tok::Comma)
    };
    tokens.iter().position(separates).unwrap_or(tokens.len())
}

/// The length and the style of a marker at the start of `tokens`.
fn marker(tokens: &[Token], text: &[char]) -> Option<(usize, Style)> {
    let [first, second, rest @ ..] = tokens else { return None };
    let typed = &text[first.span.0..first.span.1];
    let is_round_close = |token: &Token| token.tok == Tok::Close(Bracket::Round);
    let (length, style) = match (&first.tok, ordinal(first)) {
        (Tok::Times | Tok::Plus | Tok::Compare(Comparison::Greater), _) if second.spaced => (1, Style::Certain),
        // The character for minus is never a bullet.
        (Tok::Minus, _) if second.spaced && typed != ['−'] => (1, Style::Dash),
        (_, Some(_)) if is_round_close(second) => (2, Style::Certain),
        (Tok::Number(_), Some(place)) if typed.ends_with(&['.']) => (1, Style::Counted(place)),
        (Tok::Number(_), Some(_)) if second.tok == Tok::Colon => (2, Style::Certain),
        (Tok::Number(_), Some(place)) if second.spaced && second.name().is_some() => (1, Style::Bare(place)),
        (_, Some(place)) if second.tok == Tok::Dot && rest.first()?.spaced => (2, Style::Counted(place)),
        (Tok::Open(_), _) if rest.first()?.closes() && rest.get(1)?.spaced => (3, Style::Counted(ordinal(second)?)),
        _ => return None,
    };
    let next = tokens.get(length)?;
    match next.tok {
        // What opens a formula, as `$` does, leaves the marker outside it.
        Tok::Gap => Some((length, Style::Certain)),
        Tok::Minus => Some((length, style)),
        Tok::Newline | Tok::Semicolon | Tok::Comma | Tok::Prime(_) | Tok::Dots => None,
        _ => (!next.is_operator() && !relates(next)).then_some((length, style)),
    }
}

/// The place in a list that `3`, `c` or `iii` stands for.
fn ordinal(token: &Token) -> Option<usize> {
    let Some(name) = token.name() else { return token.integer().filter(|place| (1..100).contains(place)) };
    match (NUMERALS.iter().position(|numeral| *numeral == name), name.as_bytes()) {
        (Some(index), _) => Some(index + 1),
        (None, &[letter @ b'a'..=b'h']) => Some(usize::from(letter - b'a') + 1),
        _ => None,
    }
}

/// Programs that write LaTeX put a space after a leading minus.
fn is_latex(statement: &[Token], text: &[char]) -> bool {
    let Span(start, end) = span_of(&statement[..statement_length(statement)]);
    let typed: String = text[start..end].iter().collect();
    typed.starts_with('\\') || typed.contains("{\\left(")
}

fn ambiguous(markers: &[&Marker], tokens: &[Token], text: &[char]) -> Refusal {
    let place = |marker: &Marker| Span(tokens[marker.start].span.0, tokens[marker.end - 1].span.1);
    let first = markers[0];
    let gap = Span(place(first).1, tokens[first.end].span.0.max(place(first).1));
    let between = |pair: &[&Marker]| text[place(pair[0]).1..place(pair[1]).0].iter().collect::<String>();
    let all = place(first).to(place(markers[markers.len() - 1]));
    let (meaning, label, joint) = match first.style {
        Style::Dash => ("a minus sign, which is written without the space", "A minus sign", ""),
        _ => ("a factor, which is written with *", "A factor", " * "),
    };
    let refusal = Refusal::new(Kind::Ambiguous, format!("This could mark an item of a list, or be {meaning}."));
    let refusal =
        refusal.at(place(first)).offer("It is a list", all, markers.windows(2).map(between).collect::<String>());
    if tokens[first.end - 1].tok == Tok::Dot { refusal } else { refusal.offer(label, gap, joint) }
}
