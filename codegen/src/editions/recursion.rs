//! Boxes for messages that hold each other through delimited fields.

use std::collections::HashSet;

use procframe_schema::declared_oneof;
use prost_reflect::{FieldDescriptor, MessageDescriptor};

use crate::input::{Input, messages};

/// The paths, as the option `boxed` takes them, of the delimited fields whose type holds the message that they
/// are in. prost-build does not follow groups when it looks for cycles, so it misses a cycle that has two.
pub(crate) fn recursive_groups(input: &Input) -> Vec<String> {
    let mut paths = Vec::new();
    for message in input.used.iter().filter(|file| input.original(file).is_some()).flat_map(messages) {
        for field in message.fields().filter(|field| field.is_group() && holds(field, &message)) {
            let oneof = declared_oneof(&field);
            let parent = oneof.as_ref().map_or(message.full_name(), |oneof| oneof.full_name());
            paths.push(format!(".{parent}.{}", field.name()));
        }
    }
    paths
}

/// Whether a field's value contains `message` with no list or map in between.
fn holds(field: &FieldDescriptor, message: &MessageDescriptor) -> bool {
    let (mut seen, mut queue) = (HashSet::new(), vec![field.clone()]);
    while let Some(field) = queue.pop() {
        let kind = field.kind();
        let Some(inner) = kind.as_message().filter(|_| !field.is_list() && !field.is_map()) else { continue };
        if inner == message {
            return true;
        }
        // Imports have no cycles, so no other file leads back.
        if inner.parent_file() == message.parent_file() && seen.insert(inner.full_name().to_owned()) {
            queue.extend(inner.fields());
        }
    }
    false
}
