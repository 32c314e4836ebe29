//! Turns text into tokens. Styled characters become plain ones; LaTeX's commands are read in `tex`.

use crate::dialect::{LIBRARIES, julia, wolfram};
use crate::problem::{Comparison, Function, Node};
use crate::refusal::{Kind, Refusal, Span};
use crate::token::{Bracket, Tok, Token};
use crate::unicode::{dotted, is_letter, plain, subscript, superscript, vulgar_fraction, with_umlaut};
use crate::{MAX_CHARACTERS, MAX_NAME};

const MAX_DIGITS: usize = 400;

#[derive(Default)]
pub(crate) struct Lexer {
    pub chars: Vec<char>,
    pub position: usize,
    /// Where the current token began.
    pub start: usize,
    pub spaced: bool,
    pub tokens: Vec<Token>,
    /// The LaTeX braces that are open.
    pub braces: Vec<Brace>,
    /// How many LaTeX environments are open.
    pub environments: usize,
    /// How many `\left\{` are open: `\right.` closes one.
    pub left_braces: usize,
    /// Dots from a `\dot` without braces, waiting for their name.
    pub dots: usize,
    has_equation_tildes: bool,
    has_mutating_names: bool,
}

pub(crate) enum Brace {
    /// Only chose a font.
    Hidden,
    /// Its token is at `index`, and it carries `dots` dots.
    Shown { index: usize, dots: usize },
}

pub(crate) fn tokenize(text: &str) -> Result<Vec<Token>, Refusal> {
    let chars: Vec<char> = text.chars().take(MAX_CHARACTERS + 1).map(plain).collect();
    if chars.len() > MAX_CHARACTERS {
        return Err(Refusal::new(Kind::Limit, format!("The text is longer than {MAX_CHARACTERS} characters.")));
    }
    let mut lexer = Lexer {
        chars,
        spaced: true,
        has_equation_tildes: julia::has_equation_tildes(text),
        has_mutating_names: julia::has_mutating_names(text),
        ..Lexer::default()
    };
    while let Some(c) = lexer.peek(0) {
        lexer.start = lexer.position;
        lexer.token(c)?;
    }
    if lexer.dots > 0 || lexer.braces.iter().any(|brace| matches!(brace, Brace::Hidden)) {
        return Err(lexer.refuse(Kind::Syntax, "The text ends inside a LaTeX command."));
    }
    lexer.check_exponents()?;
    Ok(lexer.tokens)
}

impl Lexer {
    pub fn peek(&self, ahead: usize) -> Option<char> {
        self.chars.get(self.position + ahead).copied()
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = text.chars().enumerate().all(|(ahead, c)| self.peek(ahead) == Some(c));
        self.position += if found { text.chars().count() } else { 0 };
        found
    }

    pub fn take_while(&mut self, wanted: fn(char) -> bool) -> String {
        let text: String = self.chars[self.position..].iter().copied().take_while(|&c| wanted(c)).collect();
        self.position += text.chars().count();
        text
    }

    pub fn skip_spaces(&mut self) {
        self.spaced |= !self.take_while(|c| c != '\n' && c.is_whitespace()).is_empty();
    }

    pub fn refuse(&self, kind: Kind, message: impl Into<String>) -> Refusal {
        Refusal::new(kind, message).at(Span(self.start, self.position))
    }

    pub fn last(&self) -> Option<&Tok> {
        self.tokens.last().map(|token| &token.tok)
    }

    pub fn push(&mut self, tok: Tok) {
        let span = Span(self.start, self.position);
        let named = matches!(tok, Tok::Name(_));
        match (self.tokens.last_mut(), tok) {
            (Some(Token { tok: Tok::Prime(order), span: place, .. }), Tok::Prime(more)) => {
                *order += more;
                place.1 = span.1;
            }
            (_, tok) => self.tokens.push(Token::new(tok, span, self.spaced)),
        }
        self.spaced = false;
        if named && self.dots > 0 {
            let dots = std::mem::take(&mut self.dots);
            self.push(Tok::Prime(dots));
        }
    }

    pub fn push_all(&mut self, toks: impl IntoIterator<Item = Tok>) {
        toks.into_iter().for_each(|tok| self.push(tok));
    }

