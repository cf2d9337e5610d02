//! JSON straight from a struct, with the same text for each value as the transcoder.
//!
//! It reports no error of its own: after a failure the transcoder writes the message, and says what is wrong.

use super::super::Json;
use super::map::{Key, order};
use super::{close, key, number, text, transcode};
use crate::Schema;
use crate::call::fields::{List, Map, Ref, Struct};
use crate::call::limits::PROST_DEPTH;
use crate::codec::table::{Field, Form, Kind, Table};

/// Appends to `out`, which a failure leaves as it was.
#[inline]
pub(in crate::codec::json) fn print(
    options: Json,
    schema: &Schema,
    table: &'static Table,
    message: &dyn Struct,
    out: &mut Vec<u8>,
) -> bool {
    let start = out.len();
    out.reserve(table.json_size.get());
    let mut printer = Printer { options, schema, out, binary: Vec::new(), entries: Vec::new() };
    let printed = printer.message(table, message, PROST_DEPTH + 1).is_some();
    table.json_size.note(out.len() - start);
    if !printed {
        out.truncate(start);
    } else if options.pretty {
        text::indent(&out.split_off(start), out);
    }
    printed
}

struct Printer<'a> {
    options: Json,
    schema: &'a Schema,
    out: &'a mut Vec<u8>,
    /// For a message that has to be transcoded.
    binary: Vec<u8>,
    /// The entries of the maps that are open.
    entries: Vec<(Ref<'a>, Ref<'a>)>,
}

// `depth` is how many more levels of messages may open.
impl<'a> Printer<'a> {
    fn message(&mut self, table: &'static Table, message: &'a dyn Struct, depth: u32) -> Option<()> {
        if message.has_other() {
            self.binary.clear();
            message.encode(&mut self.binary);
            return transcode(self.options, self.schema, table, None, &self.binary, depth, self.out).ok();
        }
        let depth = depth.checked_sub(1)?;
        self.out.push(b'{');
        for field in &table.fields {
            let value = message.get(field.number);
            let is_default = match value {
                Ref::Absent if field.form == Form::Optional => continue,
                Ref::Absent => true,
                Ref::Bits(bits)
                    if field.form == Form::Implicit && field.kind.negative_zero() == Some(bits) =>
                {
                    return None;
                }
                Ref::Bits(0) | Ref::Bytes([]) => field.form == Form::Implicit,
                _ => false,
            };
            if is_default && !self.options.write_defaults {
                continue;
            }
            self.out.extend_from_slice(key(self.options, field));
            match value {
                Ref::Absent => {
                    self.out.extend_from_slice(if field.form == Form::Map { b"{}" } else { b"[]" })
                }
                Ref::List(list) => self.list(field, list, depth)?,
                Ref::Map(map) => self.map(field, map, depth)?,
                _ => self.value(field, value, depth)?,
            }
            self.out.push(b',');
        }
        close(b'}', self.out);
        Some(())
    }

    #[inline(always)]
    fn value(&mut self, field: &'static Field, value: Ref<'a>, depth: u32) -> Option<()> {
        match (value, &field.kind) {
            (Ref::Bytes(bytes), Kind::String) => text::string(bytes, self.out).ok(),
            (Ref::Bytes(bytes), _) => text::base64(bytes, self.out).ok(),
            (Ref::Message(message), Kind::Message(nested)) => self.message(nested.table(), message, depth),
            (Ref::Bits(bits), kind) => {
                number(self.options, kind, kind.encoded(bits), self.out);
                Some(())
            }
            _ => None,
        }
    }

    fn list(&mut self, field: &'static Field, list: &'a dyn List, depth: u32) -> Option<()> {
        self.out.push(b'[');
        for value in (0..).map(|index| list.element(index)).take_while(|value| !matches!(value, Ref::Absent))
        {
            self.value(field, value, depth)?;
            self.out.push(b',');
        }
        close(b']', self.out);
        Some(())
    }

    fn map(&mut self, field: &'static Field, map: &'a dyn Map, depth: u32) -> Option<()> {
        let ((key_field, value_field), first) = (field.entry()?, self.entries.len());
        let key = |key: Ref<'a>| match key {
            Ref::Bytes(text) => Key::Text(text),
            Ref::Bits(bits) => Key::new(&key_field.kind, key_field.kind.encoded(bits), &[]),
            _ => Key::Text(&[]),
        };
        map.entries(&mut self.entries);
        self.entries[first..].sort_unstable_by(|a, b| order(&key(a.0), &key(b.0)));
        self.out.push(b'{');
        for at in first..self.entries.len() {
            let (name, value) = self.entries[at];
            if matches!(value, Ref::Bits(bits) if value_field.kind.negative_zero() == Some(bits)) {
                return None;
            }
            key(name).write(self.out).ok()?;
            self.out.push(b':');
            self.value(value_field, value, depth)?;
            self.out.push(b',');
        }
        close(b'}', self.out);
        self.entries.truncate(first);
        Some(())
    }
}
