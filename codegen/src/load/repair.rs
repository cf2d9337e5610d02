//! Repairs descriptors that protoc writes and prost or prost-reflect refuses. It edits their encoding,
//! because `prost_types` would drop custom options.

use std::collections::HashSet;

use procframe_schema::NAME_MARK;
use prost::Message;
use prost::encoding::{DecodeContext, WireType, bytes, decode_key, decode_varint, skip_field};
use prost_types::FieldDescriptorProto;

use super::text::{legacy, legacy_warning, without_crlf};

/// The fields of a `FileDescriptorProto` that can be read whatever its comments hold.
#[derive(Message)]
struct Header {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(string, tag = "12")]
    syntax: String,
}

/// The fields of a `DescriptorProto`, with only their names.
#[derive(Message)]
struct Fields {
    #[prost(message, repeated, tag = "2")]
    field: Vec<Names>,
}

#[derive(Message)]
struct Names {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(string, optional, tag = "10")]
    json_name: Option<String>,
}

/// Repairs the files of an encoded `CodeGeneratorRequest`, for the plugin's binary.
pub fn repair_request(request: &[u8]) -> Vec<u8> {
    let mut warnings = Vec::new();
    let repaired =
        edit(request, &[15], &mut |file| separate_field_names(&repair_comments(file, &mut warnings)));
    crate::error::warn(&warnings, false);
    repaired
}

/// protoc passes a comment's bytes through as they are in the file.
fn repair_comments(file: &[u8], warnings: &mut Vec<String>) -> Vec<u8> {
    let mut guessed = false;
    let mut comment = |text: &[u8]| {
        guessed |= str::from_utf8(text).is_err();
        legacy(&without_crlf(text)).into_bytes()
    };
    // `source_code_info`, its `location`s, and their three kinds of comment.
    let repaired = edit(file, &[9], &mut |info| {
        edit(info, &[1], &mut |location| edit(location, &[3, 4, 6], &mut comment))
    });
    if guessed {
        warnings.push(legacy_warning(&Header::decode(file).unwrap_or_default().name));
    }
    repaired
}

/// prost-reflect refuses two fields with one JSON name, which protoc allows in proto2: one gets its
/// own name as its JSON name. Outside proto2 it also refuses names that differ only in case and
/// underscores, as `username` and `user_name` do: one keeps its JSON name, and its name gets [`NAME_MARK`].
pub(super) fn separate_field_names(file: &[u8]) -> Vec<u8> {
    let is_proto2 = Header::decode(file).is_ok_and(|header| matches!(&*header.syntax, "" | "proto2"));
    edit(file, &[4], &mut |message| separate(message, is_proto2))
}

fn separate(message: &[u8], is_proto2: bool) -> Vec<u8> {
    let fields = Fields::decode(message).unwrap_or_default().field;
    let json_name = |field: &Names| field.json_name.clone().unwrap_or_else(|| camel_case(&field.name));
    // JSON finds a field by either name, so one whose two names are equal can best spare one.
    let (plain, others): (Vec<_>, Vec<_>) =
        fields.iter().enumerate().partition(|(_, field)| field.name == json_name(field));
    let mut changes = vec![FieldDescriptorProto::default(); fields.len()];
    let mut taken = HashSet::new();
    if is_proto2 {
        for (index, field) in plain.into_iter().chain(others) {
            if !taken.insert(json_name(field)) && json_name(field) == camel_case(&field.name) {
                changes[index].json_name = Some(field.name.clone());
            }
        }
    } else {
        let mut names = HashSet::new();
        // A name that is there twice is a mistake, which the pool reports.
        for (index, field) in others.into_iter().chain(plain).filter(|(_, field)| names.insert(&field.name)) {
            let mut name = field.name.clone();
            while !taken.insert(name.replace('_', "").to_ascii_lowercase()) {
                name.push(NAME_MARK);
            }
            if name != field.name {
                (changes[index].name, changes[index].json_name) = (Some(name), Some(json_name(field)));
            }
        }
    }
    // Appending a message merges it.
    let mut changes = changes.iter().map(Message::encode_to_vec);
    let message = edit(message, &[2], &mut |field| [field, &changes.next().unwrap_or_default()].concat());
    edit(&message, &[3], &mut |nested| separate(nested, is_proto2))
}

/// The file with its fields' own names, for reflection.
pub(crate) fn without_name_marks(file: &[u8]) -> Vec<u8> {
    fn restore(message: &[u8]) -> Vec<u8> {
        let mut trim = |name: &[u8]| String::from_utf8_lossy(name).trim_end_matches(NAME_MARK).into();
        edit(&edit(message, &[2], &mut |field| edit(field, &[1], &mut trim)), &[3], &mut restore)
    }
    edit(file, &[4], &mut restore)
}

/// A field's default JSON name.
fn camel_case(name: &str) -> String {
    let mut words = name.split('_');
    let first = words.next().unwrap_or_default().chars();
    let capitalized = words.flat_map(|word| {
        let mut letters = word.chars();
        letters.next().map(|letter| letter.to_ascii_uppercase()).into_iter().chain(letters)
    });
    first.chain(capitalized).collect()
}

/// Replaces the value of each length-delimited field that has one of `tags`. What is malformed stays
/// as it is, for the decoder to report.
fn edit(message: &[u8], tags: &[u32], change: &mut dyn FnMut(&[u8]) -> Vec<u8>) -> Vec<u8> {
    let mut attempt = || {
        let (mut rest, mut out) = (message, Vec::with_capacity(message.len()));
        while !rest.is_empty() {
            let start = rest;
            let (tag, wire_type) = decode_key(&mut rest).ok()?;
            if wire_type == WireType::LengthDelimited && tags.contains(&tag) {
                let length = usize::try_from(decode_varint(&mut rest).ok()?).ok()?;
                bytes::encode(tag, &change(rest.split_off(..length)?), &mut out);
            } else {
                skip_field(wire_type, tag, &mut rest, DecodeContext::default()).ok()?;
                out.extend_from_slice(&start[..start.len() - rest.len()]);
            }
        }
        Some(out)
    };
    attempt().unwrap_or_else(|| message.to_vec())
}
