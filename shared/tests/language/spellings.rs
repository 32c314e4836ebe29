//! Each spelling in `same.txt` reads as the plain one above it, and each text in `refused.txt` is refused as stated.
//!
//! In both files `⏎` stands for a line break.

use pinnbound_shared::language::{decode, latex, mathml, parse, parse_ansatz, parse_expression, print, print_ansatz};
use pinnbound_shared::refusal::Kind;

use crate::read;

pub const SAME: &str = include_str!("same.txt");
pub const REFUSED: &str = include_str!("refused.txt");

fn lines(block: &str) -> impl Iterator<Item = String> {
    block.lines().filter(|line| !line.is_empty() && !line.starts_with("## ")).map(|line| line.replace('⏎', "\n"))
}

/// A line without `=` is an expression, and one without `;` or a line break an equation, in a small problem.
pub fn completed(line: &str) -> String {
    match line.strip_prefix("> ") {
        Some(whole) => whole.into(),
        None if !line.contains(" = ") => format!("k = 2; y' = {line}\ny(0) = 1\nt in [0, 3]"),
        None => format!("{line}\ny(0) = 1\ny'(0) = 0\nt in [0, 3]"),
    }
}

#[test]
fn spellings_of_one_problem_agree() {
    let mut failures = Vec::new();
    for block in SAME.split("\n\n") {
        let mut texts = lines(block).map(|line| completed(&line));
        let plain = read(&texts.next().unwrap());
        assert_eq!(read(&plain.to_string()), plain);
        for text in texts {
            match parse(&text) {
                Ok(problem) if problem == plain => {}
                Ok(problem) => failures.push(format!("{text:?}\n  was read as {:?}", problem.to_string())),
                Err(refusal) => failures.push(format!("{text:?}\n  was refused: {refusal} {:?}", refusal.span)),
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn refusals_name_the_kind_the_place_and_fixes_that_work() {
    let mut failures = Vec::new();
    for line in lines(REFUSED) {
        let [kind, text, fixes @ ..] = &line.split(" ¦ ").collect::<Vec<_>>()[..] else { panic!("{line}") };
        let marked = completed(text);
        let text = marked.replace(['«', '»'], "");
        let refusal = match parse(&text) {
            Ok(problem) => {
                failures.push(format!("{line}\n  was read as {:?}", problem.to_string()));
                continue;
            }
            Err(refusal) => refusal,
        };
        let mark = |sign| marked.chars().position(|c| c == sign);
        let place_fits =
            mark('«').is_none_or(|start| (start, mark('»').unwrap() - 1) == (refusal.span.0, refusal.span.1));
        let fixed: Vec<_> = refusal.fixes.iter().map(|fix| parse(&fix.apply(&text)).ok()).collect();
        let fixes_fit = fixes.iter().all(|fix| fixed.contains(&Some(read(&completed(fix)))));
        if serde_json::to_value(refusal.kind).unwrap() != *kind || !place_fits || !fixes_fit {
            failures.push(format!("{line}\n  gave {refusal:?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_missing_condition_takes_the_parameter_that_was_meant_for_it() {
    let text = "y' = -y; y0 = 3; t in [0, 2]";
    let fixed = parse(text).unwrap_err().fixes[0].apply(text);
    assert_eq!(parse(&fixed).unwrap(), read("y' = -y; y0 = 3; y(0) = y0; t in [0, 2]"));
}

#[test]
fn an_offered_interval_holds_the_conditions() {
    for (conditions, places) in [("y(5) = 1; y'(5) = 0", [5.0, 5.0]), ("y(-2) = 1; y(3) = 0", [-2.0, 3.0])] {
        let text = format!("y'' = y; {conditions}");
        let fixes = parse(&text).unwrap_err().fixes;
        assert!(!fixes.is_empty());
        for fix in fixes {
            let problem = read(&fix.apply(&text));
            let [from, to] = problem.interval.each_ref().map(|end| print(end, &problem).parse::<f64>().unwrap());
            assert!(from <= places[0] && places[1] <= to && from < to, "{fix:?}");
        }
    }
}

#[test]
fn an_ambiguity_shows_both_readings() {
    let refusal = parse("u' = 1/2t; u(1) = 1; t in [1, 2]").unwrap_err();
    assert_eq!(refusal.message, "This could mean `(1/2)t` or `1/(2t)`. Add brackets to say which.");
}

#[test]
fn unknowns_are_ordered_as_their_derivatives_first_appear() {
    let problem = read("a(0) = 1; c(0) = 0; b(0) = 2; c' = a; b' + a' = c; a' = b; t in [0, 1]");
    assert_eq!(problem.unknowns.iter().map(|unknown| &*unknown.name).collect::<Vec<_>>(), ["c", "b", "a"]);
}

#[test]
fn hidden_built_ins_are_printed_so_that_they_read_back() {
    let problem = read("e = 1; pi = 3; abs = 2; i' = 2j + ⅇ + Pi + |t| + e + pi + abs; i(0) = 0; t in [0, 1]");
    assert_eq!(read(&problem.to_string()), problem);
}

#[test]
fn a_file_reads_the_same_in_each_encoding() {
    let text = "y’ = –µ·y²\nµ = 2\ny(0) = 1\nt in [0, 1]\n";
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let files = [
        marked.clone().into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        b"y\x92 = \x96\xb5\xb7y\xb2\r\n\xb5 = 2\r\ny(0) = 1\r\nt in [0, 1]\r\n".to_vec(),
    ];
    for file in files {
        assert_eq!(decode(&file).unwrap(), text);
    }
    read(text);
    for broken in [&b"\xff\xfey\0\0"[..], b"\xff\xfe\x00\xd8", b"\x89PNG\r\n\x1a\n\0\0\0\r", b"\xef\xbb\xbf\xff"] {
        assert_eq!(decode(broken).unwrap_err().kind, Kind::File);
    }
}

#[test]
fn an_ansatz_is_read_and_printed() {
    let single = read("k = 2; N' = -k N; N(0) = 2; t in [0, 1]");
    for text in ["N = 2 + k*t*N1", "N(t) = 2 + k t N(t)", "2 + ktN"] {
        assert_eq!(print_ansatz(&parse_ansatz(text, &single, 1).unwrap(), &single), "N = 2 + k*t*N1");
    }
    let system = read("N1 = 5; u' = v; v' = -N1 u; u(0) = 0; v(0) = 1; t in [0, 1]");
    let ansatz = parse_ansatz("v = N_2\nu = N1*\\N1", &system, 2).unwrap();
    assert_eq!(print_ansatz(&ansatz, &system), "u = N1*\\N1; v = N2");
    for text in [
        "u = N2",
        "u = N2; v = N3",
        "u = N; v = N2",
        "u = N2; u = N2; v = 1",
        "u = v; v = N2",
        "u' = N2; v = 1",
        "u(0) = 1; v = 1",
        "u = N2'; v = 1",
        "",
    ] {
        assert!(parse_ansatz(text, &system, 2).is_err(), "{text}");
    }
    assert_eq!(print(&parse_expression("(t − 2)/k", &single).unwrap(), &single), "(t - 2)/k");
}

#[test]
fn typesetting_shows_what_was_understood() {
    let problem =
        read("ω_0 = 2e-3; x'' + ω_0^2 x (1 - x) = if(t < 1, 2*3/t, exp(-t)); x(0) = 1; x'(0) = 0; t in [0, pi]");
    assert_eq!(
        latex(&problem),
        "\\begin{aligned}\n& x'' + \\omega _{0}^{2}\\,x \\cdot (1 - x) = \\begin{cases} \\frac{2 \\cdot 3}{t} & \\text{if } t < 1 \
         \\\\ \\mathrm{e}^{-t} & \\text{otherwise} \\end{cases} \\\\\n& x(0) = 1, \\quad x'(0) = 0, \\quad t \\in [0, \\pi ] \\\\\n\
         & \\omega _{0} = 2 \\times 10^{-3}\n\\end{aligned}"
    );
    let markup = mathml(&problem);
    assert!(
        markup.contains("<msup><msub><mi>ω</mi><mn>0</mn></msub><mn>2</mn></msup>") && markup.contains("<mo>&lt;</mo>")
    );
    assert_eq!(markup.matches("</").count() * 2, markup.matches('<').count());
}

#[test]
fn latex_is_ascii_fits_the_page_and_reads_back() {
    let accented = latex(&read("café' = -größe café; größe = 2; ж = 1; café(0) = ж; t in [0, 1]"));
    assert!(accented.is_ascii() && accented.contains(r"\mathit{caf\textit{\'{e}}}"), "{accented}");

    let system = read(&pinnbound_shared::presets::find("system").unwrap().experiment.problem);
    let lines = latex(&system);
    assert!(lines.lines().all(|line| line.matches(['+', '-']).count() <= 8), "{lines}");

    let terms: Vec<_> = (1..40).map(|k| format!("{k} cos({k} t)")).collect();
    for forcing in [terms.join(" - "), format!("2 ({})", terms.join(" - ")), format!("2 (t/3 + {})", terms.join(" - "))]
    {
        let problem = read(&format!("u' = {forcing}; u(0) = 1; t in [0, 1]"));
        assert!(latex(&problem).lines().count() > 8);
        // Inside brackets a line's end could also start a matrix's row, so a refusal is allowed there.
        let again = parse(&latex(&problem)).map(|again| again.to_string());
        assert!(again == Ok(problem.to_string()) || again.is_err() && forcing.starts_with("2 ("), "{again:?}");
    }
}
