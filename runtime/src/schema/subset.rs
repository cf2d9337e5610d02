//! The descriptor of one message and of what it holds, without the rest of the schema.
//!
//! Building a whole pool would be most of a command's start-up, and grows with the schema. A subset
//! has no comments, and of the options only `config`, so help and interceptors use the whole pool.

use std::sync::Mutex;

use bytes::Bytes;
use prost::Message;
use prost_reflect::{DescriptorPool, MessageDescriptor};
use prost_types::descriptor_proto::ExtensionRange;
use prost_types::{DescriptorProto, FieldDescriptorProto};

use crate::support::sync::lock;
use crate::{MessageType, Schema, Status};

const CONFIG_OPTIONS: &str = "procframe.options.v1.ConfigFieldOptions";

/// Each pool has a schema, and returns whether it can read `config` options.
static POOLS: Mutex<Vec<(&'static Schema, bool, DescriptorPool)>> = Mutex::new(Vec::new());

/// The same descriptor every time, so that its fields fit the messages made from it.
pub(crate) fn of(ty: &MessageType) -> Result<MessageDescriptor, Status> {
    find(ty, false)
}

/// As [`of`], with the `config` options of the fields.
pub(crate) fn of_config(ty: &MessageType) -> Result<MessageDescriptor, Status> {
    find(ty, true)
}

fn find(ty: &MessageType, config: bool) -> Result<MessageDescriptor, Status> {
    let mut pools = lock(&POOLS);
    let mut known = pools.iter().filter(|it| std::ptr::eq(it.0, ty.schema()) && it.1 == config);
    if let Some(message) = known.find_map(|(.., pool)| pool.get_message_by_name(ty.name())) {
        return Ok(message);
    }
    // What cannot be cut out, such as a message that declares an extension, comes from the whole pool.
    let subset = build(ty.schema().lowered(), ty.name(), config);
    let message = subset.map_or_else(|| ty.resolve().cloned(), Ok)?;
    pools.push((ty.schema(), config, message.parent_pool().clone()));
    Ok(message)
}

/// `FileDescriptorSet`, with what is inside the files left encoded.
#[derive(Message)]
struct Set {
    #[prost(message, repeated, tag = "1")]
    files: Vec<File>,
}

#[derive(Message)]
struct File {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(string, optional, tag = "2")]
    package: Option<String>,
    #[prost(string, repeated, tag = "3")]
    imports: Vec<String>,
    #[prost(bytes = "bytes", repeated, tag = "4")]
    messages: Vec<Bytes>,
    #[prost(bytes = "bytes", repeated, tag = "5")]
    enums: Vec<Bytes>,
    #[prost(bytes = "bytes", repeated, tag = "7")]
    extensions: Vec<Bytes>,
    #[prost(string, optional, tag = "12")]
    syntax: Option<String>,
}

impl File {
    /// The name of the top-level declaration that is or holds `full_name`, if this file's package could.
    fn top_level<'a>(&self, full_name: &'a str) -> Option<&'a str> {
        let inner = match self.package() {
            "" => full_name,
            package => full_name.strip_prefix(package)?.strip_prefix('.')?,
        };
        inner.split('.').next()
    }

    fn declares(&self, message: &str) -> bool {
        self.top_level(message).is_some_and(|top| self.messages.iter().any(|it| is_named(it, top)))
    }
}

/// Whether an encoded declaration has this name, which every encoder writes first.
fn is_named(declaration: &[u8], name: &str) -> bool {
    matches!(declaration, [0x0a, length, rest @ ..] if usize::from(*length) == name.len() && rest.starts_with(name.as_bytes()))
}

