//! The text of a URL's path and query.

use std::borrow::Cow;

use crate::Status;
use crate::support::quoted;

/// Which part of a URL some text is from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Within {
    Segment,
    /// `%2F` stays, so that it can be told from a `/`.
    Segments,
    /// `+` is a space.
    Query,
}

/// Fails with what would have been accepted.
pub(super) fn decode(text: &str, within: Within) -> Result<Cow<'_, str>, &'static str> {
    let is_special = |byte: u8| byte == b'%' || (byte == b'+' && within == Within::Query);
    // With no early exit, this is vectorized.
    if !text.bytes().fold(false, |found, byte| found | is_special(byte)) {
        return Ok(text.into());
    }
    let (mut decoded, mut rest) = (Vec::with_capacity(text.len()), text.as_bytes());
    while let Some((&byte, after)) = rest.split_first() {
        rest = after;
        if byte != b'%' {
            decoded.push(if is_special(byte) { b' ' } else { byte });
            continue;
        }
        let digit = |at: usize| char::from(*after.get(at)?).to_digit(16);
        let (high, low) = digit(0).zip(digit(1)).ok_or("two hexadecimal digits after each %")?;
        match (high << 4 | low) as u8 {
            b'/' if within == Within::Segments => decoded.push(b'%'),
            escaped => {
                decoded.push(escaped);
                rest = &after[2..];
            }
        }
    }
    String::from_utf8(decoded).map(Cow::Owned).map_err(|_| "percent-encoded UTF-8")
}

/// The keys and values of a query, not yet decoded.
pub(super) fn pairs(query: &str) -> impl Iterator<Item = (&str, &str)> {
    query.split('&').filter(|pair| !pair.is_empty()).map(|pair| pair.split_once('=').unwrap_or((pair, "")))
}

/// Whether the query has `$alt=json;enum-encoding=int`.
pub(super) fn asks_for_enum_numbers(query: &str) -> bool {
    let mut values = pairs(query).filter(|(key, _)| matches!(*key, "$alt" | "%24alt"));
    values.any(|(_, value)| {
        decode(value, Within::Query)
            .is_ok_and(|alt| alt.split(';').any(|option| option == "enum-encoding=int"))
    })
}

/// `place` is `path` or `query`.
#[cold]
pub(super) fn bad_parameter(place: &str, name: &str, problem: &str) -> Status {
    let short = name.char_indices().nth(200).map_or(name, |(end, _)| &name[..end]);
    Status::invalid_argument(format!("the {place} parameter {}: {problem}", quoted(name)))
        .with_violation(short, problem)
}

#[cold]
pub(super) fn expected(what: &str, text: &str) -> String {
    format!("expected {what}, not {}", quoted(text))
}