    fn token(&mut self, c: char) -> Result<(), Refusal> {
        let digit_next = self.peek(1).is_some_and(|c| c.is_ascii_digit());
        if c != '\n' && c.is_whitespace() || c == '~' && self.peek(1) != Some('=') && !self.has_equation_tildes {
            self.position += 1;
            self.spaced = true;
        } else if c.is_ascii_digit() || c == '.' && digit_next {
            self.number()?;
        } else if is_letter(c) || dotted(c).is_some() {
            self.word()?;
        } else if c == '_' || subscript(c).is_some() {
            self.subscript()?;
        } else if superscript(c).is_some() {
            self.superscript()?;
        } else if c == '\\' {
            self.position += 1;
            self.command()?;
        } else if !self.comment()? {
            self.symbol(c)?;
        }
        Ok(())
    }

    fn number(&mut self) -> Result<(), Refusal> {
        let mut text = self.take_while(|c| c.is_ascii_digit());
        if text.is_empty() {
            text.push('0');
        }
        if self.peek(0) == Some('.') && !matches!(self.peek(1), Some('.')) {
            self.position += 1;
            let fraction = self.take_while(|c| c.is_ascii_digit());
            if !fraction.is_empty() {
                text = format!("{text}.{fraction}");
            }
        }
        if self.peek(0) == Some('.') && self.peek(1).is_some_and(|c| c.is_ascii_digit()) {
            self.take_while(|c| c == '.' || c.is_ascii_digit());
            return Err(self.refuse(Kind::Syntax, "A number can have only one decimal point."));
        }
        let is_zero = !text.contains(|c| ('1'..='9').contains(&c));
        let before = self.position;
        if self.eat("e") || self.eat("E") || self.eat("*^") {
            let sign = if self.eat("-") { "-" } else { "" };
            let _ = sign.is_empty() && self.eat("+");
            match self.take_while(|c| c.is_ascii_digit()) {
                digits if digits.is_empty() => self.position = before,
                _ if is_zero => {}
                digits => text = format!("{text}e{sign}{digits}"),
            }
        }
        if text.len() > MAX_DIGITS {
            return Err(self.refuse(Kind::Limit, format!("A number can have at most {MAX_DIGITS} digits.")));
        }
        if !text.parse::<f64>().is_ok_and(|value| value.is_finite() && (is_zero || value > 0.0)) {
            return Err(self.refuse(Kind::Limit, "This number is outside the range of 64-bit floating point."));
        }
        self.push(Tok::Number(text));
        Ok(())
    }

    /// Refuses `2E+1` where the user has named something `E`. A number that we print never has this form.
    fn check_exponents(&self) -> Result<(), Refusal> {
        let names = |letter: &str, pair: &[Token]| {
            pair[0].is_word(&[letter]) && (pair[1].is_equals() || matches!(pair[1].tok, Tok::Prime(_)))
        };
        let [small, capital] = ["e", "E"].map(|letter| self.tokens.windows(2).any(|pair| names(letter, pair)));
        for token in self.tokens.iter().filter(|token| matches!(token.tok, Tok::Number(_))) {
            let Span(start, end) = token.span;
            let is_unclear = match self.chars[start..end] {
                [.., 'E', '+' | '-', _] => capital,
                [.., 'e', '+', _] => small,
                _ => false,
            };
            if is_unclear {
                let letter = self.chars[end - 3];
                let message =
                    format!("This could be a power of ten, or a product with your `{letter}` and then a sum.");
                let refusal = Refusal::new(Kind::Ambiguous, message).at(token.span);
                let refusal = refusal.offer("A power of ten", Span(end - 3, end - 2), "*10^");
                return Err(refusal.offer("A product", Span(end - 3, end - 3), "*"));
            }
        }
        Ok(())
    }

