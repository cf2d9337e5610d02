//! `--output table`: a row for each message of a stream or of a list, else one for each field.

use std::collections::HashMap;

use prost_reflect::{FieldDescriptor, Kind, MessageDescriptor};
use serde_json::value::RawValue;

use crate::Status;
use crate::schema;
use crate::text::terminal::Columns;

/// A stream's columns cannot wait for later rows, so they start this wide.
const STREAM_COLUMN: usize = 10;

type Object<'a> = HashMap<String, &'a RawValue>;

pub(super) struct Table {
    streaming: bool,
    colour: bool,
    /// A stream's columns, once its header is printed.
    columns: Option<Columns>,
}

impl Table {
    pub fn new(streaming: bool, colour: bool) -> Self {
        Self { streaming, colour, columns: None }
    }

    /// Appends `json`, a message of type `ty` written with its defaults and its proto names.
    pub fn write(&mut self, ty: &MessageDescriptor, json: &[u8], out: &mut Vec<u8>) -> Result<(), Status> {
        // A response that takes the place of the only one needs the header too.
        self.columns.take_if(|_| !self.streaming);
        self.try_write(ty, json, out)
            .map_err(|error| Status::internal(format!("cannot make a table: {error}")))
    }

    fn try_write(
        &mut self,
        ty: &MessageDescriptor,
        json: &[u8],
        out: &mut Vec<u8>,
    ) -> serde_json::Result<()> {
        if schema::well_known(ty).is_some() {
            let value = cell(&Kind::Message(ty.clone()), serde_json::from_slice(json)?)?;
            self.stream_row(vec!["VALUE".to_owned()], &[value], out);
            return Ok(());
        }
        let fields: Vec<_> = schema::fields(ty).collect();
        let object: Object<'_> = serde_json::from_slice(json)?;
        if self.streaming {
            self.stream_row(header(&fields), &row(&fields, &object)?, out);
            return Ok(());
        }
        let (list, mut rest) = (only_list(&fields), fields.clone());
        if let Some((field, item)) = &list {
            let items: Vec<Object<'_>> =
                serde_json::from_str(object.get(schema::field_name(field)).map_or("[]", |it| it.get()))?;
            let mut columns: Vec<_> = schema::fields(item).collect();
            columns.retain(|column| {
                items.is_empty() || items.iter().any(|item| item.contains_key(schema::field_name(column)))
            });
            let rows = items.iter().map(|item| row(&columns, item));
            Columns::table(
                &[Ok(header(&columns))].into_iter().chain(rows).collect::<Result<Vec<_>, _>>()?,
                self.colour,
                out,
            );
            rest.retain(|other| other != field);
        }
        let mut rows = vec![vec!["FIELD".to_owned(), "VALUE".to_owned()]];
        field_rows("", &rest, &object, &mut rows)?;
        if rows.len() > 1 {
            out.extend(list.map(|_| b'\n'));
            Columns::table(&rows, self.colour, out);
        }
        Ok(())
    }

    fn stream_row(&mut self, header: Vec<String>, row: &[String], out: &mut Vec<u8>) {
        let first = self.columns.is_none();
        let columns = self.columns.get_or_insert_default();
        columns.fit(row);
        if first {
            columns.fit(&header);
            columns.fit(&vec![" ".repeat(STREAM_COLUMN); header.len()]);
            columns.write(&header, self.colour, out);
        }
        columns.write(row, false, out);
    }
}

/// The list of messages in a response that is one, with perhaps a page token or a count beside it.
fn only_list(fields: &[FieldDescriptor]) -> Option<(FieldDescriptor, MessageDescriptor)> {
    let mut messages =
        fields.iter().filter_map(|field| Some((field.clone(), schema::plain_message(field.kind())?)));
    messages.next().filter(|(field, _)| field.is_list() && messages.next().is_none())
}

fn header(fields: &[FieldDescriptor]) -> Vec<String> {
    fields.iter().map(|field| schema::field_name(field).to_uppercase()).collect()
}

fn row(fields: &[FieldDescriptor], object: &Object<'_>) -> serde_json::Result<Vec<String>> {
    let of = |field: &FieldDescriptor| {
        object.get(schema::field_name(field)).map_or(Ok(String::new()), |json| field_cell(field, json))
    };
    fields.iter().map(of).collect()
}

/// A row for each field that has something to show, those of nested messages included.
fn field_rows(
    prefix: &str,
    fields: &[FieldDescriptor],
    object: &Object<'_>,
    rows: &mut Vec<Vec<String>>,
) -> serde_json::Result<()> {
    for (field, json) in
        fields.iter().filter_map(|field| Some((field, object.get(schema::field_name(field))?)))
    {
        let name = format!("{prefix}{}", schema::field_name(field));
        if let Some(inner) = schema::plain_message(field.kind()).filter(|_| !field.is_list()) {
            let fields: Vec<_> = schema::fields(&inner).collect();
            field_rows(&format!("{name}."), &fields, &serde_json::from_str(json.get())?, rows)?;
        } else {
            let text = field_cell(field, json)?;
            rows.extend((!text.is_empty()).then(|| vec![name, text]));
        }
    }
    Ok(())
}

fn field_cell(field: &FieldDescriptor, json: &RawValue) -> serde_json::Result<String> {
    let cells: serde_json::Result<Vec<_>> = if let Some((_, value)) = schema::map_entry(field) {
        let entries: std::collections::BTreeMap<String, &RawValue> = serde_json::from_str(json.get())?;
        entries.into_iter().map(|(key, json)| Ok(format!("{key}={}", cell(&value.kind(), json)?))).collect()
    } else if field.is_list() {
        let items: Vec<&RawValue> = serde_json::from_str(json.get())?;
        items.into_iter().map(|json| cell(&field.kind(), json)).collect()
    } else {
        return cell(&field.kind(), json);
    };
    Ok(cells?.join(", "))
}

/// One value as its flag would take it.
fn cell(kind: &Kind, json: &RawValue) -> serde_json::Result<String> {
    if !json.get().starts_with('"') {
        return Ok(json.get().to_owned());
    }
    let text: String = serde_json::from_str(json.get())?;
    Ok(
        match kind
            .as_enum()
            .and_then(|ty| ty.get_value_by_name(&text))
            .map(|value| schema::short_name(&value))
        {
            Some(name) if name == "unspecified" => String::new(),
            name => name.unwrap_or(text),
        },
    )
}
