//! The fields of a message, the values of an enum, and the well-known types.

use heck::ToShoutySnakeCase as _;
use prost_reflect::{
    EnumDescriptor, EnumValueDescriptor, FieldDescriptor, Kind, MessageDescriptor, OneofDescriptor,
};

/// prost-reflect refuses fields whose names differ only in case and underscores, so the generator adds this to
/// one of them. It has no width and is no letter, so names in Rust and on the command line lose it.
pub const NAME_MARK: char = '\u{200b}';

/// A field's name as the schema has it, without any [`NAME_MARK`].
pub fn field_name(field: &FieldDescriptor) -> &str {
    field.name().trim_end_matches(NAME_MARK)
}

/// A message's fields in the order of their declaration; prost-reflect gives them by number.
pub fn fields(message: &MessageDescriptor) -> impl Iterator<Item = FieldDescriptor> {
    let declared = message.descriptor_proto().field.iter();
    declared.filter_map(|field| message.get_field(u32::try_from(field.number()).ok()?))
}

/// An enum's values in the order of their declaration; prost-reflect gives them by number.
pub fn values(enumeration: &EnumDescriptor) -> Vec<EnumValueDescriptor> {
    let mut values = Vec::from_iter(enumeration.values());
    values.sort_by(|a, b| a.path().cmp(b.path()));
    values
}

/// The oneof that a field was declared in. A proto3 `optional` field has one only in its descriptor.
pub fn declared_oneof(field: &FieldDescriptor) -> Option<OneofDescriptor> {
    field.containing_oneof().filter(|oneof| !oneof.is_synthetic())
}

pub fn is_deprecated(field: &FieldDescriptor) -> bool {
    field.field_descriptor_proto().options.as_ref().is_some_and(|options| options.deprecated())
}

/// The key and value fields of a map.
pub fn map_entry(field: &FieldDescriptor) -> Option<(FieldDescriptor, FieldDescriptor)> {
    let kind = field.kind();
    let entry = kind.as_message().filter(|_| field.is_map())?;
    Some((entry.map_entry_key_field(), entry.map_entry_value_field()))
}

/// `in_review` for `PR_STATE_IN_REVIEW` of `PRState`.
pub fn short_name(value: &EnumValueDescriptor) -> String {
    let prefix = value.parent_enum().name().to_shouty_snake_case() + "_";
    let name = value.name().to_ascii_uppercase();
    name.strip_prefix(&prefix).filter(|rest| !rest.is_empty()).unwrap_or(&name).to_ascii_lowercase()
}

/// The values that help lists: all but zero.
pub fn listed_values(ty: &EnumDescriptor) -> impl Iterator<Item = EnumValueDescriptor> {
    ty.values().filter(|value| value.number() != 0)
}

/// The messages to which ProtoJSON gives a form other than an object of their fields.
#[derive(Clone, Debug, PartialEq)]
pub enum WellKnown {
    Timestamp,
    Duration,
    FieldMask,
    /// With its `value` field.
    Wrapper(FieldDescriptor),
    Struct,
    List,
    Value,
    Any,
}

pub fn well_known(message: &MessageDescriptor) -> Option<WellKnown> {
    Some(match message.full_name().strip_prefix("google.protobuf.")? {
        "Timestamp" => WellKnown::Timestamp,
        "Duration" => WellKnown::Duration,
        "FieldMask" => WellKnown::FieldMask,
        "Struct" => WellKnown::Struct,
        "ListValue" => WellKnown::List,
        "Value" => WellKnown::Value,
        "Any" => WellKnown::Any,
        "DoubleValue" | "FloatValue" | "Int64Value" | "UInt64Value" | "Int32Value" | "UInt32Value"
        | "BoolValue" | "StringValue" | "BytesValue" => WellKnown::Wrapper(message.get_field(1)?),
        _ => return None,
    })
}

/// What a wrapper holds; any other kind as it is.
pub fn unwrapped(kind: Kind) -> Kind {
    match kind.as_message().and_then(well_known) {
        Some(WellKnown::Wrapper(value)) => value.kind(),
        _ => kind,
    }
}

/// The message of this kind, if JSON writes it as an object of its fields.
pub fn plain_message(kind: Kind) -> Option<MessageDescriptor> {
    kind.as_message().filter(|message| !message.is_map_entry() && well_known(message).is_none()).cloned()
}
