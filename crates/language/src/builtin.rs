//! The built-in functions, under the names that various systems give them.

use crate::problem::Function;

/// Each function with its spellings in lower case; the first is the one we print.
const FUNCTIONS: [(Function, &str); 43] = [
    (Function::Exp, "exp"),
    (Function::Ln, "ln log loge log_e"),
    (Function::Log10, "log10 log_10"),
    (Function::Log2, "log2 log_2"),
    (Function::Sqrt, "sqrt"),
    (Function::Cbrt, "cbrt cuberoot"),
    (Function::Sin, "sin"),
    (Function::Cos, "cos"),
    (Function::Tan, "tan tg"),
    (Function::Cot, "cot ctg cotan"),
    (Function::Sec, "sec"),
    (Function::Csc, "csc cosec"),
    (Function::Asin, "arcsin asin"),
    (Function::Acos, "arccos acos"),
    (Function::Atan, "arctan atan arctg"),
    (Function::Acot, "arccot acot"),
    (Function::Asec, "arcsec asec"),
    (Function::Acsc, "arccsc acsc"),
    (Function::Sinh, "sinh"),
    (Function::Cosh, "cosh"),
    (Function::Tanh, "tanh"),
    (Function::Coth, "coth"),
    (Function::Sech, "sech"),
    (Function::Csch, "csch cosech"),
    (Function::Asinh, "arsinh asinh arcsinh"),
    (Function::Acosh, "arcosh acosh arccosh"),
    (Function::Atanh, "artanh atanh arctanh"),
    (Function::Acoth, "arcoth acoth arccoth"),
    (Function::Asech, "arsech asech arcsech"),
    (Function::Acsch, "arcsch acsch arccsch"),
    (Function::Erf, "erf"),
    (Function::Erfc, "erfc"),
    (Function::Abs, "abs fabs"),
    (Function::Sign, "sign sgn signum"),
    (Function::Step, "step heaviside unitstep heavisidetheta"),
    (Function::Floor, "floor"),
    (Function::Ceil, "ceil ceiling"),
    (Function::Re, "re real"),
    (Function::Im, "im imag"),
    (Function::Conj, "conj conjugate"),
    (Function::Min, "min minimum"),
    (Function::Max, "max maximum"),
    (Function::Mod, "mod"),
];

/// Calls that are not one of [`Function`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    If,
    Piecewise,
    Derivative,
    Power,
    Quotient,
    /// A matrix, or a test as a number: the argument itself.
    Same,
    Diagonal,
}

/// The function of this name, in any capitals.
pub(crate) fn function(name: &str) -> Option<Function> {
    // `Acos` is far more likely an amplitude times a cosine.
    if name.starts_with('A') && function(&name[1..]).is_some() && name.contains(char::is_lowercase) {
        return None;
    }
    let found = FUNCTIONS.iter().find(|(_, names)| names.split(' ').any(|other| other.eq_ignore_ascii_case(name)));
    found.map(|(function, _)| *function)
}

pub(crate) fn form(name: &str) -> Option<Form> {
    Some(match name {
        "if" | "If" | "IF" | "ifelse" | "where" => Form::If,
        "piecewise" | "Piecewise" | "Which" => Form::Piecewise,
        "diff" | "Diff" | "D" | "Derivative" => Form::Derivative,
        "pow" | "power" | "Power" => Form::Power,
        "Rational" => Form::Quotient,
        "Matrix" | "matrix" | "Vector" | "array" | "Boole" => Form::Same,
        "diag" | "DiagonalMatrix" => Form::Diagonal,
        _ => return None,
    })
}

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.iter().flat_map(|(_, names)| names.split(' '))
}

impl Function {
    /// The name it is printed with.
    pub fn name(self) -> &'static str {
        let names = FUNCTIONS.iter().find(|(function, _)| *function == self);
        names.and_then(|(_, names)| names.split(' ').next()).unwrap_or_default()
    }

    /// What `sin^-1` and its like stand for.
    pub(crate) fn inverse(self) -> Option<Self> {
        function(&format!("arc{}", self.name()))
    }
}
