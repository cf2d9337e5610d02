//! The well-known types.

use prost::encoding::WireType;

use super::super::error::{JsonError, Result};
use super::super::{packed_type, time};
use super::{Reader, given_twice};
use crate::codec::table::{Table, WellKnownType};

impl Reader<'_> {
    pub(super) fn well_known(&mut self, known: WellKnownType, table: &'static Table) -> Result {
        match known {
            WellKnownType::Any => self.any(),
            WellKnownType::Duration => self.time(time::parse_duration, "a duration such as \"1.5s\""),
            WellKnownType::Timestamp => {
                self.time(time::parse_timestamp, "a time such as \"2006-01-02T15:04:05Z\"")
            }
            WellKnownType::FieldMask => self.field_mask(),
            WellKnownType::Transparent => self.field(&table.fields[0]),
            WellKnownType::Value => {
                let kind = match self.json.peek() {
                    b'n' => 0,
                    b'-' | b'0'..=b'9' => 1,
                    b'"' => 2,
                    b't' | b'f' => 3,
                    b'{' => 4,
                    b'[' => 5,
                    _ => return Err(self.json.expected("a value")),
                };
                self.field(&table.fields[kind])
            }
        }
    }

    fn time(&mut self, parse: fn(&str) -> Option<(i64, i32)>, what: &str) -> Result {
        let start = self.json.start();
        let text = self.json.string(what)?;
        let (seconds, nanos) = parse(&text).ok_or_else(|| {
            JsonError::about(format!("the value {{}} is not {what}, or is out of range"), &text).at(start)
        })?;
        for (number, value) in [(1, seconds), (2, nanos.into())].into_iter().filter(|field| field.1 != 0) {
            self.out.key(number, WireType::Varint);
            self.out.varint(value as u64);
        }
        Ok(())
    }

    fn field_mask(&mut self) -> Result {
        let start = self.json.start();
        let text = self.json.string("a string of paths")?;
        for path in text.split(',').map(str::trim).filter(|path| !path.is_empty()) {
            if path.contains('_') {
                return Err(JsonError::about("the path {} must be in lowerCamelCase", path).at(start));
            }
            self.out.key(1, WireType::LengthDelimited);
            let open = self.out.open();
            for byte in path.bytes() {
                self.out.bytes.extend(byte.is_ascii_uppercase().then_some(b'_'));
                self.out.bytes.push(byte.to_ascii_lowercase());
            }
            self.out.close(open);
        }
        Ok(())
    }

    fn any(&mut self) -> Result {
        let object = self.json.start();
        if !self.json.open(b'{')? {
            return Ok(());
        }
        if self.json.key()? != "@type" {
            if !self.types.contains_key(&object) {
                self.json.at = object;
                // A level of messages is at most two of JSON: an array and an object.
                self.skip(2 * self.depth + 2, true)?;
            }
            let missing = || JsonError::new("an Any needs a \"@type\"").at(object);
            self.json.at = *self.types.get(&object).ok_or_else(missing)?;
        }
        let start = self.json.start();
        let url = self.json.string("a type URL")?;
        let table = packed_type(self.schema, &url).map_err(|error| error.at(start))?;
        self.json.at = object;
        self.out.key(1, WireType::LengthDelimited);
        self.out.delimited(url.as_bytes());
        let before = self.out.bytes.len();
        self.out.key(2, WireType::LengthDelimited);
        let open = self.out.open();
        // Some writers give an `Empty` a `"value"` too.
        let boxed = table.well_known.is_some() || table.name() == "google.protobuf.Empty";
        self.nested(|this| if boxed { this.boxed(table) } else { this.object(table, true) })?;
        self.out.close(open);
        if self.out.bytes.len() == before + 2 {
            self.out.bytes.truncate(before);
        }
        Ok(())
    }

    /// An `Any` that has its message under `"value"`.
    fn boxed(&mut self, table: &'static Table) -> Result {
        let (object, mut typed, mut filled) = (self.json.at, false, false);
        let mut more = self.json.open(b'{')?;
        while more {
            let start = self.json.start();
            match &*self.json.key()? {
                "@type" => self.type_member(&mut typed, start)?,
                "value" if std::mem::replace(&mut filled, true) => {
                    return Err(given_twice(start).in_field("value"));
                }
                "value" => self.message(table).map_err(|error| error.in_field("value"))?,
                key => self.unknown(key, start)?,
            }
            more = self.json.more(b'}')?;
        }
        if !filled && table.well_known.is_some() {
            return Err(JsonError::new(format!("an Any of {} needs a \"value\"", table.name())).at(object));
        }
        Ok(())
    }

    /// Passes over the `"@type"` that has been read already.
    pub(super) fn type_member(&mut self, seen: &mut bool, start: usize) -> Result {
        if std::mem::replace(seen, true) {
            return Err(given_twice(start).in_field("@type"));
        }
        self.json.string("a type URL").map(drop)
    }
}
