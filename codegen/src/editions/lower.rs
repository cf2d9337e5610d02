//! Rewrites a file that has an edition as proto2, or as proto3 if it has a field with implicit presence, which
//! proto2 cannot express.
//!
//! The result is for prost alone: protoc would refuse a required field or a group in proto3. No declaration
//! moves, so the paths in the source info still hold.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;

use prost::{DecodeError, Message as _};
use prost_reflect::{DescriptorPool, DynamicMessage, ReflectMessage as _, Value};
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{EnumDescriptorProto, FieldDescriptorProto, FieldOptions, FileDescriptorProto};

use super::SUPPORTED;
use super::descriptor::{Features, Field, File, MessageType};
use crate::{Error, Result};

/// Who reads the lowered file. In proto3, a required scalar has presence for prost-reflect only if it is marked
/// `proto3_optional`, and with that mark prost-build writes code that does not compile.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reader {
    Generator,
    Runtime,
}

/// A list of declarations: its name and its number in `descriptor.proto`.
type List = (&'static str, i32);

const FILE_MESSAGES: List = ("message_type", 4);
const FILE_ENUMS: List = ("enum_type", 5);
const FILE_EXTENSIONS: List = ("extension", 7);
const FIELDS: List = ("field", 2);
const NESTED_MESSAGES: List = ("nested_type", 3);
const NESTED_ENUMS: List = ("enum_type", 4);
const NESTED_EXTENSIONS: List = ("extension", 6);

/// One step on the way from a file to a declaration.
type Step = (List, usize);

fn child(path: &[Step], list: List, index: usize) -> Vec<Step> {
    [path, &[(list, index)]].concat()
}

/// Lowers an encoded `FileDescriptorProto`. `pool` has its imports, and `paths` says where files were read.
pub(crate) fn lower(
    encoded: &[u8],
    reader: Reader,
    pool: &DescriptorPool,
    paths: &BTreeMap<String, PathBuf>,
) -> Result<Vec<u8>> {
    let file = File::decode(encoded).map_err(unreadable)?;
    let shown = paths.get(&file.name).map_or(file.name.clone(), |path| path.display().to_string());
    if !SUPPORTED.contains(&file.edition) {
        // Compilers file the statement under the field `syntax` or the field `edition`.
        let place = position(&file, &[14]).or_else(|| position(&file, &[12])).unwrap_or_default();
        return Err(Error::new(format!(
            "{shown}{place}: this edition is not supported: write `edition = \"2023\";` or `edition = \"2024\";`"
        )));
    }

    let plan = Plan::of(&file);
    let proto3 = plan.fields.iter().any(|field| field.presence == Presence::Implicit);
    if let Some((path, message)) = plan.refusals.first().or(plan.proto3_refusals.first().filter(|_| proto3)) {
        let path = Vec::from_iter(path.iter().flat_map(|&((_, number), index)| [number, index as i32]));
        return Err(Error::new(format!("{shown}{}: {message}", position(&file, &path).unwrap_or_default())));
    }

    // A dynamic message keeps the custom options, and each change is merged into it.
    let mut lowered =
        DynamicMessage::decode(FileDescriptorProto::default().descriptor(), encoded).map_err(unreadable)?;
    for field in &plan.fields {
        let declaration = field.path.iter().try_fold(&mut lowered, |parent, &((list, _), index)| {
            parent.get_field_by_name_mut(list).and_then(Value::as_list_mut)?.get_mut(index)?.as_message_mut()
        });
        if let Some(declaration) = declaration {
            declaration.transcode_from(&field.changes(proto3, reader)).map_err(unreadable)?;
        }
    }
    // `import option` becomes a plain import, which is how the options' declarations reach the runtime.
    let option_imports = file.option_dependency.iter().filter(|name| pool.get_file_by_name(name).is_some());
    let changes = FileDescriptorProto {
        syntax: Some(if proto3 { "proto3" } else { "proto2" }.to_owned()),
        dependency: option_imports.cloned().collect(),
        ..FileDescriptorProto::default()
    };
    lowered.transcode_from(&changes).map_err(unreadable)?;
    Ok(lowered.encode_to_vec())
}

/// `:line:column` of the declaration at `path`.
fn position(file: &File, path: &[i32]) -> Option<String> {
    let location = file.source_code_info.location.iter().find(|location| location.path == path)?;
    let [line, column, ..] = location.span[..] else { return None };
    Some(format!(":{}:{}", i64::from(line) + 1, i64::from(column) + 1))
}

fn unreadable(error: DecodeError) -> Error {
    Error::new(format!("the input is not a file descriptor: {error}"))
}

#[derive(Clone, Copy, PartialEq)]
enum Presence {
    Explicit,
    Implicit,
    Required,
    /// No feature decides it: a list, a member of a oneof, or an extension.
    Fixed,
}

/// A field, with its features resolved.
struct Resolved {
    path: Vec<Step>,
    presence: Presence,
    /// For a list of numbers, bools or enums.
    packed: Option<bool>,
    is_message: bool,
    is_delimited: bool,
}

impl Resolved {
    fn new(field: &Field, path: Vec<Step>, parent: Features) -> Self {
        let features = field.options.features.inherit(parent);
        let (is_list, is_message) = (field.label() == Label::Repeated, field.r#type() == Type::Message);
        let is_packable = !matches!(field.r#type(), Type::String | Type::Bytes | Type::Message | Type::Group);
        let presence = match () {
            () if is_list || field.oneof_index.is_some() || field.extendee.is_some() => Presence::Fixed,
            () if features.is_legacy_required() => Presence::Required,
            () if features.is_implicit() && !is_message => Presence::Implicit,
            () => Presence::Explicit,
        };
        let packed = (is_list && is_packable).then_some(!features.is_expanded());
        Self { path, presence, packed, is_message, is_delimited: is_message && features.is_delimited() }
    }

    /// What to merge into the field's descriptor.
    fn changes(&self, proto3: bool, reader: Reader) -> FieldDescriptorProto {
        // Neither reader needs the oneof that protoc makes up for a proto3 `optional` field.
        let optional = match self.presence {
            Presence::Explicit => !self.is_message || self.is_delimited,
            Presence::Required => reader == Reader::Runtime,
            Presence::Implicit | Presence::Fixed => false,
        };
        FieldDescriptorProto {
            label: (self.presence == Presence::Required).then_some(Label::Required.into()),
            r#type: self.is_delimited.then_some(Type::Group.into()),
            proto3_optional: (proto3 && optional).then_some(true),
            options: self
                .packed
                .map(|packed| FieldOptions { packed: Some(packed), ..FieldOptions::default() }),
            ..FieldDescriptorProto::default()
        }
    }
}

#[derive(Default)]
struct Plan {
    fields: Vec<Resolved>,
    refusals: Vec<(Vec<Step>, String)>,
    /// What prost-reflect refuses in proto3 alone.
    proto3_refusals: Vec<(Vec<Step>, String)>,
}

impl Plan {
    fn of(file: &File) -> Self {
        let (mut plan, features) = (Self::default(), file.options.features);
        let scope = if file.package.is_empty() { String::new() } else { format!(".{}", file.package) };
        for (index, message) in file.message_type.iter().enumerate() {
            plan.add_message(message, &scope, &[(FILE_MESSAGES, index)], features);
        }
        plan.add_extensions(&file.extension, &[], FILE_EXTENSIONS, features);
        plan.check_enums(&file.enum_type, &[], FILE_ENUMS);
        plan
    }

    fn add_message(&mut self, message: &MessageType, scope: &str, path: &[Step], parent: Features) {
        let (name, features) =
            (format!("{scope}.{}", message.name), message.options.features.inherit(parent));
        // A map is encoded in one way, whatever the features say.
        let mut map_entries = HashSet::new();
        for (index, nested) in message.nested_type.iter().enumerate() {
            if nested.options.map_entry {
                map_entries.insert(format!("{name}.{}", nested.name));
            } else {
                self.add_message(nested, &name, &child(path, NESTED_MESSAGES, index), features);
            }
        }
        for (index, field) in message.field.iter().enumerate() {
            if !map_entries.contains(&field.type_name) {
                let oneof = field.oneof_index.and_then(|index| message.oneof_decl.get(index as usize));
                let parent = oneof.map_or(features, |oneof| oneof.options.features.inherit(features));
                self.fields.push(Resolved::new(field, child(path, FIELDS, index), parent));
            }
        }
        self.add_extensions(&message.extension, path, NESTED_EXTENSIONS, features);
        self.check_enums(&message.enum_type, path, NESTED_ENUMS);
        self.check_names(&message.field, path);
    }

    fn add_extensions(&mut self, extensions: &[Field], path: &[Step], list: List, features: Features) {
        for (index, extension) in extensions.iter().enumerate() {
            self.fields.push(Resolved::new(extension, child(path, list, index), features));
        }
    }

    fn check_enums(&mut self, enums: &[EnumDescriptorProto], path: &[Step], list: List) {
        for (index, enumeration) in enums.iter().enumerate() {
            if enumeration.value.first().is_some_and(|first| first.number() != 0) {
                let message = format!(
                    "the closed enum {} does not start at zero, which prost cannot describe in a file that has \
                     a field with implicit presence: move the enum to another file, or start it with a value \
                     of zero",
                    enumeration.name()
                );
                self.proto3_refusals.push((child(path, list, index), message));
            }
        }
    }

    fn check_names(&mut self, fields: &[Field], path: &[Step]) {
        let (mut json_names, mut folded_names) = (HashMap::new(), HashMap::new());
        for (index, field) in fields.iter().enumerate() {
            let name = &field.name;
            if let Some(json_name) = &field.json_name
                && let Some(other) = json_names.insert(json_name, name)
            {
                let message = format!(
                    "the fields {other} and {name} have the same JSON name, {json_name:?}: give one of them \
                     another `json_name`"
                );
                self.refusals.push((child(path, FIELDS, index), message));
            }
            if let Some(other) = folded_names.insert(name.replace('_', "").to_ascii_lowercase(), name) {
                let message = format!(
                    "the fields {other} and {name} differ only in case and underscores, which prost cannot \
                     describe in a file that has a field with implicit presence: rename one of them"
                );
                self.proto3_refusals.push((child(path, FIELDS, index), message));
            }
        }
    }
}
