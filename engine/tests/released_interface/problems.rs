use std::collections::HashSet;

use pinnbound_shared::forms::{FORCINGS, Fields, Slider, manufacture, set_parameter, sliders};
use pinnbound_shared::frame::Family;
use pinnbound_shared::language::{
    MAX_CHARACTERS, MAX_DEPTH, MAX_ORDER, MAX_UNKNOWNS, decode, latex, mathml, mathml_line, parse, parse_ansatz,
    parse_expression, print, print_ansatz,
};
use pinnbound_shared::problem::{
    Ansatz, Comparison, Equation, Expr, Function, Node, Operator, Parameter, Problem, Test, Unknown,
};
use pinnbound_shared::refusal::{Fix, Kind, Refusal, Span};

use crate::{DECAY, choice, plain, through_json};

fn leaves(expr: &Expr) -> usize {
    let Expr { node, span: Span(_, _) } = expr;
    match node {
        Node::Number(digits) => usize::from(!String::is_empty(digits)),
        Node::Pi | Node::Euler | Node::ImaginaryUnit | Node::Variable => 1,
        Node::Parameter(0usize..) | Node::Output(0usize..) | Node::Unknown { index: 0usize.., order: 0usize.. } => 1,
        Node::At { index: 0usize.., order: 0usize.., time } | Node::Negate(time) => leaves(time),
        Node::Binary(operator, left, right) => {
            let (Operator::Add | Operator::Subtract | Operator::Multiply | Operator::Divide | Operator::Power) =
                operator;
            choice(*operator);
            leaves(left) + leaves(right)
        }
        Node::Call(function, arguments) => {
            assert_eq!(function.arity(), arity(*function));
            arguments.iter().map(leaves).sum()
        }
        Node::If(test, then, otherwise) => test_leaves(test) + leaves(then) + leaves(otherwise),
    }
}

fn test_leaves(test: &Test) -> usize {
    plain(test);
    match test {
        Test::Compare(comparison, left, right) => {
            let (Comparison::Less | Comparison::LessOrEqual | Comparison::Greater | Comparison::GreaterOrEqual) =
                comparison;
            choice(*comparison);
            leaves(left) + leaves(right)
        }
        Test::And(first, second) | Test::Or(first, second) => test_leaves(first) + test_leaves(second),
    }
}

fn arity(function: Function) -> usize {
    use Function::*;
    choice(function);
    match function {
        Exp | Ln | Log10 | Log2 | Sqrt | Cbrt | Sin | Cos | Tan | Cot | Sec | Csc | Asin | Acos | Atan | Acot => 1,
        Asec | Acsc | Sinh | Cosh | Tanh | Coth | Sech | Csch | Asinh | Acosh | Atanh | Acoth | Asech | Acsch => 1,
        Erf | Erfc | Abs | Sign | Step | Floor | Ceil | Re | Im | Conj => 1,
        Min | Max | Mod => 2,
    }
}

#[test]
fn problems_are_read_and_written() {
    let text: String = decode(DECAY.as_bytes()).unwrap();
    let problem: Problem = parse(&text).unwrap();
    plain(&problem);
    let Problem { variable, interval: [_, end], parameters, unknowns, equations, conditions, .. } = &problem;
    assert_eq!((variable, end), (&String::from("t"), &Expr::from(1.0)));
    let range = Some([Expr::from(1.0), Expr::from(5.0)]);
    assert_eq!(*parameters, vec![Parameter { name: "k".into(), value: Expr::from(3.0), range }]);
    assert_eq!(*unknowns, vec![Unknown { name: "u".into(), order: 1, exact: None }]);
    let Equation { left, right } = &equations[0];
    assert_eq!(Equation { left: left.clone(), right: right.clone() }.span(), left.span.to(right.span));
    assert_eq!(leaves(&conditions[0].left), 1);
    assert_eq!(parse(&problem.to_string()).unwrap(), problem);
    let typeset: [String; 3] = [latex(&problem), mathml(&problem), mathml_line(&problem)];
    assert!(typeset.iter().all(|text| text.contains('u')));
    let limits: [usize; 4] = [MAX_CHARACTERS, MAX_DEPTH, MAX_ORDER, MAX_UNKNOWNS];
    assert!(limits.iter().zip([500_000, 400, 12, 64]).all(|(now, then)| *now >= then));

    let choice: Expr = parse_expression("if(t < 1 and t > 0, max(t, pi), k)", &problem).unwrap();
    assert_eq!(leaves(&choice), 7);
    let ansatz: Ansatz = parse_ansatz("u = t*N", &problem, 1).unwrap();
    let t = || Expr::from(Node::Variable);
    assert_eq!(ansatz, Ansatz(vec![t() * Expr { node: Node::Output(0), span: Span::default() }]));
    assert_eq!(parse_ansatz(&print_ansatz(&ansatz, &problem), &problem, 1).unwrap(), ansatz);

    let built = -Expr::call(Function::Sin, t()).power(t()) + t() / t() - Expr::binary(Operator::Add, t(), t());
    assert_eq!(parse_expression(&print(&built, &problem), &problem).unwrap(), built);
    let children: Vec<&Expr> = built.children();
    assert_eq!((children.len(), built.walk().count()), (2, 13));
}

#[test]
fn refusals_have_a_kind_a_place_and_fixes() {
    use Kind::*;
    let refusal: Refusal = Refusal::new(Syntax, "No.").at(Span(1, 2));
    through_json(&refusal);
    let Refusal { kind, message, span, fixes, .. } = refusal.clone();
    assert_eq!((kind, message, span, fixes), (Syntax, "No.".to_owned(), Span(1usize, 2usize), Vec::<Fix>::new()));
    assert_eq!(Box::<dyn std::error::Error + Send + Sync>::from(refusal).to_string(), "No.");
    for kind in [Syntax, Ambiguous, UnknownName, Conditions, Interval, Singular, NotUnique, Unsupported, Limit, File] {
        choice(kind);
        through_json(&kind);
    }
    let fix = Fix { label: "Label".into(), span, text: "x".into() };
    through_json(&fix);
    assert_eq!((fix.apply("abc"), HashSet::from([span, span]).len()), ("axc".to_owned(), 1));
}

#[test]
fn forms_write_problems() {
    let forcings: [(&str, &str); 10] = FORCINGS;
    let mut fields: Fields = Fields::example(Family::HigherOrder).unwrap();
    fields.resize(3);
    fields.forcing = vec![forcings[1].1.to_owned()];
    let read: Fields = Fields::read(&fields.write().unwrap()).unwrap();
    plain(&read);
    let Fields { family, coefficients, initial, interval, solution, .. } = read.clone();
    let _: (Vec<Vec<String>>, [String; 2], Vec<String>) = (coefficients, interval, solution);
    assert_eq!((family, initial.len(), read.labels().len(), read.variable()), (Family::HigherOrder, 3, 3, "t"));

    let text: String = manufacture(DECAY, &["sin(t)".to_owned()]).unwrap();
    let found: Vec<Slider> = sliders(&parse(&set_parameter(&text, "k", 2.0).unwrap()).unwrap());
    plain(&found[0]);
    let Slider { name, value, min, max, step, .. } = found[0].clone();
    assert_eq!((name, [value, min, max, step]), ("k".to_owned(), [2.0, 1.0, 5.0, 0.1]));
}
