//! `--output csv`: a header of field paths, and a row for each item.

use csv_core::{Terminator, WriterBuilder};
use prost_reflect::Kind;

use super::path::Path;
use super::value;
use crate::schema;
use crate::support::ordered_json::OrderedJson;
use crate::text::terminal;

pub(super) struct Csv {
    columns: Vec<Path>,
    on_terminal: bool,
    has_header: bool,
}

impl Csv {
    pub fn new(columns: Vec<Path>, on_terminal: bool) -> Self {
        Self { columns, on_terminal, has_header: false }
    }

    pub fn restart(&mut self) {
        self.has_header = false;
    }

    pub fn write(&mut self, items: &[OrderedJson], out: &mut Vec<u8>) {
        if self.columns.is_empty() {
            return;
        }
        if !std::mem::replace(&mut self.has_header, true) {
            write_row(self.columns.iter().map(|column| text_cell(column.label())), self.on_terminal, out);
        }
        for item in items {
            write_row(self.columns.iter().map(|column| cell(column, item)), self.on_terminal, out);
        }
    }
}

fn cell(column: &Path, item: &OrderedJson) -> String {
    let Some(value) = column.value(item) else { return String::new() };
    let text = value::text(&value);
    // ProtoJSON writes 64-bit integers as strings.
    let is_number = matches!(*value, OrderedJson::Raw(_))
        || matches!(schema::unwrapped(column.kind.clone()), Kind::Int64 | Kind::Sint64 | Kind::Sfixed64);
    if is_number { text } else { text_cell(&text) }
}

/// `text`, with a quote before it if a spreadsheet would take it for a formula.
pub(super) fn text_cell(text: &str) -> String {
    let quote = if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { "'" } else { "" };
    format!("{quote}{text}")
}

/// CSV has no escapes, so control characters are spelled out only on a terminal.
pub(super) fn write_row(cells: impl Iterator<Item = String>, on_terminal: bool, out: &mut Vec<u8>) {
    let mut writer = WriterBuilder::new().terminator(Terminator::Any(b'\n')).build();
    let mut append = |room: usize, write: &mut dyn FnMut(&mut [u8]) -> usize| {
        let start = out.len();
        out.resize(start + room, 0);
        let written = write(&mut out[start..]);
        out.truncate(start + written);
    };
    for (index, cell) in cells.enumerate() {
        let cell = if on_terminal { terminal::printable(&cell) } else { cell.as_str().into() };
        if index > 0 {
            append(4, &mut |room| writer.delimiter(room).1);
        }
        // At worst every byte is a quote, which is doubled.
        append(cell.len() * 2 + 2, &mut |room| writer.field(cell.as_bytes(), room).2);
    }
    append(4, &mut |room| writer.terminator(room).1);
}
