//! The part of the lexer that reads pasted LaTeX. Commands that only lay out or style leave no token.

use crate::builtin;
use crate::lexer::{Brace, Lexer};
use crate::problem::{Comparison, Function, Node};
use crate::refusal::{Kind, Refusal};
use crate::token::{Bracket, Tok, Token, tok_at, unwrapped};
use crate::unicode::greek_letter;

const FONTS: &str = "mathrm mathit mathbf mathsf mathtt mathcal boldsymbol bm pmb vec text textrm textit textbf \
    textnormal mbox operatorname substack";
const LAYOUT: &str = "displaystyle textstyle rm bf it nonumber notag limits nolimits thinspace space enspace \
    big Big bigg Bigg bigl Bigl biggl Biggl bigr Bigr biggr Biggr";

fn among(words: &str, word: &str) -> bool {
    words.split(' ').any(|other| other == word)
}

impl Lexer {
    /// Reads what follows a backslash.
    pub fn command(&mut self) -> Result<(), Refusal> {
        let name = self.take_while(|c| c.is_ascii_alphabetic());
        let tok = match &*name {
            "" => return self.escaped_symbol(),
            "cdot" | "times" | "ast" => Tok::Times,
            "div" => Tok::Divide,
            "prime" => Tok::Prime(1),
            "in" => Tok::In,
            "le" | "leq" | "leqslant" | "leqq" => Tok::Compare(Comparison::LessOrEqual),
            "ge" | "geq" | "geqslant" | "geqq" => Tok::Compare(Comparison::GreaterOrEqual),
            "lt" => Tok::Compare(Comparison::Less),
            "gt" => Tok::Compare(Comparison::Greater),
            "ne" | "neq" => Tok::NotEqual,
            "equiv" => Tok::Equals,
            "coloneqq" => Tok::Assign,
            "land" | "wedge" => Tok::And,
            "lor" | "vee" => Tok::Or,
            "infty" => Tok::Infinity,
            "ldots" | "dots" => Tok::Dots,
            "to" | "mapsto" => Tok::Arrow,
            "quad" | "qquad" | "forall" => Tok::Gap,
            "newline" | "cr" | "item" => Tok::Row,
            "partial" => Tok::Name("∂".into()),
            "dd" => Tok::Name("d".into()),
            "nabla" => Tok::Name("nabla".into()),
            "top" | "intercal" => Tok::Name("T".into()),
            "lbrace" => Tok::Open(Bracket::Curly),
            "rbrace" => Tok::Close(Bracket::Curly),
            "lbrack" => Tok::Open(Bracket::Square),
            "rbrack" => Tok::Close(Bracket::Square),
            "vert" | "mid" | "rvert" if self.eat("_") => Tok::Evaluated,
            "rfloor" | "rceil" | "rvert" => Tok::Close(Bracket::Round),
            "vert" | "mid" => Tok::Bar,
            "N" if self.peek(0).is_some_and(|c| c.is_ascii_digit()) => {
                let number = self.take_while(|c| c.is_ascii_digit()).parse::<usize>();
                Tok::Constant(Node::Output(number.unwrap_or(0).wrapping_sub(1)))
            }
            _ => return self.structure(&name),
        };
        self.push(tok);
        Ok(())
    }

    fn escaped_symbol(&mut self) -> Result<(), Refusal> {
        let c = self.peek(0);
        self.position += usize::from(c.is_some());
        match c {
            Some(',' | ';' | ':' | '!' | ' ' | '>') => self.spaced = true,
            Some('\n') => {
                self.take_while(char::is_whitespace);
                self.spaced = true;
            }
            Some('\\') => {
                if self.peek(0) == Some('[') && self.peek(1).is_some_and(|c| c.is_ascii_digit()) {
                    self.row_spacing();
                }
                self.push(Tok::Row);
            }
            Some('{') => self.push(Tok::Open(Bracket::Curly)),
            Some('}') => self.push(Tok::Close(Bracket::Curly)),
            Some('[') => self.wolfram_letter(),
            Some(']' | '(' | ')') => self.push(Tok::Gap),
            _ => return Err(self.refuse(Kind::Syntax, "A LaTeX command should follow this backslash.")),
        }
        Ok(())
    }

