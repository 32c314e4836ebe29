//! Writes problems back in the plain spelling, which reads back as the same tree.

use std::fmt;

use crate::names::key;
use crate::pde::Term;
use crate::problem::{Ansatz, Comparison, Equation, Expr, Node, Operator, Problem, Special, Test};

/// How tightly an expression holds together; a looser one needs brackets inside a tighter one.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Binding {
    Sum,
    Product,
    Power,
    Atom,
}

pub(crate) fn binding(expr: &Expr) -> Binding {
    match expr.node {
        Node::Negate(_) | Node::Binary(Operator::Add | Operator::Subtract, ..) => Binding::Sum,
        Node::Binary(Operator::Multiply | Operator::Divide, ..) => Binding::Product,
        Node::Binary(Operator::Power, ..) => Binding::Power,
        _ => Binding::Atom,
    }
}

/// An expression in the plain spelling.
pub fn print(expr: &Expr, problem: &Problem) -> String {
    Printer::new(problem).text(expr)
}

/// An ansatz as `u = ...; v = ...`.
pub fn print_ansatz(ansatz: &Ansatz, problem: &Problem) -> String {
    let printer = Printer::new(problem);
    let lines = problem
        .unknowns
        .iter()
        .zip(&ansatz.0)
        .map(|(unknown, expr)| format!("{} = {}", unknown.name, printer.text(expr)));
    lines.collect::<Vec<_>>().join("; ")
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let printer = Printer::new(self);
        let range = |[from, to]: &[Expr; 2]| format!(" in [{}, {}]", printer.text(from), printer.text(to));
        for parameter in self.named_parameters() {
            let slider = parameter.range.as_ref().map(range).unwrap_or_default();
            writeln!(f, "{} = {}{slider}", parameter.name, printer.text(&parameter.value))?;
        }
        for (unknown, guess) in &self.guesses {
            writeln!(f, "guess {} = {}", self.unknowns[*unknown].name, printer.text(guess))?;
        }
        for Equation { left, right } in self.typed_equations().iter().chain(&self.conditions) {
            writeln!(f, "{} = {}", printer.text(left), printer.text(right))?;
        }
        write!(f, "{}{}", self.variable, range(&self.interval))?;
        if let Some([_, (name, interval)]) = self.variables() {
            write!(f, "\n{name}{}", range(interval))?;
        }
        for unknown in &self.unknowns {
            if let Some(exact) = &unknown.exact {
                write!(f, "\nexact {} = {}", unknown.name, printer.text(exact))?;
            }
        }
        Ok(())
    }
}

struct Printer<'a> {
    problem: &'a Problem,
    /// The problem's own names, which hide built-in ones.
    taken: Vec<String>,
}

impl<'a> Printer<'a> {
    fn new(problem: &'a Problem) -> Self {
        let names = problem.parameters.iter().map(|parameter| &parameter.name);
        let names = names.chain(problem.unknowns.iter().map(|unknown| &unknown.name)).chain([&problem.variable]);
        Self { problem, taken: names.map(|name| key(name)).collect() }
    }

    fn text(&self, expr: &Expr) -> String {
        let mut out = String::new();
        self.write(expr, Binding::Sum, &mut out);
        out
    }

    fn is_taken(&self, name: &str) -> bool {
        self.taken.iter().any(|taken| taken == name)
    }

