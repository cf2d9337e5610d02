//! Refuses an option whose path matches nothing, which prost would pass over in silence.

use prost_reflect::FileDescriptor;

use crate::error::Diagnostics;
use crate::input::{Input, enums, messages};
use crate::settings::{Settings, Target};

pub(super) fn check(input: &Input, settings: &Settings, diagnostics: &mut Diagnostics) {
    let plain = [("bytes", &settings.bytes), ("btree_map", &settings.btree_maps), ("boxed", &settings.boxed)];
    let plain =
        plain.into_iter().flat_map(|(option, paths)| paths.iter().map(move |path| (option, path, true)));
    let attributes = settings.attributes.iter().map(|(target, path, _)| match target {
        Target::Type => ("type_attribute", path, false),
        Target::Message => ("message_attribute", path, false),
        Target::Enum => ("enum_attribute", path, false),
        Target::Field => ("field_attribute", path, true),
    });
    for (option, path, of_fields) in plain.chain(attributes).filter(|(_, path, _)| *path != ".") {
        let (what, names): (_, fn(&FileDescriptor) -> Vec<String>) =
            if of_fields { ("field", fields) } else { ("message, enum or oneof", types) };
        let any = |path: &str| input.used.iter().flat_map(names).any(|name| matches(path, &name));
        if !any(path) {
            let fix = match format!(".{path}") {
                rooted if any(&rooted) => format!("write `{rooted}`"),
                _ => "write `.`, a full name with a leading dot, or the end of a name".to_owned(),
            };
            diagnostics.add(&format!("option {option}={path}"), format_args!("no {what} matches it: {fix}"));
        }
    }
    // The well-known types count as imported, since `google.protobuf.Empty` may be the next edit.
    for (path, _) in settings.extern_paths.iter().filter(|(path, _)| !path.starts_with(".google.protobuf")) {
        let mut names = input.pool.files().flat_map(|file| types(&file));
        if !names.any(|name| matches(path, &name)) {
            diagnostics.add(
                &format!("option extern_path={path}"),
                "no file, imports included, has this package or type: correct the name, or remove the option",
            );
        }
    }
}

/// prost's rule. `name` has a leading dot.
fn matches(path: &str, name: &str) -> bool {
    if path.starts_with('.') {
        name.strip_prefix(path).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    } else {
        name.strip_suffix(path).is_some_and(|rest| rest.ends_with('.'))
    }
}

fn types(file: &FileDescriptor) -> Vec<String> {
    let mut names =
        Vec::from_iter(enums(file).iter().map(|enumeration| format!(".{}", enumeration.full_name())));
    for message in messages(file) {
        names.push(format!(".{}", message.full_name()));
        names.extend(message.oneofs().map(|oneof| format!(".{}", oneof.full_name())));
    }
    names
}

/// Fields and variants. prost has a oneof's member under two names, and an enum's value inside its enum.
fn fields(file: &FileDescriptor) -> Vec<String> {
    let mut names = Vec::new();
    for message in messages(file) {
        names.extend(message.fields().map(|field| format!(".{}", field.full_name())));
        for oneof in message.oneofs() {
            names.push(format!(".{}", oneof.full_name()));
            names.extend(oneof.fields().map(|field| format!(".{}.{}", oneof.full_name(), field.name())));
        }
    }
    for enumeration in enums(file) {
        names.extend(
            enumeration.values().map(|value| format!(".{}.{}", enumeration.full_name(), value.name())),
        );
    }
    names
}
