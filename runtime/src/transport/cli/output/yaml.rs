//! `--output yaml`, in the part of the language that YAML 1.1 and 1.2 read alike.
//!
//! The maintained emitters follow one version, in which `no` or `1e3` may need no quotes, and they leave
//! characters that reorder a terminal's text unescaped.

use std::fmt::Write as _;

use serde_json::Value;

use crate::support::ordered_json::OrderedJson;
use crate::text::terminal;

/// A longer key must be marked with `?`.
const LONGEST_PLAIN_KEY: usize = 1000;

pub(super) fn write(value: &OrderedJson, out: &mut Vec<u8>) {
    let mut text = String::new();
    node(value, 0, &mut text);
    out.extend(text.bytes());
}

/// Writes whole lines, of which the first is already indented.
fn node(value: &OrderedJson, indent: usize, out: &mut String) {
    let new_line = |index: usize, indent: usize, out: &mut String| {
        out.extend(std::iter::repeat_n(' ', if index == 0 { 0 } else { indent }));
    };
    match value {
        OrderedJson::Object(entries) if !entries.is_empty() => {
            for (index, (key, value)) in entries.iter().enumerate() {
                new_line(index, indent, out);
                let key = string(key);
                if key.len() > LONGEST_PLAIN_KEY {
                    let _ = write!(out, "? {key}\n{:indent$}:", "");
                } else {
                    out.extend([&key, ":"]);
                }
                if is_block(value) {
                    let _ = write!(out, "\n{:indent$}  ", "");
                } else {
                    out.push(' ');
                }
                node(value, indent + 2, out);
            }
        }
        OrderedJson::List(items) if !items.is_empty() => {
            for (index, item) in items.iter().enumerate() {
                new_line(index, indent, out);
                out.push_str("- ");
                node(item, indent + 2, out);
            }
        }
        OrderedJson::Scalar(Value::String(text)) => out.extend([&string(text), "\n"]),
        _ => out.extend([&number(super::value::text(value)), "\n"]),
    }
}

fn is_block(value: &OrderedJson) -> bool {
    matches!(value, OrderedJson::Object(entries) if !entries.is_empty())
        || matches!(value, OrderedJson::List(items) if !items.is_empty())
}

/// In YAML 1.1 a number with an exponent also needs a point and a sign. Other JSON passes unchanged.
fn number(json: String) -> String {
    let parts =
        json.split_once(['e', 'E']).filter(|_| json.starts_with(|c: char| c == '-' || c.is_ascii_digit()));
    let Some((digits, exponent)) = parts else { return json };
    let point = if digits.contains('.') { "" } else { ".0" };
    let sign = if exponent.starts_with(['+', '-']) { "" } else { "+" };
    format!("{digits}{point}e{sign}{exponent}")
}

fn string(text: &str) -> String {
    const KEYWORDS: [&str; 9] = ["y", "n", "yes", "no", "on", "off", "true", "false", "null"];
    let is_plain = text.starts_with(|c: char| c.is_alphabetic() || c == '/')
        && !text.ends_with(' ')
        && text.chars().all(|c| c.is_alphanumeric() || " _-./@()'!?,;+=".contains(c))
        && !KEYWORDS.iter().any(|word| word.eq_ignore_ascii_case(text));
    if is_plain {
        return text.to_owned();
    }
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' | '\n' | '\r' | '\t' => out.extend(c.escape_default()),
            _ if terminal::is_active(c) || matches!(c, '\u{feff}' | '\u{fffe}' | '\u{ffff}') => {
                let _ = write!(out, "\\u{:04x}", u32::from(c));
            }
            _ => out.push(c),
        }
    }
    out + "\""
}