    /// Skips the `[2mm]` of `\\[2mm]`.
    fn row_spacing(&mut self) {
        let before = self.position;
        self.position += 1;
        self.take_while(|c| c.is_ascii_digit() || c == '.');
        if !["pt]", "mm]", "cm]", "em]", "ex]"].iter().any(|unit| self.eat(unit)) {
            self.position = before;
        }
    }

    /// Wolfram's `\[Omega]`, or else LaTeX's opening of a displayed formula.
    fn wolfram_letter(&mut self) {
        let before = self.position;
        let word = self.take_while(|c| c.is_ascii_alphabetic());
        let name = word.strip_prefix("Capital").map_or_else(|| word.to_ascii_lowercase(), String::from);
        if greek_letter(&name).is_some() && self.eat("]") {
            self.push(Tok::Name(name));
        } else {
            self.position = before;
            self.push(Tok::Gap);
        }
    }

    fn structure(&mut self, name: &str) -> Result<(), Refusal> {
        let bracketed = |function| [Tok::Function(function), Tok::Open(Bracket::Round)];
        match name {
            "frac" | "dfrac" | "tfrac" | "cfrac" => self.with_digits(Tok::Fraction, 2),
            "sqrt" => self.with_digits(Tok::Root, 1),
            "over" => self.over()?,
            "dot" | "ddot" | "dddot" | "ddddot" => {
                self.skip_spaces();
                let dots = name.len() - 2;
                if self.eat("{") { self.open_brace(dots) } else { self.dots += dots }
            }
            "left" | "right" => self.delimiter(name == "left"),
            "lvert" => self.push_all(bracketed(Function::Abs)),
            "lfloor" => self.push_all(bracketed(Function::Floor)),
            "lceil" => self.push_all(bracketed(Function::Ceil)),
            "begin" | "end" => self.environment(name == "begin")?,
            "label" | "tag" | "hspace" => self.spaced |= self.argument().is_ok(),
            "int" | "sum" | "prod" => {
                return Err(self.refuse(Kind::Unsupported, "Integrals and sums are not supported."));
            }
            _ if among(LAYOUT, name) => {}
            _ if among(FONTS, name) => {
                self.skip_spaces();
                if self.eat("{") {
                    self.braces.push(Brace::Hidden);
                }
            }
            _ => {
                let letter = name.strip_prefix("var").unwrap_or(name);
                let letter = greek_letter(letter).map(|_| Tok::Name(letter.into()));
                let Some(tok) = letter.or(builtin::function(name).map(Tok::Function)) else {
                    return Err(self.refuse(Kind::Syntax, format!("The LaTeX command \\{name} is not supported.")));
                };
                self.push(tok);
            }
        }
        Ok(())
    }

    /// A command whose arguments may be single digits without braces, as in `\frac12`.
    fn with_digits(&mut self, command: Tok, arguments: usize) {
        self.push(command);
        for _ in 0..arguments {
            self.skip_spaces();
            let Some(digit) = self.peek(0).filter(char::is_ascii_digit) else { break };
            self.position += 1;
            self.push_all([Tok::Open(Bracket::Curly), Tok::Number(digit.into()), Tok::Close(Bracket::Curly)]);
        }
    }

    /// Turns the `{a \over` read so far into `\frac{a}{`.
    fn over(&mut self) -> Result<(), Refusal> {
        let Some(&Brace::Shown { index, dots: 0 }) = self.braces.last() else {
            return Err(self.refuse(Kind::Syntax, "Write this fraction as {a \\over b} or \\frac{a}{b}."));
        };
        self.tokens.insert(index, self.tokens[index].with(Tok::Fraction));
        self.braces.pop();
        self.push(Tok::Close(Bracket::Curly));
        self.open_brace(0);
        Ok(())
    }

    /// What follows `\left` or `\right`. Ordinary brackets are left for the next token.
    fn delimiter(&mut self, left: bool) {
        self.skip_spaces();
        if left && (self.eat("\\{") || self.eat("\\lbrace")) {
            self.left_braces += 1;
            self.push(Tok::Open(Bracket::Curly));
        } else if !left && self.left_braces > 0 && (self.eat(".") || self.eat("\\}") || self.eat("\\rbrace")) {
            self.left_braces -= 1;
            self.push(Tok::Close(Bracket::Curly));
        } else if self.eat("|_") {
            self.push(Tok::Evaluated);
        } else if left && self.eat("|") {
            self.push_all([Tok::Function(Function::Abs), Tok::Open(Bracket::Round)]);
        } else if self.eat("|") {
            self.push(Tok::Close(Bracket::Round));
        } else {
            self.eat(".");
        }
    }

