//! Strings, numbers and indentation.

use base64::Engine as _;

use super::super::error::{JsonError, Result};
use super::super::scan;

#[inline(always)]
pub(super) fn string(text: &[u8], out: &mut Vec<u8>) -> Result {
    out.push(b'"');
    let (plain, rest) = text.split_at(scan::printable(text));
    out.extend_from_slice(plain);
    if !rest.is_empty() {
        escaped(rest, out)?;
    }
    out.push(b'"');
    Ok(())
}

pub(super) fn utf8(text: &[u8]) -> Result<&str> {
    std::str::from_utf8(text).map_err(|_| JsonError::new("the string is not UTF-8"))
}

/// JSON allows DEL and the C1 controls as they are, but a terminal would obey them.
fn escaped(mut text: &[u8], out: &mut Vec<u8>) -> Result {
    const HEX: &[u8; 16] = b"0123456789abcdef";
    while !text.is_empty() {
        let taken = match *text {
            [code @ (..0x20 | b'"' | b'\\' | 0x7f), ..] | [0xc2, code @ 0x80..0xa0, ..] => {
                match code {
                    b'"' | b'\\' => out.extend_from_slice(&[b'\\', code]),
                    b'\n' => out.extend_from_slice(b"\\n"),
                    b'\r' => out.extend_from_slice(b"\\r"),
                    b'\t' => out.extend_from_slice(b"\\t"),
                    0x08 => out.extend_from_slice(b"\\b"),
                    0x0c => out.extend_from_slice(b"\\f"),
                    _ => {
                        out.extend_from_slice(b"\\u00");
                        out.extend([code >> 4, code & 15].map(|digit| HEX[usize::from(digit)]));
                    }
                }
                1 + usize::from(code >= 0x80)
            }
            [..0x80, ..] => {
                let run = scan::printable(text);
                out.extend_from_slice(&text[..run]);
                run
            }
            _ => {
                let plain = |&&byte: &&u8| byte >= 0x20 && !matches!(byte, b'"' | b'\\' | 0x7f | 0xc2);
                let run = 1 + text[1..].iter().take_while(plain).count();
                out.extend_from_slice(utf8(&text[..run])?.as_bytes());
                run
            }
        };
        text = &text[taken..];
    }
    Ok(())
}

pub(super) fn base64(bytes: &[u8], out: &mut Vec<u8>) -> Result {
    out.push(b'"');
    let start = out.len();
    out.resize(start + bytes.len().div_ceil(3) * 4, 0);
    let written = base64::engine::general_purpose::STANDARD.encode_slice(bytes, &mut out[start..]);
    out.push(b'"');
    written.map(drop).map_err(|error| JsonError::new(error.to_string()))
}

#[inline]
pub(super) fn integer(value: impl itoa::Integer, quoted: bool, out: &mut Vec<u8>) {
    if quoted {
        out.push(b'"');
    }
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
    if quoted {
        out.push(b'"');
    }
}

/// The shortest digits that read back as `value`.
pub(super) fn float(value: impl zmij::Float + Into<f64>, out: &mut Vec<u8>) {
    let mut buffer = zmij::Buffer::new();
    let text = match value.into() {
        f64::INFINITY => "\"Infinity\"",
        f64::NEG_INFINITY => "\"-Infinity\"",
        wide if wide.is_nan() => "\"NaN\"",
        _ => buffer.format_finite(value),
    };
    // Many readers take `-0` for an integer, and lose its sign.
    let text = text.strip_suffix(".0").filter(|whole| *whole != "-0").unwrap_or(text);
    out.extend_from_slice(text.as_bytes());
}

/// Lays out JSON that has no white space.
pub(super) fn indent(mut json: &[u8], out: &mut Vec<u8>) {
    let mut depth = 0;
    let new_line = |depth: usize, out: &mut Vec<u8>| {
        out.push(b'\n');
        out.resize(out.len() + 2 * depth, b' ');
    };
    while let Some(&byte) = json.first() {
        let length = match json {
            [b'{', b'}', ..] | [b'[', b']', ..] => 2,
            [b'"', ..] => string_length(json),
            _ => 1,
        };
        if matches!(byte, b'}' | b']') {
            depth -= 1;
            new_line(depth, out);
        }
        out.extend_from_slice(&json[..length]);
        json = &json[length..];
        match byte {
            b'{' | b'[' if length == 1 => {
                depth += 1;
                new_line(depth, out);
            }
            b',' => new_line(depth, out),
            b':' => out.push(b' '),
            _ => {}
        }
    }
}

/// The length of the string that `json` begins with, quotes included.
fn string_length(json: &[u8]) -> usize {
    let mut at = 1;
    loop {
        at += scan::unescaped(&json[at..]);
        if json[at] == b'"' {
            return at + 1;
        }
        at += 2;
    }
}