fn build(encoded: &'static [u8], name: &str, config: bool) -> Option<MessageDescriptor> {
    let whole = Set::decode(Bytes::from_static(encoded)).ok()?.files;
    let empty = |file: &File| File {
        name: file.name.clone(),
        package: file.package.clone(),
        syntax: file.syntax.clone(),
        ..File::default()
    };
    let mut kept: Vec<_> = whole.iter().map(empty).collect();

    let mut wanted = vec![name.to_owned()];
    wanted.extend(config.then(|| CONFIG_OPTIONS.to_owned()));
    while let Some(name) = wanted.pop() {
        for (file, kept) in whole.iter().zip(&mut kept) {
            let Some(top) = file.top_level(name.trim_start_matches('.')) else { continue };
            let named = |all: &[Bytes]| all.iter().find(|declaration| is_named(declaration, top)).cloned();
            if named(&kept.messages).or_else(|| named(&kept.enums)).is_some() {
                break;
            }
            kept.enums.extend(named(&file.enums));
            if let Some(message) = named(&file.messages) {
                references(DescriptorProto::decode(message.clone()).ok()?, &mut wanted);
                kept.messages.push(message);
            }
        }
    }
    if config {
        keep_config_option(&whole, &mut kept)?;
    }
    kept.insert(0, placeholder_options(&kept));

    // A file's imports come before it, and it may have had one through a file that is now left out.
    kept.retain(|file| !file.messages.is_empty() || !file.enums.is_empty());
    for index in 0..kept.len() {
        kept[index].imports = kept[..index].iter().map(|file| file.name.clone()).collect();
    }
    DescriptorPool::decode(&*Set { files: kept }.encode_to_vec()).ok()?.get_message_by_name(name)
}

/// Adds the names of the types that `message` and those nested in it use.
fn references(message: DescriptorProto, names: &mut Vec<String>) {
    names.extend(message.field.into_iter().filter_map(|field| field.type_name));
    message.nested_type.into_iter().for_each(|nested| references(nested, names));
}

fn keep_config_option(whole: &[File], kept: &mut [File]) -> Option<()> {
    let index = kept.iter().position(|file| file.declares(CONFIG_OPTIONS))?;
    let is_config =
        |it: &&Bytes| FieldDescriptorProto::decode(&it[..]).is_ok_and(|field| field.name() == "config");
    kept[index].extensions.push(whole[index].extensions.iter().find(is_config)?.clone());
    Some(())
}

/// Option messages with no fields. Where a pool lacks one, prost-reflect builds a pool of all the
/// well-known types to find it, and the real ones would draw in most of their file.
fn placeholder_options(kept: &[File]) -> File {
    let names =
        ["Message", "Field", "Oneof", "ExtensionRange", "Enum", "EnumValue"].map(|of| format!("{of}Options"));
    let missing = |name: &String| {
        let full_name = format!("google.protobuf.{name}");
        !kept.iter().any(|file| file.declares(&full_name))
    };
    let messages = names.into_iter().filter(missing).map(|name| {
        let extension_range = vec![ExtensionRange { start: Some(1000), end: Some(1 << 29), options: None }];
        DescriptorProto { name: Some(name), extension_range, ..DescriptorProto::default() }
            .encode_to_vec()
            .into()
    });
    let package = Some("google.protobuf".to_owned());
    File { name: "stand-ins".to_owned(), package, messages: messages.collect(), ..File::default() }
}

#[cfg(test)]
mod tests {
    use prost_types::FileDescriptorSet;

    use super::*;

    #[test]
    fn a_subset_has_what_its_message_needs_and_no_more() {
        let whole = DescriptorPool::global();
        let file = whole.file_descriptor_protos().cloned().collect();
        let encoded = FileDescriptorSet { file }.encode_to_vec().leak();
        for message in whole.all_messages() {
            let subset = build(encoded, message.full_name(), false).unwrap_or_else(|| panic!("{message:?}"));
            assert_eq!(subset.descriptor_proto(), message.descriptor_proto());
        }
        let subset = build(encoded, "google.protobuf.EnumValue", false).unwrap();
        let mut names: Vec<_> = subset.parent_pool().all_messages().map(|it| it.name().to_owned()).collect();
        names.retain(|name| !name.ends_with("Options"));
        names.sort();
        assert_eq!(names, ["Any", "EnumValue", "Option"]);
    }
}
