//! What a schema says about its fields, in the words of help, `schema` and errors.

use heck::{ToKebabCase as _, ToShoutySnakeCase as _};
use prost_reflect::{
    DynamicMessage, EnumDescriptor, EnumValueDescriptor, FieldDescriptor, FileDescriptor, Kind,
    MessageDescriptor,
};

/// A message's fields in the order of their declaration; prost-reflect gives them by number.
pub(crate) fn fields(message: &MessageDescriptor) -> impl Iterator<Item = FieldDescriptor> {
    let declared = message.descriptor_proto().field.iter();
    declared.filter_map(|field| message.get_field(u32::try_from(field.number()).ok()?))
}

/// `log-level` for `log_level`.
pub(crate) fn flag_name(field: &FieldDescriptor) -> String {
    field.name().to_kebab_case()
}

/// The comment above a declaration, else the one after it, with each paragraph on one line.
pub(crate) fn comment(file: &FileDescriptor, path: &[i32]) -> String {
    // The generator sorts them by path.
    let location = file.file_descriptor_proto().source_code_info.as_ref().and_then(|info| {
        info.location.get(info.location.binary_search_by(|location| location.path[..].cmp(path)).ok()?)
    });
    let text = location.and_then(|at| at.leading_comments.as_ref().or(at.trailing_comments.as_ref()));
    let (mut out, mut gap) = (String::new(), "");
    for line in text.into_iter().flat_map(|text| text.lines()) {
        let line = line.strip_prefix(' ').unwrap_or(line).trim_end();
        if line.is_empty() {
            gap = if out.is_empty() { "" } else { "\n\n" };
        } else if !line.starts_with("buf:lint:") {
            // Lists and indented examples keep their lines.
            let own_line = gap == " " && ["  ", "\t", "- ", "* "].iter().any(|mark| line.starts_with(mark));
            out.extend([if own_line { "\n" } else { gap }, line]);
            gap = " ";
        }
    }
    out
}

/// One of procframe's field options, `config` or `field`, if the field has it.
pub(crate) fn option(field: &FieldDescriptor, name: &str) -> Option<DynamicMessage> {
    field.field_descriptor_proto().options.as_ref()?;
    let extension = field.parent_pool().get_extension_by_name(&format!("procframe.options.v1.{name}"))?;
    let options = field.options();
    options.has_extension(&extension).then(|| options.get_extension(&extension).as_message().cloned())?
}

/// A string member of an option, if it is set.
pub(crate) fn option_text(option: &DynamicMessage, name: &str) -> Option<String> {
    option.has_field_by_name(name).then(|| Some(option.get_field_by_name(name)?.as_str()?.to_owned()))?
}

/// The `description` option, else the comment.
pub(crate) fn description(field: &FieldDescriptor) -> String {
    let given = option(field, "field").and_then(|option| option_text(&option, "description"));
    given.filter(|text| !text.is_empty()).unwrap_or_else(|| comment(&field.parent_file(), field.path()))
}

pub(crate) fn is_deprecated(field: &FieldDescriptor) -> bool {
    field.field_descriptor_proto().options.as_ref().is_some_and(|options| options.deprecated())
}

/// A field's type as `schema` names it. The encodings of a number are one type.
pub(crate) fn type_name(field: &FieldDescriptor) -> String {
    match map_entry(field) {
        Some((key, value)) => format!("map<{},{}>", kind_name(&key.kind()), kind_name(&value.kind())),
        None => kind_name(&field.kind()).to_owned(),
    }
}

pub(crate) fn kind_name(kind: &Kind) -> &'static str {
    match kind {
        Kind::Double => "double",
        Kind::Float => "float",
        Kind::Int32 | Kind::Sint32 | Kind::Sfixed32 => "int32",
        Kind::Int64 | Kind::Sint64 | Kind::Sfixed64 => "int64",
        Kind::Uint32 | Kind::Fixed32 => "uint32",
        Kind::Uint64 | Kind::Fixed64 => "uint64",
        Kind::Bool => "bool",
        Kind::String => "string",
        Kind::Bytes => "bytes",
        Kind::Enum(_) => "enum",
        Kind::Message(_) => "message",
    }
}

/// The key and value fields of a map.
pub(crate) fn map_entry(field: &FieldDescriptor) -> Option<(FieldDescriptor, FieldDescriptor)> {
    let kind = field.kind();
    let entry = kind.as_message().filter(|_| field.is_map())?;
    Some((entry.map_entry_key_field(), entry.map_entry_value_field()))
}

/// `in_review` for `PR_STATE_IN_REVIEW` of `PRState`.
pub(crate) fn short_name(value: &EnumValueDescriptor) -> String {
    let prefix = value.parent_enum().name().to_shouty_snake_case() + "_";
    let name = value.name().to_ascii_uppercase();
    name.strip_prefix(&prefix).filter(|rest| !rest.is_empty()).unwrap_or(&name).to_ascii_lowercase()
}

/// The values that help lists: all but zero.
pub(crate) fn listed_values(ty: &EnumDescriptor) -> impl Iterator<Item = EnumValueDescriptor> {
    ty.values().filter(|value| value.number() != 0)
}

/// The messages to which ProtoJSON gives a form other than an object of their fields.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum WellKnown {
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

pub(crate) fn well_known(message: &MessageDescriptor) -> Option<WellKnown> {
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
pub(crate) fn unwrapped(kind: Kind) -> Kind {
    match kind.as_message().and_then(well_known) {
        Some(WellKnown::Wrapper(value)) => value.kind(),
        _ => kind,
    }
}

/// The message of this kind, if JSON writes it as an object of its fields.
pub(crate) fn plain_message(kind: Kind) -> Option<MessageDescriptor> {
    kind.as_message().filter(|message| !message.is_map_entry() && well_known(message).is_none()).cloned()
}
