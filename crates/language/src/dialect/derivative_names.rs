//! The names that programs give to derivatives: `Dy`, `y_tt`, `dy_xx`, `dydt`, `d2y_dt2`, `ydot` and `ddy`.

/// How surely a name is a derivative, and so what it takes to be read as one.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Spelling {
    /// `D2y`, unless `D` is a name.
    Operator,
    /// `y_tt` and `ydot`.
    Suffix,
    /// `dydt` and `dy_t`, which hardly mean anything else.
    Leibniz,
    /// `dy`, which is also a product.
    Bare,
}

pub(crate) struct Derivative<'a> {
    pub of: &'a str,
    pub order: usize,
    pub spelling: Spelling,
}

/// Each way to read `word` as a derivative, the surest first.
pub(crate) fn readings<'a>(word: &'a str, variable: &str) -> Vec<Derivative<'a>> {
    let operator = word.strip_prefix('D').map(counted).map(|(order, of)| (of, order.unwrap_or(1)));
    let subscript = word.rsplit_once('_').and_then(|(of, subscript)| Some((of, repeats(subscript, variable)?)));
    let found = [
        (operator, Spelling::Operator),
        (subscript, Spelling::Suffix),
        (dotted(word), Spelling::Suffix),
        (leibniz(word, variable), Spelling::Leibniz),
        (bare(word), Spelling::Bare),
    ];
    let derivative = |(found, spelling): (Option<(&'a str, usize)>, Spelling)| {
        found.filter(|(of, order)| !of.is_empty() && *order > 0).map(|(of, order)| Derivative { of, order, spelling })
    };
    found.into_iter().filter_map(derivative).collect()
}

/// The variable that a name such as `dxdt` gives away.
pub(crate) fn variable(word: &str) -> Option<&'static str> {
    ["t", "x"].into_iter().find(|variable| leibniz(word, variable).is_some_and(|(of, _)| !of.is_empty()))
}

/// A leading number, and the rest.
fn counted(text: &str) -> (Option<usize>, &str) {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
    (text[..text.len() - rest.len()].parse().ok(), rest)
}

/// How often `variable` stands in `text`, if nothing else does.
fn repeats(text: &str, variable: &str) -> Option<usize> {
    (!text.is_empty() && text.replace(variable, "").is_empty()).then(|| text.len() / variable.len())
}

fn leibniz<'a>(word: &'a str, variable: &str) -> Option<(&'a str, usize)> {
    let (top, rest) = counted(word.strip_prefix('d')?);
    if let Some((of, order)) = rest.rsplit_once('_').and_then(|(of, bottom)| Some((of, repeats(bottom, variable)?))) {
        return top.is_none_or(|top| top == order).then_some((of, order));
    }
    let (of, bottom) = rest.rsplit_once('d')?;
    let order = match repeats(bottom, variable) {
        Some(order) => Some(order).filter(|&order| top.is_none_or(|top| top == order))?,
        None => bottom.strip_prefix(variable)?.parse().ok().filter(|&order| top == Some(order))?,
    };
    Some((of.trim_end_matches('_'), order))
}

fn dotted(word: &str) -> Option<(&str, usize)> {
    const ENDINGS: [(&str, usize); 7] =
        [("dddot", 3), ("ddot", 2), ("dot_dot", 2), ("dotdot", 2), ("dot", 1), ("double_prime", 2), ("prime", 1)];
    let read = |&(ending, order): &(&str, usize)| Some((word.strip_suffix(ending)?.trim_end_matches('_'), order));
    ENDINGS.iter().find_map(read)
}

fn bare(word: &str) -> Option<(&str, usize)> {
    match counted(word.strip_prefix('d')?) {
        (Some(order), of) => Some((of, order)),
        (None, _) => {
            let of = word.trim_start_matches('d');
            Some((of, word.len() - of.len()))
        }
    }
}
