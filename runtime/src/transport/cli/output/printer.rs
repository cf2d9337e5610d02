//! Turns the results of one command into text.

use prost_reflect::{FieldDescriptor, Kind, MessageDescriptor};

use super::csv::Csv;
use super::path::{self, Path};
use super::table::Table;
use super::{Format, json, value, yaml};
use crate::Status;
use crate::codec::Json;
use crate::schema::{self, patterns::Paging};
use crate::support::ordered_json::OrderedJson;
use crate::text::process::{Process, Stream};
use crate::text::terminal;
use crate::transport::cli::Settings;
use crate::transport::cli::globals::Globals;

/// What the flags, the application and the terminal say about a command's output.
#[derive(Clone)]
pub(crate) struct Style {
    format: Format,
    json: Json,
    /// The paths of `--fields`, or else the application's columns.
    fields: Vec<String>,
    /// What to blame if one of them is wrong.
    fields_source: &'static str,
    colour: bool,
    terminal_width: Option<usize>,
}

impl Style {
    /// `command` is the command's words, with spaces between them.
    pub fn new(globals: Globals<'_>, settings: &Settings, command: &str, json: Json) -> Self {
        let terminal_width = Process::current().terminal_width();
        let is_table = settings.tables_on_terminal && terminal_width.is_some();
        let format = globals.chosen_format().unwrap_or(if is_table { Format::Table } else { Format::Text });
        let given = globals.all::<String>("fields").flat_map(|list| list.split(','));
        let mut fields = Vec::from_iter(given.map(|path| path.trim().to_owned()));
        let mut fields_source = "--fields";
        if fields.is_empty() && format == Format::Table {
            let columns = settings.columns.iter().rfind(|(known, _)| known == command);
            (fields, fields_source) = (columns.map(|it| it.1.clone()).unwrap_or_default(), "App::columns");
        }
        let defaults = globals.has("defaults") || matches!(format, Format::Table | Format::Csv);
        let json = if defaults { json.write_defaults(true) } else { json };
        let colour = format != Format::Json && terminal::wants_colour(Stream::Stdout);
        Self {
            format,
            json: json.pretty(format == Format::Text),
            fields,
            fields_source,
            colour,
            terminal_width,
        }
    }

    /// The selected paths, and whether they are relative to an item of the list instead of to the message.
    fn selection(
        &self,
        message: &Path,
        list: Option<&List>,
        by_item: bool,
        paged: bool,
    ) -> Result<(Vec<Path>, bool), Status> {
        let find = |root: &Path, prefix: &str| -> Result<Vec<Path>, String> {
            let text = |text| str::strip_prefix(text, prefix).ok_or_else(String::new);
            self.fields.iter().map(|path| root.find(text(path)?)).collect()
        };
        let in_message = find(message, "").map(|paths| (paths, false));
        let found = match list {
            None => in_message,
            Some(list) => {
                let in_item = |prefix| find(&list.item, prefix).map(|paths| (paths, true));
                let prefixed = in_item(&list.prefix).ok().filter(|_| by_item);
                prefixed.or(in_message.ok().filter(|_| !paged)).map_or_else(|| in_item(""), Ok)
            }
        };
        found.map_err(|why| Status::invalid_argument(format!("{}: {why}", self.fields_source)))
    }
}

/// What is printed as one item.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Items {
    /// The only message. A table or CSV of one that is a list has a row for each element.
    One,
    /// Each message.
    Stream,
    /// Each result of each page.
    Pages,
}

/// The list in a message that is mostly a list.
struct List {
    key: String,
    /// How a path into it begins.
    prefix: String,
    item: Path,
}

pub(crate) struct Printer {
    /// How messages must be encoded for this printer.
    pub json: Json,
    items: Items,
    colour: bool,
    on_terminal: bool,
    message: Path,
    /// The key of the list that the selection applies to, or whose elements are the rows.
    list: Option<String>,
    selection: Vec<Path>,
    form: Form,
}

enum Form {
    Json { pretty: bool },
    Yaml,
    Csv(Csv),
    Table(Table),
}

impl Printer {
    pub fn new(style: &Style, ty: &MessageDescriptor, items: Items) -> Result<Self, Status> {
        let root = |kind| Path::root(kind, style.json == style.json.proto_names(true));
        let message = root(Kind::Message(ty.clone()));
        let has_rows = matches!(style.format, Format::Table | Format::Csv);
        let by_item = has_rows || items == Items::Pages;
        let needs_list = items != Items::Stream && (by_item || !style.fields.is_empty());
        let list =
            needs_list.then(|| Paging::results(ty).or_else(|| only_list(ty))).flatten().map(|field| List {
                key: message.key(&field),
                prefix: format!("{}.", schema::field_name(&field)),
                item: root(field.kind()),
            });
        let (selection, in_item) =
            style.selection(&message, list.as_ref(), by_item, items == Items::Pages)?;
        let list = list.filter(|_| in_item);

        let columns = || {
            let whole = list.as_ref().map_or(&message, |list| &list.item);
            path::columns(if selection.is_empty() { vec![whole.clone()] } else { selection.clone() })
        };
        let on_terminal = style.terminal_width.is_some();
        let form = match style.format {
            Format::Text | Format::Json => Form::Json { pretty: style.format == Format::Text },
            Format::Yaml => Form::Yaml,
            Format::Csv => Form::Csv(Csv::new(columns(), on_terminal)),
            Format::Table => {
                Form::Table(Table::new(columns(), !selection.is_empty(), style.colour, style.terminal_width))
            }
        };
        let list = list.map(|list| list.key);
        Ok(Self {
            json: style.json,
            items,
            colour: style.colour,
            on_terminal,
            message,
            list,
            selection,
            form,
        })
    }

