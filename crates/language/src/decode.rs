//! Reads a problem file in the encodings that editors save.

use crate::refusal::{Kind, Refusal};

/// Windows-1252 from 0x80 to 0x9F, where it departs from Unicode.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// The text of a file in UTF-8, UTF-16 or Windows-1252, without a byte-order mark and with `\n` as its line end.
pub fn decode(bytes: &[u8]) -> Result<String, Refusal> {
    let zeros = |parity: usize| bytes.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let text = match bytes {
        [0xff, 0xfe, ..] => utf16(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf16(bytes, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, ..] => String::from_utf8(bytes.to_vec()).ok(),
        _ if zeros(1) > bytes.len() / 8 => utf16(bytes, u16::from_le_bytes),
        _ if zeros(0) > bytes.len() / 8 => utf16(bytes, u16::from_be_bytes),
        _ => Some(
            String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| bytes.iter().copied().map(windows_1252).collect()),
        ),
    };
    let text = text.filter(|text| !text.contains('\0'));
    let text =
        text.ok_or_else(|| Refusal::new(Kind::File, "The file is not text in UTF-8, UTF-16 or Windows-1252."))?;
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().ok()
}

fn windows_1252(byte: u8) -> char {
    WINDOWS_1252.chars().nth(usize::from(byte.wrapping_sub(0x80))).unwrap_or(char::from(byte))
}
