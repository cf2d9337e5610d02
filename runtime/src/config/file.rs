//! A config file, JSON or TOML, as its top-level keys with the JSON of each value.
//!
//! No error here quotes the file, since it is not yet known which of its values are secret.

use std::fmt;
use std::io::Read as _;
use std::path::Path;

use serde::de::{Deserializer as _, MapAccess, Visitor};
use serde_json::value::RawValue;
use toml::de::{DeTable, DeValue};

use crate::text::encoding::{self, line_at};

/// Far more than any config, and a bound on `--config /dev/zero`.
const LARGEST: u64 = 64 << 20;

pub(super) struct Entry {
    pub key: String,
    pub json: String,
    pub line: usize,
}

/// The whole file, in any of the encodings that editors save.
pub(super) fn read_text(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(LARGEST + 1).read_to_end(&mut bytes));
    if read.map_err(|error| format!("cannot be read: {error}"))? as u64 > LARGEST {
        return Err(format!("it is larger than {} MiB", LARGEST >> 20));
    }
    encoding::decode_file(&bytes)
}

/// The entries in the order of the file. A key that is repeated in JSON appears twice.
pub(super) fn read(path: &Path) -> Result<Vec<Entry>, String> {
    // Neither format gives a carriage return a meaning of its own, and TOML would keep one in a
    // string of several lines.
    let text = read_text(path)?.replace("\r\n", "\n").replace('\r', "\n");
    let named = |extension| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(extension));
    if named("json") || (!named("toml") && text.trim_start().starts_with('{')) {
        json(&text)
    } else {
        toml(&text)
    }
}

fn json(text: &str) -> Result<Vec<Entry>, String> {
    struct Entries<'a>(&'a str);

    impl<'a> Visitor<'a> for Entries<'a> {
        type Value = Vec<Entry>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Vec<Entry>, M::Error> {
            let (mut entries, mut counted, mut line) = (Vec::new(), 0, 1);
            while let Some((key, json)) = map.next_entry::<String, &RawValue>()? {
                let offset = json.get().as_ptr().addr() - self.0.as_ptr().addr();
                line += line_at(&self.0.as_bytes()[counted..], offset - counted) - 1;
                counted = offset;
                entries.push(Entry { key, json: json.get().to_owned(), line });
            }
            Ok(entries)
        }
    }

    if !text.trim_start().starts_with('{') {
        return Err("expected a JSON object, beginning with `{`".to_owned());
    }
    let mut reader = serde_json::Deserializer::from_str(text);
    let entries = reader.deserialize_map(Entries(text)).and_then(|entries| reader.end().map(|()| entries));
    entries.map_err(|error| format!("not valid JSON: {error}"))
}

fn toml(text: &str) -> Result<Vec<Entry>, String> {
    let line = |offset| line_at(text.as_bytes(), offset);
    let table = DeTable::parse(text).map_err(|error| {
        format!(
            "line {}: not valid TOML: {}",
            line(error.span().map_or(0, |span| span.start)),
            error.message()
        )
    })?;
    let mut entries = Vec::new();
    for (key, value) in table.get_ref() {
        let line = line(key.span().start);
        let json = to_json(value.get_ref())
            .ok_or_else(|| format!("line {line}: a number has no digits, or too many"))?;
        entries.push(Entry { key: key.get_ref().to_string(), json, line });
    }
    entries.sort_by_key(|entry| entry.line);
    Ok(entries)
}

fn to_json(value: &DeValue<'_>) -> Option<String> {
    let string = |text: &str| serde_json::Value::from(text).to_string();
    Some(match value {
        DeValue::String(text) => string(text),
        DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix()).ok()?.to_string(),
        DeValue::Float(number) => match number.as_str().trim_start_matches('+') {
            "inf" => string("Infinity"),
            "-inf" => string("-Infinity"),
            "nan" | "-nan" => string("NaN"),
            digits => digits.to_owned(),
        },
        DeValue::Boolean(value) => value.to_string(),
        DeValue::Datetime(time) => string(&time.to_string()),
        DeValue::Array(items) => {
            let items: Option<Vec<_>> = items.iter().map(|item| to_json(item.get_ref())).collect();
            format!("[{}]", items?.join(","))
        }
        DeValue::Table(table) => {
            let entries = table
                .iter()
                .map(|(key, value)| Some(format!("{}:{}", string(key.get_ref()), to_json(value.get_ref())?)));
            format!("{{{}}}", entries.collect::<Option<Vec<_>>>()?.join(","))
        }
    })
}