    /// The key under which this printer's JSON has `field`.
    pub fn key(&self, field: &FieldDescriptor) -> String {
        self.message.key(field)
    }

    /// Replaces `text`, which is one message as JSON, with what is printed for it.
    #[inline]
    pub fn print(&mut self, text: &mut Vec<u8>) -> Result<(), Status> {
        if matches!(self.form, Form::Json { .. }) && self.selection.is_empty() {
            // The codec has escaped the ASCII control characters.
            if self.colour || !text.is_ascii() {
                json::finish(text, self.colour)
            } else {
                text.push(b'\n')
            }
            return Ok(());
        }
        let message = Self::parse(text)?;
        text.clear();
        match self.items {
            Items::One => self.print_only(message, text),
            Items::Stream | Items::Pages => self.print_items(vec![message], false, text),
        }
        Ok(())
    }

    pub fn parse(json: &[u8]) -> Result<OrderedJson, Status> {
        value::parse(json).map_err(|error| Status::internal(format!("cannot print the result: {error}")))
    }

    /// Appends `items`. `last` says that no more will follow.
    pub fn print_items(&mut self, items: Vec<OrderedJson>, last: bool, out: &mut Vec<u8>) {
        match &mut self.form {
            Form::Csv(csv) => csv.write(&items, out),
            Form::Table(table) => table.write_rows(&items, last, out),
            Form::Json { .. } | Form::Yaml => {
                items.into_iter().for_each(|item| self.print_document(&self.select(item), out));
            }
        }
    }

    /// What a stream with no messages prints: the header of CSV.
    pub fn when_empty(&mut self) -> Vec<u8> {
        let mut out = Vec::new();
        if let Form::Csv(csv) = &mut self.form {
            csv.write(&[], &mut out);
            csv.restart();
        }
        out
    }

    /// It starts afresh each time, because an interceptor may replace the only response.
    fn print_only(&mut self, mut message: OrderedJson, out: &mut Vec<u8>) {
        let Some(key) = self.list.clone() else {
            let message = self.select(message);
            return match &mut self.form {
                Form::Table(table) => table.write_fields(&self.message, &message, out),
                Form::Csv(csv) => {
                    csv.restart();
                    csv.write(&[message], out);
                }
                Form::Json { .. } | Form::Yaml => self.print_document(&message, out),
            };
        };
        let mut items = || match value::take(&mut message, &key) {
            Some(OrderedJson::List(items)) => items,
            _ => Vec::new(),
        };
        match &mut self.form {
            Form::Csv(csv) => {
                csv.restart();
                csv.write(&items(), out);
            }
            Form::Table(table) => {
                table.restart();
                table.write_rows(&items(), true, out);
                let token = self.message.find("next_page_token").ok().filter(|_| self.on_terminal);
                let token = token.and_then(|path| value::take(&mut message, path.last_key()?));
                table.write_fields(&self.message, &message, out);
                if token.is_some_and(|token| !value::text(&token).is_empty()) {
                    table.write_note("There are more; --paginate lists them all", out);
                }
            }
            Form::Json { .. } | Form::Yaml => {
                if let OrderedJson::Object(entries) = &mut message {
                    for (_, list) in entries.iter_mut().filter(|(known, _)| *known == key) {
                        *list = self.select(std::mem::replace(list, OrderedJson::object()));
                    }
                }
                self.print_document(&message, out);
            }
        }
    }

    fn select(&self, value: OrderedJson) -> OrderedJson {
        if self.selection.is_empty() { value } else { path::select(value, &self.selection) }
    }

    fn print_document(&self, value: &OrderedJson, out: &mut Vec<u8>) {
        if let Form::Json { pretty } = self.form {
            let mut text = value.to_json(pretty);
            json::finish(&mut text, self.colour);
            out.append(&mut text);
        } else {
            out.extend_from_slice(if self.items == Items::One { b"" } else { b"---\n" });
            yaml::write(value, out);
        }
    }
}

/// The list of messages in a response that is one, with perhaps a count beside it.
fn only_list(message: &MessageDescriptor) -> Option<FieldDescriptor> {
    schema::plain_message(Kind::Message(message.clone()))?;
    let mut messages = schema::fields(message).filter(|field| schema::plain_message(field.kind()).is_some());
    messages.next().filter(|field| field.is_list() && messages.next().is_none())
}
