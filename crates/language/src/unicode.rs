//! Characters that stand for plainer ones, as they arrive from word processors, PDFs and phones.

const GREEK: &str = "αalpha βbeta γgamma δdelta εepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi ρrho \
    σsigma τtau υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΦPhi ΨPsi ΩOmega ħhbar ℓell";

fn greek() -> impl Iterator<Item = (char, &'static str)> {
    GREEK.split(' ').filter_map(|entry| entry.chars().next().map(|letter| (letter, &entry[letter.len_utf8()..])))
}

pub(crate) fn greek_letter(name: &str) -> Option<char> {
    greek().find(|entry| entry.1 == name).map(|entry| entry.0)
}

pub(crate) fn greek_name(letter: char) -> Option<&'static str> {
    if letter.is_ascii() { None } else { greek().find(|entry| entry.0 == letter).map(|entry| entry.1) }
}

fn translate(c: char, from: &str, to: &str) -> Option<char> {
    if c.is_ascii() { None } else { to.chars().nth(from.chars().position(|other| other == c)?) }
}

/// The plain character that `c` is a styled or typographic form of.
pub(crate) fn plain(c: char) -> char {
    let nth = |letters: &str, first: u32| letters.chars().cycle().nth((c as u32 - first) as usize).unwrap_or(c);
    match c {
        '−' | '–' | '—' | '‐' | '‑' | '‒' | '﹣' => '-',
        '×' | '·' | '⋅' | '∙' | '•' | '∗' | '✕' => '*',
        '÷' | '⁄' | '∕' => '/',
        '′' | '’' | '‘' | '´' | 'ʹ' | 'ʼ' | '`' | '‵' => '\'',
        '″' | '”' | '“' | 'ʺ' => '"',
        '\u{2028}' | '\u{2029}' | '\u{85}' | '\u{b}' | '\u{c}' | '\r' => '\n',
        '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202c}' | '\u{2060}'..='\u{2062}' | '\u{feff}' | '\u{ad}' => ' ',
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0).unwrap_or(c),
        '\u{1d400}'..='\u{1d6a3}' => nth("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz", 0x1d400),
        '\u{1d6a8}'..='\u{1d7c9}' => nth("ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΘΣΤΥΦΧΨΩ∇αβγδεζηθικλμνξοπρσστυφχψω∂εθκφρπ", 0x1d6a8),
        '\u{1d7ce}'..='\u{1d7ff}' => nth("0123456789", 0x1d7ce),
        _ => translate(c, "µ\u{2126}ϵϑϕϱℎⅆℏ∆∣ˆ⩽⩾≦≧∊", "μΩεθφρhdħΔ|^≤≥≤≥∈").unwrap_or(c),
    }
}

pub(crate) fn superscript(c: char) -> Option<char> {
    translate(c, "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᐟ˙ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᵀ", "0123456789+-()/.abcdefghijklmnoprstuvwxyzT")
}

pub(crate) fn subscript(c: char) -> Option<char> {
    translate(c, "₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ", "0123456789aehijklmnoprstuvx")
}

/// A letter with Newton's dots, as the letter and the number of dots.
pub(crate) fn dotted(c: char) -> Option<(char, usize)> {
    let once = translate(c, "ȧḃċḋėḟġḣṁṅȯṗṙṡṫẇẋẏżȦḂĊḊĖḞĠḢİṀṄṖṘṠṪẆẊẎŻ", "abcdefghmnoprstwxyzABCDEFGHIMNPRSTWXYZ");
    once.map(|letter| (letter, 1)).or_else(|| translate(c, "äëḧïöẗüẅẍÿÄËÏÜẌŸ", "aehiotuwxyAEIUXY").map(|c| (c, 2)))
}

/// The one character for a vowel that is followed by a combining diaeresis.
pub(crate) fn with_umlaut(vowel: char) -> Option<char> {
    "äëïöüÄËÏÖÜ".chars().nth("aeiouAEIOU".find(vowel)?)
}

pub(crate) fn vulgar_fraction(c: char) -> Option<(char, char)> {
    let fractions = "½⅓⅔¼¾⅕⅖⅗⅘⅙⅚⅛⅜⅝⅞";
    translate(c, fractions, "112131234151357").zip(translate(c, fractions, "233445555668888"))
}

/// Whether `c` can be a letter of a name.
pub(crate) fn is_letter(c: char) -> bool {
    c.is_ascii_alphabetic()
        || c.is_alphabetic() && !"ⅈⅉⅇℯℼ".contains(c) && superscript(c).or(subscript(c)).is_none() && dotted(c).is_none()
}
