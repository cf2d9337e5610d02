//! `--output table`: a row for each item of a stream or a list, else one for each field.

use prost_reflect::Kind;
use serde_json::Value;

use super::layout::{self, Layout};
use super::path::Path;
use super::value;
use crate::schema::{self, WellKnown};
use crate::support::ordered_json::OrderedJson;
use crate::text::terminal::Columns;
use crate::transport::cli::time;

/// A stream's columns cannot wait for later rows, so they start this wide.
const STREAM_COLUMN: usize = 10;

pub(super) struct Table {
    columns: Vec<Path>,
    /// Someone named the columns, so an empty one stays.
    chosen: bool,
    colour: bool,
    terminal_width: Option<usize>,
    /// The columns in use and their widths, once the header is printed.
    started: Option<(Vec<Path>, Widths)>,
}

enum Widths {
    /// Nothing is cut in a pipe or a file.
    Whole(Columns),
    Fitted(Layout),
}

impl Widths {
    fn fit(&mut self, rows: &[Vec<String>]) {
        match self {
            Self::Whole(columns) => rows.iter().for_each(|row| columns.fit(row)),
            Self::Fitted(layout) => layout.fit(rows),
        }
    }

    fn write(&self, row: &[String], bold: bool, out: &mut Vec<u8>) {
        match self {
            Self::Whole(columns) => columns.write(row, bold, out),
            Self::Fitted(layout) => layout.write(row, bold, out),
        }
    }
}

impl Table {
    pub fn new(columns: Vec<Path>, chosen: bool, colour: bool, terminal_width: Option<usize>) -> Self {
        Self { columns, chosen, colour, terminal_width, started: None }
    }

    pub fn restart(&mut self) {
        self.started = None;
    }

    /// Writes a row for each of `items`. `last` says that no more will follow.
    pub fn write_rows(&mut self, items: &[OrderedJson], last: bool, out: &mut Vec<u8>) {
        if let Some((columns, widths)) = &mut self.started {
            let rows = rows(columns, items);
            widths.fit(&rows);
            return rows.iter().for_each(|row| widths.write(row, false, out));
        }
        if items.is_empty() && self.terminal_width.is_some() {
            return self.write_note(if last { "No results" } else { "" }, out);
        }
        let mut columns = self.columns.clone();
        if last && !self.chosen && !items.is_empty() {
            columns.retain(|column| items.iter().any(|item| !cell_of(column, item).is_empty()));
        }
        let mut all = vec![Vec::from_iter(columns.iter().map(|column| column.label().to_uppercase()))];
        all.extend(rows(&columns, items));
        let count = all.len();
        all.extend((!last).then(|| vec![" ".repeat(STREAM_COLUMN); columns.len()]));

        let mut note = String::new();
        let mut widths = Widths::Whole(Columns::default());
        if let Some(width) = self.terminal_width {
            // The first column usually has the name that the next command needs.
            let rigid = columns.iter().enumerate().map(|(index, column)| index == 0 || !is_text(column));
            let layout = Layout::new(width, rigid.collect(), &all);
            note = left_out(&columns.split_off(layout.column_count()));
            widths = Widths::Fitted(layout);
        }
        widths.fit(&all);
        if !last {
            self.write_note(&note, out);
        }
        for (index, row) in all[..count].iter().enumerate() {
            widths.write(row, self.colour && index == 0, out);
        }
        if last {
            self.write_note(&note, out);
        }
        self.started = Some((columns, widths));
    }

    /// Writes a row for each field of `message` that has something to show. Long values are wrapped, not cut.
    pub fn write_fields(&self, root: &Path, message: &OrderedJson, out: &mut Vec<u8>) {
        let mut fields = vec![("FIELD".to_owned(), "VALUE".to_owned())];
        field_rows(root, message, &mut fields);
        if fields.len() == 1 {
            return;
        }
        let names = fields.iter().map(|(name, _)| name.len() + Columns::GAP).max().unwrap_or(0);
        let mut rows = Vec::new();
        for (mut name, text) in fields {
            let lines = match self.terminal_width {
                Some(width) => layout::wrap(&text, width.saturating_sub(names).max(20)),
                None => vec![text],
            };
            rows.extend(lines.into_iter().map(|line| vec![std::mem::take(&mut name), line]));
        }
        out.extend(self.started.is_some().then_some(b'\n'));
        Columns::table(&rows, self.colour, out);
    }

    /// A remark for the person at the terminal.
    pub fn write_note(&self, note: &str, out: &mut Vec<u8>) {
        let (on, off) = if self.colour { ("\x1b[2m", "\x1b[0m") } else { ("", "") };
        for line in layout::wrap(note, self.terminal_width.unwrap_or(usize::MAX)) {
            out.extend(format!("{on}{}{off}\n", line.trim_end()).bytes());
        }
    }
}

fn left_out(columns: &[Path]) -> String {
    const NAMED: usize = 4;
    let mut names = Vec::from_iter(columns.iter().take(NAMED).map(Path::label)).join(", ");
    if columns.len() > NAMED {
        names += &format!(" and {} more", columns.len() - NAMED);
    }
    if columns.is_empty() { names } else { format!("No room for {names}; choose with --fields") }
}

fn is_text(column: &Path) -> bool {
    column.is_map
        || match schema::unwrapped(column.kind.clone()) {
            Kind::Message(ty) => {
                !matches!(schema::well_known(&ty), Some(WellKnown::Timestamp | WellKnown::Duration))
            }
            kind => matches!(kind, Kind::String | Kind::Bytes),
        }
}

fn rows(columns: &[Path], items: &[OrderedJson]) -> Vec<Vec<String>> {
    items.iter().map(|item| columns.iter().map(|column| cell_of(column, item)).collect()).collect()
}

fn field_rows(path: &Path, value: &OrderedJson, rows: &mut Vec<(String, String)>) {
    if let (Some(children), OrderedJson::Object(entries)) = (path.children(), value) {
        for (key, value) in entries {
            if let Some(child) = children.iter().find(|child| child.last_key() == Some(key)) {
                field_rows(child, value, rows);
            }
        }
    } else {
        let text = cell(path, value);
        rows.extend((!text.is_empty()).then(|| (path.label().to_owned(), text)));
    }
}

fn cell_of(column: &Path, item: &OrderedJson) -> String {
    column.value(item).map(|value| cell(column, &value)).unwrap_or_default()
}

fn cell(path: &Path, value: &OrderedJson) -> String {
    match value {
        OrderedJson::Object(entries) if path.is_map => {
            Vec::from_iter(entries.iter().map(|(key, value)| format!("{key}={}", single(&path.kind, value))))
                .join(", ")
        }
        OrderedJson::List(items) => Vec::from_iter(items.iter().map(|item| cell(path, item))).join(", "),
        _ => single(&path.kind, value),
    }
}

/// One value as its flag would take it.
fn single(kind: &Kind, value: &OrderedJson) -> String {
    let OrderedJson::Scalar(Value::String(text)) = value else { return value::text(value) };
    match kind {
        Kind::Enum(ty) => match ty.get_value_by_name(text).map(|value| schema::short_name(&value)) {
            Some(name) if name == "unspecified" => String::new(),
            name => name.unwrap_or_else(|| text.clone()),
        },
        Kind::Message(ty) if schema::well_known(ty) == Some(WellKnown::Timestamp) => time::readable(text),
        _ => text.clone(),
    }
}
