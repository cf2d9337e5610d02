//! A schema's comments, and the names that people see for its fields and types.

use heck::ToKebabCase as _;
use procframe_schema::{Options, map_entry};
use prost_reflect::{FieldDescriptor, FileDescriptor, Kind};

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

/// The `description` option, else the comment.
pub(crate) fn description(field: &FieldDescriptor) -> String {
    let given = Options::of_field(field, "procframe.options.v1.field").string("description");
    given.filter(|text| !text.is_empty()).unwrap_or_else(|| comment(&field.parent_file(), field.path()))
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
