//! Single fields of a message, for a transport that carries a message in several parts.
//!
//! Each part is appended to the message's binary form, in which a later value overrides an earlier one.

use bytes::Bytes;
use procframe_schema::parse_setting_item;
use prost::encoding::{WireType, encode_key, encode_varint};
use prost_reflect::Value;

use super::{Json, JsonError, read, time, write};
use crate::codec::binary;
use crate::codec::table::{Field, Form, Kind, Table, WellKnownType};
use crate::{MessageType, Schema, Status};

/// The fields of one message type.
#[derive(Clone, Copy)]
pub(crate) struct Fields(&'static Table);

/// One field of a message type.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    table: &'static Table,
    index: usize,
}

/// What a field holds, or each element if it is a list.
#[derive(Clone, Copy)]
pub(crate) enum Content {
    /// A scalar, an enum, a time or a duration.
    Text,
    /// A wrapper of a scalar.
    Wrapper,
    Mask,
    /// `Struct`, `Value`, `ListValue` or `Any`.
    Json,
    Message(Fields),
    Map {
        key: Part,
        value: Part,
    },
}

impl Fields {
    pub fn of(ty: &MessageType) -> Result<Self, Status> {
        Table::of_type(ty).map(Self)
    }

    /// By either spelling.
    pub fn named(self, name: &str) -> Option<Part> {
        Some(Part { table: self.0, index: self.0.named(name)? })
    }

    pub fn numbered(self, number: u32) -> Option<Part> {
        Some(Part { table: self.0, index: self.0.numbered(number)? })
    }
}

impl PartialEq for Part {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.table, other.table) && self.index == other.index
    }
}

impl Part {
    fn field(self) -> &'static Field {
        &self.table.fields[self.index]
    }

    pub fn name(self) -> &'static str {
        &self.field().name
    }

    pub fn is_list(self) -> bool {
        matches!(self.field().form, Form::List | Form::Packed)
    }

    /// Those of its type, if that is a message of any kind.
    pub fn fields(self) -> Option<Fields> {
        match &self.field().kind {
            Kind::Message(nested) => Some(Fields(nested.table())),
            _ => None,
        }
    }

    pub fn is_message(self) -> bool {
        matches!(self.field().kind, Kind::Message(_))
    }

    /// Whether `other` is another member of this field's oneof.
    pub fn excludes(self, other: Self) -> bool {
        self != other && self.field().oneof.is_some() && self.field().oneof == other.field().oneof
    }

    pub fn content(self) -> Content {
        let Some(fields) = self.fields() else { return Content::Text };
        match (fields.0.well_known, fields.numbered(1).zip(fields.numbered(2))) {
            (None, Some((key, value))) if self.field().form == Form::Map => Content::Map { key, value },
            (None, _) => Content::Message(fields),
            (Some(WellKnownType::Timestamp | WellKnownType::Duration), _) => Content::Text,
            (Some(WellKnownType::FieldMask), _) => Content::Mask,
            (Some(WellKnownType::Transparent), _) if !matches!(fields.0.fields[0].kind, Kind::Message(_)) => {
                Content::Wrapper
            }
            (Some(_), _) => Content::Json,
        }
    }

    /// Appends the field with these bytes as its content. It must be a string, bytes or a message.
    pub fn write_bytes(self, content: &[u8], out: &mut Vec<u8>) {
        delimited(self.field().number, content, out);
    }

    /// Makes `out[start..]`, the binary form of a message, into this field.
    pub fn enclose(self, start: usize, out: &mut Vec<u8>) {
        let (field, end) = (self.field(), out.len());
        encode_key(field.number, field.wire, out);
        if field.wire == WireType::LengthDelimited {
            encode_varint((end - start) as u64, out);
        }
        let head = out.len() - end;
        out[start..].rotate_right(head);
        if field.wire == WireType::StartGroup {
            encode_key(field.number, WireType::EndGroup, out);
        }
    }

    /// Appends one value from its text. Fails with what would have been accepted.
    pub fn write_text(self, text: &str, out: &mut Vec<u8>) -> Result<(), String> {
        let (field, start) = (self.field(), out.len());
        let table = match &field.kind {
            Kind::String => {
                self.write_bytes(text.as_bytes(), out);
                return Ok(());
            }
            Kind::Message(nested) => nested.table(),
            _ => return self.write_scalar(text, out),
        };
        match table.well_known {
            Some(WellKnownType::Timestamp) => {
                let expected = "a time such as 2030-01-31T09:00:00Z, with a + written as %2B";
                write_time(time::parse_timestamp(text).ok_or(expected)?, out);
            }
            Some(WellKnownType::Duration) => {
                write_time(time::parse_duration(text).ok_or("a duration such as 1.5s")?, out);
            }
            Some(WellKnownType::FieldMask) => write_mask(text, out)?,
            Some(WellKnownType::Transparent) => Self { table, index: 0 }.write_text(text, out)?,
            _ => return Err(format!("the fields of a {}", table.name())),
        }
        self.enclose(start, out);
        Ok(())
    }

    fn write_scalar(self, text: &str, out: &mut Vec<u8>) -> Result<(), String> {
        let field = self.field();
        let signed = |value: i64| match field.kind {
            Kind::Integer(integer) if integer.zigzag => (value << 1 ^ value >> 63) as u64,
            _ => value as u64,
        };
        let kind = self.table.declared_kind(self.index);
        // The parser's own error has the command line's short names.
        let in_full = |expected| match kind.as_enum() {
            Some(ty) => {
                format!("one of {}", Vec::from_iter(ty.values().map(|it| it.name().to_owned())).join(", "))
            }
            None => expected,
        };
        let bits = match parse_setting_item(kind, text).map_err(in_full)? {
            Value::Bytes(bytes) => {
                self.write_bytes(&bytes, out);
                return Ok(());
            }
            Value::Bool(value) => value.into(),
            Value::I32(value) | Value::EnumNumber(value) => signed(value.into()),
            Value::I64(value) => signed(value),
            Value::U32(value) => value.into(),
            Value::U64(value) => value,
            Value::F32(value) => value.to_bits().into(),
            Value::F64(value) => value.to_bits(),
            _ => return Err("a scalar".to_owned()),
        };
        encode_key(field.number, field.wire, out);
        match field.wire {
            WireType::SixtyFourBit => out.extend_from_slice(&bits.to_le_bytes()),
            WireType::ThirtyTwoBit => out.extend_from_slice(&(bits as u32).to_le_bytes()),
            _ => encode_varint(bits, out),
        }
        Ok(())
    }

    /// The content of this string, bytes or message field in `message`, which prost has encoded.
    pub fn bytes_in(self, message: &Bytes) -> Bytes {
        let mut input = &message[..];
        let items = std::iter::from_fn(|| binary::item(&mut input));
        let found = items.filter(|item| item.number == self.field().number).last();
        found.map_or_else(Bytes::new, |item| message.slice_ref(item.bytes))
    }
}