    fn word(&mut self) -> Result<(), Refusal> {
        let mut name = self.letters();
        if self.dots > 0 && name.len() > 1 && name.is_ascii() {
            // `\dot xy` dots only the `x`.
            name.truncate(1);
            self.position = self.start + 1;
        } else if self.last() == Some(&Tok::In) && ["the", "interval"].contains(&&*name) {
            return Ok(());
        }
        let dots = self.peek(0).and_then(dotted).map(|(letter, dots)| {
            name.push(letter);
            self.position += 1;
            dots
        });
        if LIBRARIES.contains(&&*name) && self.peek(1).is_some_and(is_letter) && self.eat(".") {
            return Ok(());
        } else if self.has_mutating_names && self.peek(1) != Some('=') {
            self.eat("!");
        }
        self.check_length(&name)?;
        self.push(match &*name {
            "in" => Tok::In,
            "infinity" | "Infinity" | "inf" | "Inf" | "oo" => Tok::Infinity,
            _ => Tok::Name(name),
        });
        self.push_all(dots.map(Tok::Prime));
        Ok(())
    }

    /// Letters and digits. Inside a word such as `Größe`, the dots on a vowel are no derivative.
    fn letters(&mut self) -> String {
        let mut name = String::new();
        loop {
            let (next, length) = match (self.peek(0), self.peek(1)) {
                (Some(vowel), Some('\u{308}')) => (with_umlaut(vowel), 2),
                (next, _) => (next.filter(|&c| "äëïöüÄËÏÜżŻėĖċĊġĠİ".contains(c)), 1),
            };
            let is_lower_case = |ahead: usize| self.peek(ahead).is_some_and(|c| is_letter(c) && c.is_lowercase());
            let is_in_word = is_lower_case(length) && (!name.is_empty() || is_lower_case(length + 1));
            let (letter, length) = match (next.filter(|_| is_in_word), self.peek(0)) {
                (Some(letter), _) => (letter, length),
                (None, Some(c)) if is_letter(c) || c.is_ascii_digit() => (c, 1),
                _ => return name,
            };
            name.push(letter);
            self.position += length;
        }
    }

    fn check_length(&self, name: &str) -> Result<(), Refusal> {
        if name.chars().count() <= MAX_NAME {
            return Ok(());
        }
        Err(self.refuse(Kind::Limit, format!("A name can have at most {MAX_NAME} characters.")))
    }

    /// Adds a subscript to the name before it, which may already carry primes or an exponent.
    fn subscript(&mut self) -> Result<(), Refusal> {
        let text = if self.eat("_{") {
            let inner = self.take_while(|c| c != '}' && c != '\n');
            let closed = (0..=inner.matches('{').count()).all(|_| self.eat("}"));
            let inner = ["\\text", "\\mathrm", "\\rm"].iter().fold(inner, |inner, font| inner.replace(font, ""));
            let text = inner.replace(['\\', '{', ' ', ','], "");
            if !closed || text.is_empty() || !text.chars().all(|c| is_letter(c) || c.is_ascii_digit()) {
                return Err(self.refuse(Kind::Syntax, "A subscript can hold only letters and digits."));
            }
            format!("_{text}")
        } else if self.eat("_\\") || self.eat("_") {
            let text = self.letters();
            if text.is_empty() && matches!(self.peek(0), Some(']' | ',')) {
                // Wolfram's `f[t_]`.
                return Ok(());
            } else if text.is_empty() {
                return Err(self.refuse(Kind::Syntax, "A subscript should follow this underscore."));
            }
            format!("_{text}")
        } else {
            let text: String = self.take_while(|c| subscript(c).is_some()).chars().filter_map(subscript).collect();
            if text.starts_with(|c: char| c.is_ascii_digit()) { text } else { format!("_{text}") }
        };
        // The `_x` of `(k u_x)_x`.
        if self.last() == Some(&Tok::Close(Bracket::Round))
            && let Some(letter) = text.chars().nth(1).filter(|letter| text.starts_with('_') && letter.is_alphabetic())
            && text.chars().skip(1).all(|other| other == letter)
        {
            self.push_all([Tok::Prime(text.chars().count() - 1), Tok::By(letter.into())]);
            return Ok(());
        }
        let recent: Vec<_> = self.tokens.iter().rev().take(4).map(|token| &token.tok).collect();
        let raised = match recent[..] {
            [Tok::Close(Bracket::Curly), Tok::Number(_), Tok::Open(_), Tok::Caret] => 4,
            [Tok::Prime(_) | Tok::Number(_), Tok::Caret, ..] => 2,
            [Tok::Prime(_), ..] => 1,
            _ => 0,
        };
        let owner = self.tokens.len().checked_sub(raised + 1);
        let name = owner.and_then(|index| match &self.tokens[index].tok {
            Tok::Name(name) => Some((index, format!("{name}{text}"))),
            Tok::Function(Function::Ln) => Some((index, format!("log{text}"))),
            _ => None,
        });
        let Some((index, name)) = name else {
            return Err(self.refuse(Kind::Syntax, "A subscript should come straight after a name."));
        };
        self.check_length(&name)?;
        self.tokens[index].tok = Tok::Name(name);
        self.tokens[index].span.1 = self.position;
        Ok(())
    }

