//! The descriptor set that generated code carries.

use std::collections::HashSet;

use procframe_schema::binding::{option_path, rules};
use prost::Message;
use prost_reflect::{DynamicMessage, FileDescriptor, ReflectMessage};
use prost_types::source_code_info::Location;
use prost_types::{FileDescriptorProto, SourceCodeInfo};

use crate::input::{Input, elements};
use crate::load::without_name_marks;
use crate::{Error, Result};

/// `FileDescriptorSet` with its files left encoded, so that their custom options stay.
#[derive(Message)]
struct Set {
    #[prost(bytes = "vec", repeated, tag = "1")]
    file: Vec<Vec<u8>>,
}

/// Comes before the lowered files of a schema that prost-reflect cannot read as it is, where the runtime's `Schema` looks for it.
/// To any other reader it is an unknown field of the set.
#[derive(Message)]
struct Originals {
    #[prost(bytes = "vec", tag = "2")]
    set: Vec<u8>,
}

pub(super) fn descriptor_set(input: &Input) -> Result<Vec<u8>> {
    let (mut seen, mut ordered) = (HashSet::new(), Vec::new());
    input.requested.iter().for_each(|file| imports_first(file.clone(), &mut seen, &mut ordered));
    let lowered = ordered.iter().map(|file| encode(input, file, &input.for_runtime(file)?));
    let lowered = Set { file: lowered.collect::<Result<_>>()? };
    let originals = ordered.iter().zip(&lowered.file).map(|(file, lowered)| match input.original(file) {
        Some(original) => Ok(without_name_marks(&encode(input, file, original)?)),
        None => Ok(without_name_marks(lowered)),
    });
    let originals = Set { file: originals.collect::<Result<_>>()? };
    if originals.file == lowered.file {
        return Ok(lowered.encode_to_vec());
    }
    let set = originals.encode_to_vec();
    Ok([Originals { set }.encode_to_vec(), lowered.encode_to_vec()].concat())
}

fn imports_first(file: FileDescriptor, seen: &mut HashSet<String>, ordered: &mut Vec<FileDescriptor>) {
    if seen.insert(file.name().to_owned()) {
        file.dependencies().for_each(|import| imports_first(import, seen, ordered));
        ordered.push(file);
    }
}

/// A command line decodes the set each time it starts, so of the source info only the comments that
/// help can show are kept.
fn encode(input: &Input, file: &FileDescriptor, whole: &[u8]) -> Result<Vec<u8>> {
    let mut bare = DynamicMessage::decode(FileDescriptorProto::default().descriptor(), whole)
        .map_err(|error| Error::new(format!("{}: {error}", file.name())))?;
    bare.clear_field_by_name("source_code_info");
    let mut encoded = bare.encode_to_vec();

    let commented = elements(file).into_iter().filter_map(|element| {
        let Location { leading_comments, trailing_comments, .. } =
            input.location(&element.full_name)?.clone();
        (leading_comments.is_some() || trailing_comments.is_some()).then(|| Location {
            path: element.path,
            // Other libraries refuse a location without a span. A true one would change with every
            // line added above it.
            span: vec![0; 3],
            leading_comments,
            trailing_comments,
            leading_detached_comments: Vec::new(),
        })
    });
    // A server that refuses to start over a binding says where that is.
    let methods = file.services().flat_map(|service| Vec::from_iter(service.methods()));
    let mistaken = methods.filter(|method| rules(method).iter().any(Result::is_err)).map(|method| Location {
        path: option_path(&method),
        span: input.span_of_bindings(&method),
        ..Location::default()
    });
    let mut location = Vec::from_iter(commented.chain(mistaken.filter(|location| !location.span.is_empty())));
    // The runtime finds a comment by binary search.
    location.sort_by(|a, b| a.path.cmp(&b.path));
    if !location.is_empty() && file.package_name() != "google.protobuf" {
        // Appending a message merges it.
        let source_code_info = Some(SourceCodeInfo { location });
        encoded.extend(FileDescriptorProto { source_code_info, ..Default::default() }.encode_to_vec());
    }
    Ok(encoded)
}
