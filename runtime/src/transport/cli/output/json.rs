//! JSON that is safe to show on a terminal.

use crate::text::terminal;

/// Makes a document ready to print.
pub(super) fn finish(json: &mut Vec<u8>, colour: bool) {
    terminal::escape_json(json, 0);
    if colour {
        *json = highlight(json);
    }
    json.push(b'\n');
}

/// Makes keys blue and other strings green.
fn highlight(mut json: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(json.len() * 2);
    while let Some(start) = json.iter().position(|&byte| byte == b'"') {
        let mut end = start + 1;
        while let Some(&byte) = json.get(end).filter(|&&byte| byte != b'"') {
            end += if byte == b'\\' { 2 } else { 1 };
        }
        let (string, rest) = json.split_at(json.len().min(end + 1));
        let colour: &[u8] = if rest.starts_with(b":") { b"\x1b[1;34m" } else { b"\x1b[32m" };
        out.extend([&string[..start], colour, &string[start..], b"\x1b[0m"].concat());
        json = rest;
    }
    out.extend_from_slice(json);
    out
}