    fn superscript(&mut self) -> Result<(), Refusal> {
        let raised = self.take_while(|c| superscript(c).is_some());
        let inner = tokenize(&raised.chars().filter_map(superscript).collect::<String>());
        let inner = inner.map_err(|refusal| refusal.at(Span(self.start, self.position)))?;
        self.push_all([Tok::Caret, Tok::Open(Bracket::Curly)]);
        self.push_all(inner.into_iter().map(|token| token.tok));
        self.push(Tok::Close(Bracket::Curly));
        Ok(())
    }

    /// Skips a comment or a line continuation, if one starts here.
    fn comment(&mut self) -> Result<bool, Refusal> {
        let after_statement = matches!(self.last(), None | Some(Tok::Newline | Tok::Semicolon | Tok::Row));
        if self.eat("#") || after_statement && (self.eat("%") || self.eat("//")) {
            self.take_while(|c| c != '\n');
        } else if self.eat("%") || self.eat("//") {
            let mark = Span(self.start, self.position);
            let rest = self.take_while(|c| c != '\n');
            let is_word = |word: &&str| word.len() > 1 && word.chars().all(char::is_alphabetic);
            let is_postfix = wolfram::POSTFIXES.contains(&rest.trim_matches([' ', ';']));
            if !is_postfix && rest.split_whitespace().take(2).filter(is_word).count() < 2 {
                let message = "This could start a comment or be an operator. Start a comment with #; \
                               write a remainder as mod(a, b), and a whole quotient as floor(a/b).";
                let refusal = Refusal::new(Kind::Ambiguous, message).at(mark);
                let has_words = rest.split_whitespace().any(|word| is_word(&word));
                return Err(if has_words { refusal.offer("It is a comment", mark, "#") } else { refusal });
            }
        } else if self.eat("(*") {
            while !self.eat("*)") {
                if self.peek(0).is_none() {
                    return Err(self.refuse(Kind::Syntax, "This comment is never closed with *)."));
                }
                self.position += 1;
            }
        } else if after_statement && self.eat(">>") {
            // A prompt that was copied along.
            self.eat(">");
        } else if self.eat("...\n") {
            self.take_while(char::is_whitespace);
        } else {
            return Ok(false);
        }
        self.spaced = true;
        Ok(true)
    }

