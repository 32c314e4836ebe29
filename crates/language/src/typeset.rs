//! Typesets a problem from its tree, so that what is shown is what was understood.
//!
//! Names hold only letters, digits and underscores, and are filtered again here, so no markup can come from the user.

use crate::names::key;
use crate::pde::Term;
use crate::print::{Binding, binding};
use crate::problem::{Comparison, Equation, Expr, Function, Node, Operator, Problem, Special, Test};
use crate::unicode::{greek_letter, greek_name};
use crate::{latex_lines, latex_text};

const SUM: &str = "<mrow class=\"sum\">";

/// The problem as a MathML `<math>` element, without any known solution.
pub fn mathml(problem: &Problem) -> String {
    format!("<math display=\"block\">{}</math>", table(&Setter { problem, latex: false, marks_rows: false }.rows()))
}

/// The same with the classes `sum` and `bracket` on the rows that a stylesheet may break into lines.
pub fn breakable_mathml(problem: &Problem) -> String {
    let setter = Setter { problem, latex: false, marks_rows: true };
    format!("<math display=\"block\">{}</math>", table(&setter.rows()))
}

/// The first few equations alone, as one line of MathML.
pub fn mathml_line(problem: &Problem) -> String {
    const SHOWN: usize = 2;
    let setter = Setter { problem, latex: false, marks_rows: false };
    let mut parts: Vec<_> =
        problem.typed_equations().iter().take(SHOWN).map(|equation| setter.equation(equation)).collect();
    parts.extend((problem.typed_equations().len() > SHOWN).then(|| "<mo>…</mo>".into()));
    format!("<math>{}</math>", parts.join(setter.wide_comma()))
}

/// The problem as an `aligned` environment of amsmath, for use in math mode.
pub fn latex(problem: &Problem) -> String {
    let rows: Vec<String> =
        Setter { problem, latex: true, marks_rows: false }.rows().iter().map(|row| latex_lines::broken(row)).collect();
    format!("\\begin{{aligned}}\n& {}\n\\end{{aligned}}", rows.join(" \\\\\n& "))
}

fn table(rows: &[String]) -> String {
    format!("<mtable><mtr><mtd>{}</mtd></mtr></mtable>", rows.join("</mtd></mtr><mtr><mtd>"))
}

/// Each method gives one MathML element, or the same in LaTeX.
struct Setter<'a> {
    problem: &'a Problem,
    latex: bool,
    marks_rows: bool,
}

