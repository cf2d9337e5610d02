//! Refuses an option whose path matches nothing, which prost would pass over in silence.

use std::cell::LazyCell;
use std::collections::HashSet;

use prost_reflect::FileDescriptor;

use crate::error::Diagnostics;
use crate::input::{Input, enums, messages};
use crate::settings::{Settings, Target, UNKNOWN_FIELDS, any_matches};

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
    let generated = || {
        let all = input.used.iter().flat_map(messages);
        all.filter(|it| !it.is_map_entry() && !settings.is_extern(it.full_name()))
    };
    let of_message = LazyCell::new(|| matching(generated().map(|it| format!(".{}", it.full_name()))));
    for path in settings.keep_unknown_fields.iter().filter(|it| *it != "." && !of_message.contains(*it)) {
        diagnostics.add(
            &format!("option keep_unknown_fields={path}"),
            "no generated message matches it: write `.`, a full name with a leading dot, or the end of a name",
        );
    }
    let of_added = LazyCell::new(|| {
        let kept = generated().filter(|it| any_matches(&settings.keep_unknown_fields, it.full_name()));
        matching(kept.map(|it| format!(".{}.{UNKNOWN_FIELDS}", it.full_name())))
    });
    let attributes = attributes.filter(|(option, path, _)| {
        !(*option == "field_attribute" && path.ends_with(UNKNOWN_FIELDS) && of_added.contains(*path))
    });
    let of_field = LazyCell::new(|| matching(input.used.iter().flat_map(fields)));
    let of_type = LazyCell::new(|| matching(input.used.iter().flat_map(types)));
    for (option, path, of_fields) in plain.chain(attributes).filter(|(_, path, _)| *path != ".") {
        let (what, valid) =
            if of_fields { ("field", &*of_field) } else { ("message, enum or oneof", &*of_type) };
        if !valid.contains(path) {
            let fix = match format!(".{path}") {
                rooted if valid.contains(&rooted) => format!("write `{rooted}`"),
                _ => "write `.`, a full name with a leading dot, or the end of a name".to_owned(),
            };
            diagnostics.add(&format!("option {option}={path}"), format_args!("no {what} matches it: {fix}"));
        }
    }
    let imported = LazyCell::new(|| matching(input.pool.files().flat_map(|file| types(&file))));
    // The well-known types count as imported, since `google.protobuf.Empty` may be the next edit.
    for (path, _) in settings.extern_paths.iter().filter(|(path, _)| !path.starts_with(".google.protobuf")) {
        if !imported.contains(path) {
            diagnostics.add(
                &format!("option extern_path={path}"),
                "no file, imports included, has this package or type: correct the name, or remove the option",
            );
        }
    }
}

/// Every path that matches one of `names`, which have a leading dot. By prost's rule, that is a name
/// or its start, with the dot, or its end without one.
fn matching(names: impl Iterator<Item = String>) -> HashSet<String> {
    let mut paths = HashSet::new();
    for name in names {
        let parts = name.match_indices('.').flat_map(|(dot, _)| [&name[..dot], &name[dot + 1..]]);
        paths.extend(parts.filter(|part| !part.is_empty()).map(str::to_owned));
        paths.insert(name);
    }
    paths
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