    fn argument(&mut self) -> Result<String, Refusal> {
        self.skip_spaces();
        let text = self.eat("{").then(|| self.take_while(|c| c != '}' && c != '\n')).filter(|_| self.eat("}"));
        text.ok_or_else(|| self.refuse(Kind::Syntax, "This command needs an argument in braces."))
    }

    fn environment(&mut self, begins: bool) -> Result<(), Refusal> {
        let name = self.argument()?;
        let name = name.trim_end_matches('*');
        self.environments = if begins { self.environments + 1 } else { self.environments.saturating_sub(1) };
        let bracket = |bracket| if begins { Tok::Open(bracket) } else { Tok::Close(bracket) };
        match name {
            "cases" | "dcases" => self.push(bracket(Bracket::Curly)),
            "pmatrix" | "bmatrix" => self.push(bracket(Bracket::Square)),
            "array" | "alignat" if begins => self.spaced |= !self.argument()?.is_empty(),
            "array" | "matrix" | "smallmatrix" | "itemize" | "enumerate" => {}
            _ if among("align aligned alignat equation gather gathered eqnarray split multline displaymath", name) => {
                self.push(Tok::Gap);
            }
            _ => return Err(self.refuse(Kind::Syntax, format!("The LaTeX environment {name} is not supported."))),
        }
        Ok(())
    }

    /// An `&` beside a relation or a comma only lines things up; any other separates cells.
    pub fn align(&mut self) {
        self.skip_spaces();
        let before = self.position;
        let relation_next = ["=", "<", ">", "\\in", "\\le ", "\\leq", "\\ge"].iter().any(|text| self.eat(text));
        self.position = before;
        self.spaced = true;
        if !relation_next && !matches!(self.last(), Some(Tok::Equals | Tok::Comma | Tok::Align | Tok::In)) {
            self.push(Tok::Align);
        }
    }

    pub fn open_brace(&mut self, dots: usize) {
        self.braces.push(Brace::Shown { index: self.tokens.len(), dots });
        self.push(Tok::Open(Bracket::Curly));
    }

    /// Braces around a lone name or around primes are dropped, unless they mark a command's argument. So are those
    /// around a function's bracket, as in `y{\left(t \right)}`.
    pub fn close_brace(&mut self) {
        let (index, dots) = match self.braces.pop() {
            Some(Brace::Hidden) => return,
            Some(Brace::Shown { index, dots }) => (index, dots),
            None => return self.push(Tok::Close(Bracket::Curly)),
        };
        let before = self.tokens[..index].last().map(|token| &token.tok);
        let is_argument = dots == 0
            && matches!(before, Some(Tok::Caret | Tok::Fraction | Tok::Root | Tok::Function(_) | Tok::Close(_)));
        let follows_operand = matches!(before, Some(Tok::Name(_) | Tok::Number(_) | Tok::Prime(_) | Tok::Close(_)));
        let is_bracket =
            |inner: &[Token]| tok_at(inner, 0) == Some(&Tok::Open(Bracket::Round)) && unwrapped(inner).is_some();
        match &self.tokens[index + 1..] {
            inner if dots == 0 && follows_operand && is_bracket(inner) => {
                let open = self.tokens.remove(index);
                self.tokens[index].spaced = open.spaced;
                self.tokens[index].span.0 = open.span.0;
                self.tokens.iter_mut().last().into_iter().for_each(|close| close.span.1 = self.position);
            }
            [only] if matches!(only.tok, Tok::Prime(_)) || only.name().is_some() && !is_argument => {
                let open = self.tokens.remove(index);
                self.tokens[index].spaced = open.spaced;
                self.tokens[index].is_derived_whole = dots > 0;
            }
            _ => self.push(Tok::Close(Bracket::Curly)),
        }
        if dots > 0 {
            self.push(Tok::Prime(dots));
        }
    }
}
