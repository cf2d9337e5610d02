//! The forms in which responses are printed.

use super::table::Table;
use crate::codec::Json;
use crate::schema::subset;
use crate::support::ordered_json::OrderedJson;
use crate::text::terminal;
use crate::{Limits, Message, Spec, Status};

/// The value of `--output`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Format {
    /// Indented JSON.
    #[default]
    Text,
    /// One line of JSON to a message.
    Json,
    Table,
}

impl Format {
    pub(super) const NAMES: [&str; 3] = ["text", "json", "table"];

    pub(super) fn named(name: &str) -> Option<Self> {
        let mut all = Self::NAMES.into_iter().zip([Self::Text, Self::Json, Self::Table]);
        all.find(|(known, _)| *known == name).map(|(_, format)| format)
    }
}

/// Turns the responses of one call into text.
pub(super) struct Printer {
    json: Json,
    limits: Limits,
    table: Option<Table>,
    colour: bool,
}

impl Printer {
    pub fn new(format: Format, spec: &Spec, json: Json, limits: Limits) -> Self {
        let colour = format != Format::Json && terminal::wants_colour(&std::io::stdout());
        let table = (format == Format::Table).then(|| Table::new(spec.shape().streams_responses(), colour));
        let json = match format {
            Format::Table => json.pretty(false).write_defaults(true).proto_names(true),
            _ => json.pretty(format == Format::Text),
        };
        Self { json, limits, table, colour }
    }

    /// Makes `out` the text of `message`.
    pub fn print(&mut self, message: &Message, out: &mut Vec<u8>) -> Result<(), Status> {
        out.clear();
        self.json.encode(message, out)?;
        self.limits.check_sent(out.len())?;
        match &mut self.table {
            Some(table) => table.write(&subset::of(message.message_type())?, &std::mem::take(out), out)?,
            None => finish_json(out, self.colour),
        }
        Ok(())
    }
}

/// Prints a built-in command's output.
pub(crate) fn print_json(tree: &OrderedJson, format: Format) -> Result<(), Status> {
    let pretty = format != Format::Json;
    let mut json = tree.to_json(pretty);
    finish_json(&mut json, pretty && terminal::wants_colour(&std::io::stdout()));
    super::print(&json)
}

fn finish_json(json: &mut Vec<u8>, colour: bool) {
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
