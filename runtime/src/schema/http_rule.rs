//! A method's `google.api.http` bindings. The generator checks them too, so they are read by `procframe-schema`.

pub(crate) use procframe_schema::binding::*;
pub(crate) use procframe_schema::template::*;
use prost_reflect::MethodDescriptor;

/// The file of a method's bindings, with the line and the column, which the generator keeps if one has a
/// mistake.
pub(crate) fn place(method: &MethodDescriptor) -> String {
    let (file, path) = (method.parent_file(), option_path(method));
    let mut locations = file.file_descriptor_proto().source_code_info.iter().flat_map(|info| &info.location);
    match locations.find(|location| location.path == path).map(|location| &location.span[..]) {
        Some(&[line, column, ..]) => {
            format!("{}:{}:{}", file.name(), i64::from(line) + 1, i64::from(column) + 1)
        }
        _ => file.name().to_owned(),
    }
}

/// False if no method of the schema can have a binding. It decodes nothing.
pub(crate) fn may_have_bindings(schema: &crate::Schema) -> bool {
    schema.mentions(".google.api.HttpRule")
}
