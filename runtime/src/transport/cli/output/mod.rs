//! The forms in which results are printed.

mod csv;
mod json;
mod layout;
mod path;
mod printer;
mod table;
mod value;
mod yaml;

pub(crate) use printer::{Items, Printer, Style};
pub(crate) use value::parse;
pub(super) use value::take;

use super::print;
use crate::Status;
use crate::support::ordered_json::OrderedJson;
use crate::text::process::{Process, Stream};
use crate::text::terminal::{self, Columns};

/// The value of `--output`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Format {
    /// Indented JSON.
    #[default]
    Text,
    /// One line of JSON to a message.
    Json,
    Table,
    Yaml,
    Csv,
}

impl Format {
    pub(super) const NAMES: [&str; 5] = ["text", "json", "table", "yaml", "csv"];

    pub(super) fn named(name: &str) -> Option<Self> {
        let mut all =
            Self::NAMES.into_iter().zip([Self::Text, Self::Json, Self::Table, Self::Yaml, Self::Csv]);
        all.find(|(known, _)| *known == name).map(|(_, format)| format)
    }
}

/// Prints a built-in command's document, which has no rows.
pub(crate) fn print_json(tree: &OrderedJson, format: Format) -> Result<(), Status> {
    let mut out = Vec::new();
    match format {
        Format::Csv => return Err(Status::invalid_argument("this command has no rows to print as CSV")),
        Format::Yaml => yaml::write(tree, &mut out),
        Format::Text | Format::Json | Format::Table => {
            let pretty = format != Format::Json;
            out = tree.to_json(pretty);
            json::finish(&mut out, pretty && terminal::wants_colour(Stream::Stdout));
        }
    }
    print(&out)
}

/// Prints a built-in command's list, as `rows` or as `tree`. The first row is the header.
pub(crate) fn print_listing(rows: &[Vec<String>], tree: &OrderedJson, format: Format) -> Result<(), Status> {
    let mut out = Vec::new();
    match format {
        Format::Json | Format::Yaml => return print_json(tree, format),
        Format::Text | Format::Table => {
            Columns::table(rows, terminal::wants_colour(Stream::Stdout), &mut out)
        }
        Format::Csv => {
            let on_terminal = Process::current().is_terminal(Stream::Stdout);
            for row in rows {
                csv::write_row(row.iter().map(|cell| csv::text_cell(cell)), on_terminal, &mut out);
            }
        }
    }
    print(&out)
}