impl Setter<'_> {
    fn rows(&self) -> Vec<String> {
        let Problem { variable, interval, conditions, unknowns, .. } = self.problem;
        let named = self.problem.named_parameters().map(|p| (&p.name, self.equals(), &p.value));
        let about = self.pick("<mo>≈</mo>", " \\approx ");
        let guesses = self.problem.guesses.iter().map(|(index, guess)| (&unknowns[*index].name, about, guess));
        let definitions =
            named.chain(guesses).map(|(name, sign, value)| self.row(&[&self.name(name), sign, &self.expr(value)]));
        let intervals = self.problem.variables().map_or_else(|| vec![(&**variable, interval)], Vec::from);
        let intervals = intervals.into_iter().map(|(name, ends)| self.interval(name, ends));
        let facts = conditions.iter().map(|condition| self.equation(condition)).chain(intervals);
        let mut rows: Vec<_> = self.problem.typed_equations().iter().map(|equation| self.equation(equation)).collect();
        rows.extend(self.packed(facts.collect()));
        rows.extend(self.packed(definitions.collect()));
        rows
    }

    fn interval(&self, variable: &str, [from, to]: &[Expr; 2]) -> String {
        let ends = self.row(&[&self.expr(from), self.comma(), &self.expr(to)]);
        self.row(&[&self.name(variable), self.pick("<mo>∈</mo>", " \\in "), &self.fenced("[", &ends, "]", true)])
    }

    /// `u_xx`, or `u_x(0, t)`.
    fn term(&self, term: Term) -> String {
        let unknown = self.name(&self.problem.unknowns[0].name);
        let subscript = self.row(&[&self.name(self.problem.variable_name(term.axis)).repeat(term.order)]);
        let name = match term.order {
            0 => unknown,
            _ if self.latex => format!("{{{unknown}}}_{{{subscript}}}"),
            _ => format!("<msub>{unknown}{subscript}</msub>"),
        };
        let Some([first, second]) = term.arguments() else { return name };
        let arguments = self.row(&[&self.expr(&first), self.comma(), &self.expr(&second)]);
        self.row(&[&name, &self.fenced("(", &arguments, ")", true)])
    }

    /// Puts short statements side by side.
    fn packed(&self, statements: Vec<String>) -> Vec<String> {
        let fit = |row: &str, statement: &str| match self.latex {
            true => latex_lines::width(row) + latex_lines::width(statement) + 3 < latex_lines::LINE,
            false => row.len() + statement.len() < 1000,
        };
        let mut rows: Vec<String> = Vec::new();
        for statement in statements {
            match rows.last_mut().filter(|row| fit(row, &statement)) {
                // Inside the statement, so that no line begins with it.
                Some(row) if !self.latex && row.ends_with("</mrow>") => {
                    row.insert_str(row.len() - "</mrow>".len(), self.wide_comma());
                    row.push_str(&statement);
                }
                Some(row) => row.extend([self.wide_comma(), &statement]),
                None => rows.push(statement),
            }
        }
        rows
    }

    fn pick(&self, mathml: &'static str, latex: &'static str) -> &'static str {
        if self.latex { latex } else { mathml }
    }

    fn equals(&self) -> &'static str {
        self.pick("<mo>=</mo>", " = ")
    }

    fn comma(&self) -> &'static str {
        self.pick("<mo>,</mo>", ", ")
    }

    fn wide_comma(&self) -> &'static str {
        self.pick("<mo>,</mo><mspace width=\"1em\"></mspace>", ", \\quad ")
    }

    fn row(&self, parts: &[&str]) -> String {
        if self.latex { parts.concat() } else { format!("<mrow>{}</mrow>", parts.concat()) }
    }

    fn marked(&self, class: &str, row: String) -> String {
        if self.marks_rows { row.replacen("<mrow>", &format!("<mrow class=\"{class}\">"), 1) } else { row }
    }

    fn fenced(&self, open: &str, inner: &str, close: &str, may_grow: bool) -> String {
        let grows = may_grow && ["<mfrac>", "<mtable>", "\\frac", "\\begin"].iter().any(|tall| inner.contains(tall));
        match (self.latex, grows) {
            (true, true) => format!("\\left{open}{inner}\\right{close}"),
            (true, false) => format!("{open}{inner}{close}"),
            (false, _) => {
                let fence = |sign| format!("<mo stretchy=\"{grows}\" lspace=\"0\" rspace=\"0\">{sign}</mo>");
                let row = self.row(&[&fence(open), inner, &fence(close)]);
                if !grows && inner.starts_with(SUM) { self.marked("bracket", row) } else { row }
            }
        }
    }

    fn raised(&self, base: &str, exponent: &str) -> String {
        if self.latex { format!("{base}^{{{exponent}}}") } else { format!("<msup>{base}{exponent}</msup>") }
    }

    fn upright(&self, word: &str) -> String {
        if self.latex { format!("\\mathrm{{{word}}}") } else { format!("<mi mathvariant=\"normal\">{word}</mi>") }
    }

    fn digits(&self, digits: &str) -> String {
        let digits: String = digits.chars().filter(|c| c.is_ascii_digit() || ".-".contains(*c)).collect();
        if self.latex { digits } else { format!("<mn>{}</mn>", digits.replace('-', "−")) }
    }

    fn word(&self, word: &str) -> String {
        let word: String = word.chars().filter(|c| c.is_alphanumeric()).collect();
        match greek_letter(&key(&word)) {
            _ if word.bytes().all(|byte| byte.is_ascii_digit()) => self.digits(&word),
            Some(letter) if self.latex => format!("\\{} ", greek_name(letter).unwrap_or_default()),
            Some(letter) => format!("<mi>{letter}</mi>"),
            None if !self.latex => format!("<mi>{word}</mi>"),
            None if word.len() == 1 => word,
            None => {
                let letter = |c: char| match greek_name(c) {
                    _ if c.is_ascii() => c.to_string(),
                    Some(name) => format!("\\{name} "),
                    None => format!("\\textit{{{}}}", latex_text::character(c)),
                };
                format!("\\mathit{{{}}}", word.chars().map(letter).collect::<String>())
            }
        }
    }

    /// A name, with what follows an underscore, or its closing digits, as a subscript.
    fn name(&self, name: &str) -> String {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        match name.split_once('_').unwrap_or((stem, &name[stem.len()..])) {
            (stem, "") => self.word(stem),
            (stem, index) if self.latex => format!("{}_{{{}}}", self.word(stem), self.word(index)),
            (stem, index) => format!("<msub>{}{}</msub>", self.word(stem), self.word(index)),
        }
    }

    fn unknown(&self, index: usize, order: usize) -> String {
        let flux = self.problem.flux(index).map(|flux| self.fenced("(", &self.expr(flux), ")", true));
        let name = flux.unwrap_or_else(|| self.name(&self.problem.unknowns[index].name));
        match order {
            0 => name,
            1..=3 if self.latex => name + &"'".repeat(order),
            1..=3 => self.raised(&name, ["<mo>′</mo>", "<mo>″</mo>", "<mo>‴</mo>"][order - 1]),
            _ => self.raised(&name, &self.fenced("(", &self.digits(&order.to_string()), ")", false)),
        }
    }

    fn equation(&self, equation: &Equation) -> String {
        self.row(&[&self.expr(&equation.left), self.equals(), &self.expr(&equation.right)])
    }

    fn operand(&self, expr: &Expr, least: Binding) -> String {
        let is_compound = match &expr.node {
            Node::Number(digits) => digits.contains('e'),
            Node::Unknown { order, .. } => *order > 0 && !self.problem.is_partial(),
            Node::Call(function, _) => *function == Function::Exp,
            _ => false,
        };
        let is_fraction = matches!(expr.node, Node::Binary(Operator::Divide, ..));
        let fits = if least == Binding::Atom {
            binding(expr) == least && !is_compound
        } else {
            binding(expr) >= least || is_fraction
        };
        let inner = self.expr(expr);
        if fits && !matches!(expr.node, Node::If(..)) { inner } else { self.fenced("(", &inner, ")", true) }
    }

    fn expr(&self, expr: &Expr) -> String {
        match &expr.node {
            Node::Negate(inner) => self.row(&[self.pick("<mo>−</mo>", "-"), &self.operand(inner, Binding::Product)]),
            Node::Binary(operator, left, right) => self.binary(*operator, left, right),
            Node::Call(function, arguments) => self.call(*function, arguments),
            Node::If(..) => self.cases(expr),
            node if let Some(term) = Term::of(node, self.problem) => self.term(term),
            node @ &Node::At { index, .. } if self.problem.is_constant(node) => self.unknown(index, 0),
            Node::At { index, order, time } => {
                self.row(&[&self.unknown(*index, *order), &self.fenced("(", &self.expr(time), ")", true)])
            }
            node => self.leaf(node),
        }
    }

    fn leaf(&self, node: &Node) -> String {
        match node {
            Node::Number(number) => match number.split_once('e') {
                None => self.digits(number),
                Some((mantissa, exponent)) => {
                    let scale = self.raised(&self.digits("10"), &self.digits(exponent));
                    let times = self.pick("<mo>×</mo>", " \\times ");
                    if mantissa == "1" { scale } else { self.row(&[&self.digits(mantissa), times, &scale]) }
                }
            },
            Node::Pi => self.word("pi"),
            Node::Euler => self.upright("e"),
            Node::ImaginaryUnit => self.upright("i"),
            Node::Parameter(index) => match self.problem.special(*index) {
                Some(special) => self.special(special),
                None => self.name(&self.problem.parameters[*index].name),
            },
            Node::Unknown { index, order } => self.unknown(*index, *order),
            Node::Output(index) => self.name(&format!("N{}", index + 1)),
            _ => self.name(&self.problem.variable),
        }
    }

    /// A table is shown by its first and last point.
    fn special(&self, special: &Special) -> String {
        let (name, inner) = match special {
            Special::SecondVariable(_) => return self.name(&self.problem.parameters[0].name),
            Special::Impulse(time) => (self.word("delta"), self.expr(&(Expr::from(Node::Variable) - time.clone()))),
            Special::Table { argument, points, values } => {
                let pair = |k: usize| {
                    self.fenced(
                        "(",
                        &self.row(&[&self.expr(&points[k]), self.comma(), &self.expr(&values[k])]),
                        ")",
                        true,
                    )
                };
                let gap = if points.len() > 2 { self.pick("<mo>…</mo>", " \\dots ") } else { self.comma() };
                let parts = [&self.expr(argument), self.comma(), &pair(0), gap, &pair(points.len() - 1)];
                (self.upright("interp"), self.row(&parts))
            }
        };
        self.row(&[&name, &self.fenced("(", &inner, ")", true)])
    }

    fn binary(&self, operator: Operator, left: &Expr, right: &Expr) -> String {
        let (sign, least) = match operator {
            Operator::Add => (self.pick("<mo>+</mo>", " + "), Binding::Sum),
            Operator::Subtract => (self.pick("<mo>−</mo>", " - "), Binding::Sum),
            Operator::Multiply if needs_dot(left, right) => (self.pick("<mo>⋅</mo>", " \\cdot "), Binding::Product),
            Operator::Multiply => {
                (self.pick("<mo lspace=\"0\" rspace=\"0.12em\">\u{2062}</mo>", "\\,"), Binding::Product)
            }
            Operator::Divide if self.latex => return format!("\\frac{{{}}}{{{}}}", self.expr(left), self.expr(right)),
            Operator::Divide => return format!("<mfrac>{}{}</mfrac>", self.expr(left), self.expr(right)),
            Operator::Power => return self.raised(&self.operand(left, Binding::Atom), &self.expr(right)),
        };
        // A chain such as a + b + c stays one row, since browsers limit how deep elements nest.
        let first = self.operand(left, least);
        let is_chain = matches!(left.node, Node::Binary(..)) && binding(left) == least;
        let rest = first.strip_prefix("<mrow>").or_else(|| first.strip_prefix(SUM));
        let flat = rest.and_then(|rest| rest.strip_suffix("</mrow>")).filter(|_| is_chain);
        let row = self.row(&[flat.unwrap_or(&first), sign, &self.operand(right, Binding::Product)]);
        if least == Binding::Sum { self.marked("sum", row) } else { row }
    }

    fn call(&self, function: Function, arguments: &[Expr]) -> String {
        let inner = arguments.iter().map(|argument| self.expr(argument)).collect::<Vec<_>>().join(self.comma());
        let is_small = || arguments[0].walk().nth(7).is_none() && !inner.contains("frac");
        match function {
            Function::Exp if is_small() => self.raised(&self.upright("e"), &inner),
            Function::Sqrt if self.latex => format!("\\sqrt{{{inner}}}"),
            Function::Sqrt => format!("<msqrt>{inner}</msqrt>"),
            Function::Abs if self.latex => format!("\\left|{inner}\\right|"),
            Function::Abs => self.fenced("|", &inner, "|", true),
            Function::Floor => self.fenced(self.pick("⌊", "\\lfloor "), &inner, self.pick("⌋", "\\rfloor "), true),
            Function::Ceil => self.fenced(self.pick("⌈", "\\lceil "), &inner, self.pick("⌉", "\\rceil "), true),
            _ => {
                let name = function.name();
                let head = if self.latex { format!("\\operatorname{{{name}}}") } else { format!("<mi>{name}</mi>") };
                self.row(&[&head, &self.fenced("(", &inner, ")", true)])
            }
        }
    }

    fn cases(&self, mut expr: &Expr) -> String {
        let cell = self.pick("</mtd><mtd>", " & ");
        let mut rows = Vec::new();
        while let Node::If(test, then, otherwise) = &expr.node {
            rows.push(
                [&self.expr(then), cell, self.pick("<mtext>if\u{a0}</mtext>", "\\text{if } "), &self.test(test)]
                    .concat(),
            );
            expr = otherwise;
        }
        rows.push([&self.expr(expr), cell, self.pick("<mtext>otherwise</mtext>", "\\text{otherwise}")].concat());
        if self.latex {
            return format!("\\begin{{cases}} {} \\end{{cases}}", rows.join(" \\\\ "));
        }
        format!("<mrow><mo>{{</mo>{}</mrow>", table(&rows))
    }

    fn test(&self, test: &Test) -> String {
        let part = |part: &Test| match (test, part) {
            (Test::And(..), Test::Or(..)) => self.fenced("(", &self.test(part), ")", true),
            _ => self.test(part),
        };
        match test {
            Test::And(a, b) => {
                self.row(&[&part(a), self.pick("<mtext>\u{a0}and\u{a0}</mtext>", " \\text{ and } "), &part(b)])
            }
            Test::Or(a, b) => {
                self.row(&[&part(a), self.pick("<mtext>\u{a0}or\u{a0}</mtext>", " \\text{ or } "), &part(b)])
            }
            Test::Compare(comparison, left, right) => {
                let sign = match comparison {
                    Comparison::Less => self.pick("<mo>&lt;</mo>", " < "),
                    Comparison::LessOrEqual => self.pick("<mo>≤</mo>", " \\le "),
                    Comparison::Greater => self.pick("<mo>&gt;</mo>", " > "),
                    Comparison::GreaterOrEqual => self.pick("<mo>≥</mo>", " \\ge "),
                };
                self.row(&[&self.expr(left), sign, &self.expr(right)])
            }
        }
    }
}

/// Whether two factors side by side would read as one number, a mixed number or a function's call.
fn needs_dot(mut left: &Expr, mut right: &Expr) -> bool {
    while let Node::Binary(Operator::Multiply, _, last) = &left.node {
        left = last;
    }
    while let Node::Binary(Operator::Multiply | Operator::Power, first, _) = &right.node {
        right = first;
    }
    match (&left.node, &right.node) {
        (_, Node::Number(_)) | (Node::Number(_), Node::Binary(Operator::Divide, ..)) => true,
        (Node::Unknown { .. }, _) => binding(right) == Binding::Sum,
        _ => false,
    }
}
