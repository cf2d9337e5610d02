//! A source file, as an editor saved it, to UTF-8 with line feeds.

use super::tokens::{position, with_comments};
use crate::{Error, Result};

/// `shown` is the file's path in messages.
pub(super) fn decode(bytes: Vec<u8>, shown: &str, warnings: &mut Vec<String>) -> Result<String> {
    // A schema starts with a byte-order mark or with ASCII, so its first bytes tell the encoding.
    let wide = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] => Some(utf32(&bytes, u32::from_le_bytes)),
        [0, 0, ..] => Some(utf32(&bytes, u32::from_be_bytes)),
        [0xff, 0xfe, ..] | [_, 0, ..] => Some(utf16(&bytes, u16::from_le_bytes)),
        [0xfe, 0xff, ..] | [0, _, ..] => Some(utf16(&bytes, u16::from_be_bytes)),
        _ => None,
    };
    let bytes = match wide {
        Some(Some(text)) => text.into_bytes(),
        Some(None) => {
            return Err(Error::new(format!(
                "{shown}: the file starts as UTF-16 or UTF-32, but is damaged or is not text: save it as UTF-8"
            )));
        }
        None => bytes,
    };
    let text = match String::from_utf8(line_feeds(&bytes)) {
        Ok(text) => text,
        Err(error) => {
            let bytes = error.as_bytes();
            let is_legacy = |text| str::from_utf8(text).is_err();
            // A wrong guess would spoil only a comment, but would change the value of a string.
            if let Some(token) = with_comments(bytes).find(|it| !it.is_comment() && is_legacy(it.text)) {
                let (place, text) = (position(bytes, token.start), String::from_utf8_lossy(token.text));
                return Err(Error::new(format!(
                    "{shown}:{place}: {text} is not UTF-8: save the file as UTF-8"
                )));
            }
            let place = position(bytes, error.utf8_error().valid_up_to());
            warnings.push(legacy_warning(&format!("{shown}:{place}")));
            legacy(bytes)
        }
    };
    // DOS tools end a file with Ctrl-Z.
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Option<String> {
    let (units, []) = bytes.as_chunks() else { return None };
    units.iter().copied().map(unit).map(char::from_u32).collect()
}

/// A lone carriage return ends a line only in a file that has no other line ends. Elsewhere it is
/// white space, as it is to protoc.
fn line_feeds(bytes: &[u8]) -> Vec<u8> {
    if bytes.trim_ascii_end().contains(&b'\n') {
        without_crlf(bytes)
    } else {
        bytes.iter().map(|&byte| if byte == b'\r' { b'\n' } else { byte }).collect()
    }
}

pub(super) fn without_crlf(bytes: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(bytes.len());
    for &byte in bytes {
        while byte == b'\n' && out.pop_if(|last| *last == b'\r').is_some() {}
        out.push(byte);
    }
    out
}

/// Reads the bytes that are not UTF-8 as Windows-1252, which includes the letters of Latin-1.
pub(super) fn legacy(bytes: &[u8]) -> String {
    const FROM_0X80: &str = "€\u{fffd}‚ƒ„…†‡ˆ‰Š‹Œ\u{fffd}Ž\u{fffd}\u{fffd}‘’“”•–—˜™š›œ\u{fffd}žŸ";
    let character =
        |&byte: &u8| FROM_0X80.chars().nth(usize::from(byte & 0x7f)).unwrap_or_else(|| char::from(byte));
    let chunks = bytes.utf8_chunks();
    chunks.flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(character))).collect()
}

pub(super) fn legacy_warning(place: &str) -> String {
    format!("{place}: a comment is not UTF-8, and was read as Windows-1252: save the file as UTF-8")
}