    fn write(&self, expr: &Expr, least: Binding, out: &mut String) {
        if binding(expr) < least {
            return self.write_list(&[expr], out);
        }
        match &expr.node {
            Node::Negate(inner) => {
                out.push('-');
                self.write(inner, Binding::Product, out);
            }
            Node::Binary(operator, left, right) => {
                let (sign, before, after) = match operator {
                    Operator::Add => (" + ", Binding::Sum, Binding::Product),
                    Operator::Subtract => (" - ", Binding::Sum, Binding::Product),
                    Operator::Multiply => ("*", Binding::Product, Binding::Power),
                    Operator::Divide => ("/", Binding::Product, Binding::Power),
                    Operator::Power => ("^", Binding::Atom, Binding::Atom),
                };
                self.write(left, before, out);
                out.push_str(sign);
                self.write(right, after, out);
            }
            Node::If(test, then, otherwise) => {
                out.push_str("if(");
                self.write_test(test, 0, out);
                for branch in [then, otherwise] {
                    out.push_str(", ");
                    self.write(branch, Binding::Sum, out);
                }
                out.push(')');
            }
            node if let Some(term) = Term::of(node, self.problem) => {
                out.push_str(&term.name(self.problem));
                if let Some(arguments) = term.arguments() {
                    self.write_list(&arguments.each_ref(), out);
                }
            }
            node => {
                out.push_str(&self.head(node));
                if matches!(node, Node::Call(..) | Node::At { .. }) && !self.problem.is_constant(node) {
                    self.write_list(&expr.children(), out);
                }
            }
        }
    }

    fn special(&self, special: &Special) -> String {
        let list = |items: &[Expr]| items.iter().map(|item| self.text(item)).collect::<Vec<_>>().join(", ");
        match special {
            Special::Impulse(time) => {
                let name = if self.is_taken("delta") { "dirac" } else { "delta" };
                format!("{name}({})", self.text(&(Expr::from(Node::Variable) - time.clone())))
            }
            Special::Table { argument, points, values } => {
                format!("interp({}, [{}], [{}])", self.text(argument), list(points), list(values))
            }
            Special::SecondVariable(_) => self.problem.parameters[0].name.clone(),
        }
    }

    fn head(&self, node: &Node) -> String {
        let constant = |name: &str, unhidden: &str| if self.is_taken(name) { unhidden } else { name }.to_owned();
        let escaped = |name: &str| if self.is_taken(name) { format!("\\{name}") } else { name.to_owned() };
        match *node {
            Node::Number(ref digits) => digits.clone(),
            Node::Pi => constant("pi", "ℼ"),
            Node::Euler => constant("e", "ⅇ"),
            Node::ImaginaryUnit => constant("i", "ⅈ"),
            Node::Parameter(index) => match self.problem.special(index) {
                Some(special) => self.special(special),
                None => self.problem.parameters[index].name.clone(),
            },
            Node::Unknown { index, order } | Node::At { index, order, .. } => {
                let flux = self.problem.flux(index).map(|flux| format!("({})", self.text(flux)));
                flux.unwrap_or_else(|| self.problem.unknowns[index].name.clone()) + &"'".repeat(order)
            }
            Node::Output(index) => escaped(&format!("N{}", index + 1)),
            Node::Call(function, _) => escaped(function.name()),
            _ => self.problem.variable.clone(),
        }
    }

    fn write_list(&self, items: &[&Expr], out: &mut String) {
        for (index, item) in items.iter().enumerate() {
            out.push_str(if index == 0 { "(" } else { ", " });
            self.write(item, Binding::Sum, out);
        }
        out.push(')');
    }

    fn write_test(&self, test: &Test, least: u8, out: &mut String) {
        let (level, word, first, second) = match test {
            Test::Or(first, second) => (0, " or ", first, second),
            Test::And(first, second) => (1, " and ", first, second),
            Test::Compare(comparison, left, right) => {
                self.write(left, Binding::Sum, out);
                out.push_str(match comparison {
                    Comparison::Less => " < ",
                    Comparison::LessOrEqual => " <= ",
                    Comparison::Greater => " > ",
                    Comparison::GreaterOrEqual => " >= ",
                });
                return self.write(right, Binding::Sum, out);
            }
        };
        out.extend((level < least).then_some('('));
        self.write_test(first, level, out);
        out.push_str(word);
        self.write_test(second, level + 1, out);
        out.extend((level < least).then_some(')'));
    }
}
