//! The forms that ProtoJSON gives a single value.

use prost_reflect::{EnumDescriptor, FieldDescriptor, Kind, MessageDescriptor};

#[derive(Clone)]
pub(super) enum Form {
    String,
    Bytes,
    Bool,
    Int32,
    Uint32,
    Int64,
    Uint64,
    Float,
    Double,
    Enum(EnumDescriptor),
    Null,
    Timestamp,
    Duration,
    FieldMask,
    Struct,
    Value,
    ListValue,
    Any,
    Empty,
    /// An object of its fields.
    Message(MessageDescriptor),
}

impl Form {
    pub fn of(kind: Kind) -> Self {
        match kind {
            Kind::String => Form::String,
            Kind::Bytes => Form::Bytes,
            Kind::Bool => Form::Bool,
            Kind::Int32 | Kind::Sint32 | Kind::Sfixed32 => Form::Int32,
            Kind::Uint32 | Kind::Fixed32 => Form::Uint32,
            Kind::Int64 | Kind::Sint64 | Kind::Sfixed64 => Form::Int64,
            Kind::Uint64 | Kind::Fixed64 => Form::Uint64,
            Kind::Float => Form::Float,
            Kind::Double => Form::Double,
            Kind::Enum(enumeration) if enumeration.full_name() == "google.protobuf.NullValue" => Form::Null,
            Kind::Enum(enumeration) => Form::Enum(enumeration),
            Kind::Message(message) => {
                match message.full_name().strip_prefix("google.protobuf.").unwrap_or_default() {
                    "Timestamp" => Form::Timestamp,
                    "Duration" => Form::Duration,
                    "FieldMask" => Form::FieldMask,
                    "Struct" => Form::Struct,
                    "Value" => Form::Value,
                    "ListValue" => Form::ListValue,
                    "Any" => Form::Any,
                    "Empty" => Form::Empty,
                    "StringValue" => Form::String,
                    "BytesValue" => Form::Bytes,
                    "BoolValue" => Form::Bool,
                    "Int32Value" => Form::Int32,
                    "UInt32Value" => Form::Uint32,
                    "Int64Value" => Form::Int64,
                    "UInt64Value" => Form::Uint64,
                    "FloatValue" => Form::Float,
                    "DoubleValue" => Form::Double,
                    _ => Form::Message(message),
                }
            }
        }
    }

    /// The form of a field's value, of a list's items, or of a map's values.
    pub fn of_field(field: &FieldDescriptor) -> Self {
        match field.kind() {
            Kind::Message(entry) if field.is_map() => Self::of(entry.map_entry_value_field().kind()),
            kind => Self::of(kind),
        }
    }
}

/// A message's fields in the order of their declaration; prost-reflect gives them by number.
pub(super) fn fields(message: &MessageDescriptor) -> Vec<FieldDescriptor> {
    let mut fields = Vec::from_iter(message.fields());
    fields.sort_by(|a, b| a.path().cmp(b.path()));
    fields
}
