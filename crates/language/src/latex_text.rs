//! Letters beyond ASCII as LaTeX text that needs no package and no particular engine.

/// Each accent's command, the letters that carry it, and those letters without it.
const ACCENTS: [(char, &str, &str); 11] = [
    ('\'', "áćéíĺńóŕśúýźÁĆÉÍĹŃÓŔŚÚÝŹ", "aceilnorsuyzACEILNORSUYZ"),
    ('`', "àèìòùÀÈÌÒÙ", "aeiouAEIOU"),
    ('^', "âĉêĝĥîĵôŝûŵŷÂĈÊĜĤÎĴÔŜÛŴŶ", "aceghijosuwyACEGHIJOSUWY"),
    ('"', "äëïöüÿÄËÏÖÜŸ", "aeiouyAEIOUY"),
    ('~', "ãĩñõũÃĨÑÕŨ", "ainouAINOU"),
    ('=', "āēīōūĀĒĪŌŪ", "aeiouAEIOU"),
    ('c', "çşţÇŞŢ", "cstCST"),
    ('v', "čďěňřšťžČĎĚŇŘŠŤŽ", "cdenrstzCDENRSTZ"),
    ('u', "ăĕğĭŏŭĂĔĞĬŎŬ", "aegiouAEGIOU"),
    ('H', "őűŐŰ", "ouOU"),
    ('r', "åůÅŮ", "auAU"),
];

const LETTERS: &str = "ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi";

/// A character that plain LaTeX cannot set is given by its number.
pub fn character(c: char) -> String {
    let accented = ACCENTS.iter().find_map(|(accent, letters, bare)| {
        let bare = bare.chars().nth(letters.chars().position(|letter| letter == c)?)?;
        let dotless = if matches!(bare, 'i' | 'j') { "\\" } else { "" };
        Some(format!("\\{accent}{{{dotless}{bare}}}"))
    });
    let named = || LETTERS.split(' ').find_map(|entry| entry.strip_prefix(c)).map(|name| format!("\\{name}{{}}"));
    accented.or_else(named).unwrap_or_else(|| format!("[U+{:04X}]", u32::from(c)))
}
