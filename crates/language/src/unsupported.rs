//! Functions of other systems that stand for a kind of problem which is not supported.

const KINDS: [(&str, &str); 6] = [
    ("int integral Integrate NIntegrate quad trapz sum symsum conv", "Integrals and sums are not supported."),
    ("WhenEvent", "Events, which change the solution as it goes, are not supported."),
    ("rand randn random RandomReal RandomVariate normrnd WienerProcess", "Random terms are not supported."),
    ("CaputoD FractionalD fracdiff", "Fractional derivatives are not supported."),
    (
        "Laplacian Grad Div DirichletCondition NeumannValue",
        "Write a partial differential equation with subscripts, as in `u_t = u_xx` and `u(0, t) = 0`.",
    ),
    (
        "besselj bessely besseli besselk airy AiryAi AiryBi LegendreP lambertw ProductLog EllipticK factorial",
        "This special function is not built in.",
    ),
];

/// Why a call of this name is refused, if it is one of them.
pub(crate) fn cause(name: &str) -> Option<&'static str> {
    let lists = |names: &str| names.split(' ').any(|other| other.eq_ignore_ascii_case(name));
    KINDS.iter().find(|(names, _)| lists(names)).map(|(_, cause)| *cause)
}