fn delimited(number: u32, content: &[u8], out: &mut Vec<u8>) {
    encode_key(number, WireType::LengthDelimited, out);
    encode_varint(content.len() as u64, out);
    out.extend_from_slice(content);
}

fn write_time((seconds, nanos): (i64, i32), out: &mut Vec<u8>) {
    prost::encoding::int64::encode(1, &seconds, out);
    prost::encoding::int32::encode(2, &nanos, out);
}

/// A path is in JSON's spelling, or wholly in the schema's.
fn write_mask(text: &str, out: &mut Vec<u8>) -> Result<(), String> {
    for path in text.split(',').map(str::trim).filter(|path| !path.is_empty()) {
        let begins_word =
            |rest: &str| rest.starts_with(|c: char| c.is_ascii_lowercase() || c.is_ascii_digit());
        if path.contains('_')
            && (path.contains(|c: char| c.is_ascii_uppercase()) || !path.split('_').skip(1).all(begins_word))
        {
            return Err("field paths such as title,author.displayName".to_owned());
        }
        let snake = path.bytes().flat_map(|byte| {
            byte.is_ascii_uppercase().then_some(b'_').into_iter().chain([byte.to_ascii_lowercase()])
        });
        delimited(1, &Vec::from_iter(snake), out);
    }
    Ok(())
}

/// Each appends to `out`.
impl Json {
    /// Writes enums as numbers.
    pub(crate) const fn enum_numbers(mut self, numbers: bool) -> Self {
        self.enum_numbers = numbers;
        self
    }

    pub(crate) const fn ignores_unknown(self) -> bool {
        self.ignore_unknown
    }

    /// The binary form of a whole message.
    pub(crate) fn read_fields(
        self,
        schema: &Schema,
        fields: Fields,
        json: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), JsonError> {
        read::read(self, schema, fields.0, json, out)
    }

    /// The binary form of a message that has only `part`, whose value is `json`.
    pub(crate) fn read_part(
        self,
        schema: &Schema,
        part: Part,
        json: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), JsonError> {
        read::part::read(self, schema, part.table, part.index, json, out)
    }

    /// Gives `visit` the path of each leaf in `json`, which has been read without error as a message of
    /// `fields`, until that returns false. A leaf is anything but a message with some members.
    pub(crate) fn leaves(
        self,
        schema: &Schema,
        fields: Fields,
        json: &[u8],
        visit: &mut dyn FnMut(&str) -> bool,
    ) -> Result<(), JsonError> {
        read::part::leaves(self, schema, fields.0, json, visit)
    }

    /// The JSON value of `part` in the message `binary`: its default, if it is not set.
    pub(crate) fn write_part(
        self,
        schema: &Schema,
        part: Part,
        binary: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), Status> {
        write::write(self, schema, part.table, Some(part.index), binary, out).map_err(|error| {
            Status::internal(format!(
                "{}.{} cannot be written as JSON: {error}",
                part.table.name(),
                part.name()
            ))
        })
    }
}