    fn symbol(&mut self, c: char) -> Result<(), Refusal> {
        use Comparison::{Greater, GreaterOrEqual, Less, LessOrEqual};
        let pairs = [
            ("...", Tok::Dots),
            ("..", Tok::Dots),
            ("**", Tok::Caret),
            (".^", Tok::Caret),
            (".*", Tok::TimesEach),
            ("./", Tok::Divide),
            ("==", Tok::DoubleEquals),
            (":=", Tok::Assign),
            ("!=", Tok::NotEqual),
            ("~=", Tok::NotEqual),
            ("<=", Tok::Compare(LessOrEqual)),
            (">=", Tok::Compare(GreaterOrEqual)),
            ("&&", Tok::And),
            ("->", Tok::Arrow),
            ("|_", Tok::Evaluated),
        ];
        if let Some((_, tok)) = pairs.into_iter().find(|(text, _)| self.eat(text)) {
            self.push(tok);
            return Ok(());
        }
        self.position += 1;
        let tok = match c {
            '+' => Tok::Plus,
            '-' => Tok::Minus,
            '*' => Tok::Times,
            '/' => Tok::Divide,
            '^' => Tok::Caret,
            '\'' | '\u{307}' => Tok::Prime(1),
            '"' | '\u{308}' => Tok::Prime(2),
            '‴' | '\u{20db}' => Tok::Prime(3),
            '⁗' | '\u{20dc}' => Tok::Prime(4),
            '=' | '≡' => Tok::Equals,
            '≔' => Tok::Assign,
            '⩵' | '\u{f431}' | '~' => Tok::DoubleEquals,
            '≠' => Tok::NotEqual,
            '<' => Tok::Compare(Less),
            '≤' => Tok::Compare(LessOrEqual),
            '>' => Tok::Compare(Greater),
            '≥' => Tok::Compare(GreaterOrEqual),
            '∧' => Tok::And,
            '∨' => Tok::Or,
            '∈' => Tok::In,
            '∞' => Tok::Infinity,
            '…' => Tok::Dots,
            '.' => Tok::Dot,
            ':' => Tok::Colon,
            '?' => Tok::Question,
            '→' | '↦' => Tok::Arrow,
            '@' => Tok::AtSign,
            '|' => Tok::Bar,
            '√' => Tok::Root,
            '∛' => Tok::Function(Function::Cbrt),
            '∂' => Tok::Name("∂".into()),
            '∇' => Tok::Name("nabla".into()),
            '∆' => Tok::Name("Delta".into()),
            'ⅈ' | 'ⅉ' => Tok::Constant(Node::ImaginaryUnit),
            'ⅇ' | 'ℯ' => Tok::Constant(Node::Euler),
            'ℼ' => Tok::Constant(Node::Pi),
            ',' => Tok::Comma,
            ';' => Tok::Semicolon,
            '\n' => Tok::Newline,
            '∀' => Tok::Gap,
            // Maple's `diff(y(t), t$2)`.
            '$' if !self.spaced && matches!(self.last(), Some(Tok::Name(_))) && self.repeats() => Tok::Comma,
            '$' => Tok::Gap,
            '&' if self.environments == 0 && self.peek(0) != Some('=') => Tok::And,
            '(' => Tok::Open(Bracket::Round),
            ')' | '⌋' | '⌉' => Tok::Close(Bracket::Round),
            '[' | ']' => self.square(c),
            _ => return self.compound(c),
        };
        let ends_line = tok == Tok::Newline;
        self.push(tok);
        self.spaced = ends_line;
        Ok(())
    }

    fn repeats(&self) -> bool {
        self.peek(0).is_some_and(|c| c.is_ascii_digit()) && (1..3).any(|ahead| self.peek(ahead) == Some(')'))
    }

    /// A square bracket, which faces outward in the open interval `]0, 1[`.
    fn square(&self, c: char) -> Tok {
        let next = self.chars[self.position..].iter().find(|&&c| c != ' ');
        let recent = &self.tokens[self.tokens.len().saturating_sub(16)..];
        let mut line = recent.iter().rev().take_while(|token| token.tok != Tok::Newline);
        let ends_interval = matches!(next, None | Some('\n' | ',' | ';')) && line.any(|token| token.tok == Tok::In);
        let opens = self.last() == Some(&Tok::In) || c == '[' && !ends_interval;
        if opens { Tok::Open(Bracket::Square) } else { Tok::Close(Bracket::Square) }
    }

    /// Symbols that make several tokens, or none.
    fn compound(&mut self, c: char) -> Result<(), Refusal> {
        match (c, vulgar_fraction(c)) {
            ('{', _) => self.open_brace(0),
            ('}', _) => self.close_brace(),
            ('&', _) => self.align(),
            ('⌊', _) => self.push_all([Tok::Function(Function::Floor), Tok::Open(Bracket::Round)]),
            ('⌈', _) => self.push_all([Tok::Function(Function::Ceil), Tok::Open(Bracket::Round)]),
            (_, Some((top, bottom))) => {
                self.push_all([Tok::Fraction, Tok::Number(top.into()), Tok::Number(bottom.into())])
            }
            ('∫' | '∑', _) => return Err(self.refuse(Kind::Unsupported, "Integrals and sums are not supported.")),
            ('±' | '∓', _) => return Err(self.refuse(Kind::Ambiguous, "Choose one sign, + or -.")),
            _ => {
                let shown = if c.is_control() { String::new() } else { format!("'{c}' ") };
                let message = format!("The character {shown}(U+{:04X}) has no meaning in a problem.", c as u32);
                return Err(self.refuse(Kind::Syntax, message));
            }
        }
        Ok(())
    }
}
