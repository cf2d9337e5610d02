//! Writing for a terminal: when to colour, what not to send it, and how to line up columns.

use std::borrow::Cow;

use unicode_width::{UnicodeWidthChar as _, UnicodeWidthStr as _};

use super::process::{self, Process, Stream};

/// Whether to colour what goes to `stream`.
pub(crate) fn wants_colour(stream: Stream) -> bool {
    let (variable, process) = (|name| process::variable(name).unwrap_or_default(), Process::current());
    variable("NO_COLOR").is_empty()
        && variable("TERM") != "dumb"
        && process.is_real()
        && process.is_terminal(stream)
}

/// Whether a terminal would interpret `c`, or let it reorder the text around it, in place of showing it.
pub(crate) fn is_active(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` on one line, with its control characters spelled out.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_active) {
        return text.into();
    }
    let mut out = String::with_capacity(text.len() + 8);
    text.chars().for_each(|c| if is_active(c) { out.extend(c.escape_default()) } else { out.push(c) });
    out.into()
}

/// The longest start of `text` that fills at most `width` columns.
pub(crate) fn prefix(text: &str, width: usize) -> &str {
    let mut used = 0;
    let overflow = text.char_indices().find(|(_, c)| {
        // The selector of an emoji's picture form widens the character before it.
        used += if *c == '\u{fe0f}' { 1 } else { c.width().unwrap_or(0) };
        used > width
    });
    overflow.map_or(text, |(end, _)| &text[..end])
}

/// `text` in at most `width` columns, with an ellipsis if it had to be cut.
pub(crate) fn cut(text: &str, width: usize) -> String {
    if text.width() <= width {
        text.to_owned()
    } else {
        format!("{}…", prefix(text, width.saturating_sub(1)))
    }
}

/// Escapes the active characters that JSON allows unescaped in a string, from `start` on. The value is the
/// same.
pub(crate) fn escape_json(json: &mut Vec<u8>, start: usize) {
    // The first bytes of their UTF-8 forms.
    if memchr::memchr3(0x7f, 0xc2, 0xe2, &json[start..]).is_none() {
        return;
    }
    for c in String::from_utf8_lossy(&json.split_off(start)).chars() {
        if c >= '\x7f' && is_active(c) {
            json.extend(format!("\\u{:04x}", u32::from(c)).bytes());
        } else {
            json.extend(c.encode_utf8(&mut [0; 4]).bytes());
        }
    }
}

/// Columns as wide as the widest cell seen so far.
#[derive(Default)]
pub(crate) struct Columns(pub Vec<usize>);

impl Columns {
    /// One long cell pushes its own row along, and leaves the others readable.
    const WIDEST: usize = 60;
    /// The spaces between two columns.
    pub const GAP: usize = 2;

    pub fn fit(&mut self, row: &[String]) {
        self.0.resize(self.0.len().max(row.len()), 0);
        for (width, cell) in self.0.iter_mut().zip(row) {
            *width = printable(cell).width().min(Self::WIDEST).max(*width);
        }
    }

    pub fn write(&self, row: &[String], bold: bool, out: &mut Vec<u8>) {
        let mut line = String::new();
        for (width, cell) in self.0.iter().zip(row) {
            let cell = printable(cell);
            line.push_str(&cell);
            line.extend(std::iter::repeat_n(' ', width.saturating_sub(cell.width()) + Self::GAP));
        }
        let (on, off) = if bold { ("\x1b[1m", "\x1b[0m") } else { ("", "") };
        out.extend(format!("{on}{}{off}\n", line.trim_end_matches(' ')).bytes());
    }

    /// Writes a whole table, whose first row is its header.
    pub fn table(rows: &[Vec<String>], colour: bool, out: &mut Vec<u8>) {
        let mut columns = Self::default();
        rows.iter().for_each(|row| columns.fit(row));
        rows.iter().enumerate().for_each(|(index, row)| columns.write(row, colour && index == 0, out));
    }
}
