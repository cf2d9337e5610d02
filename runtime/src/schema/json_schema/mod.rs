//! The JSON Schema (draft 2020-12) of a message's ProtoJSON: one walk over descriptors, in several dialects.

mod components;
mod leaf;
mod notes;
mod rules;
#[cfg(test)]
mod tests;
mod tool;
mod view;
mod walk;

use prost_reflect::MessageDescriptor;

use self::walk::{Definition, Walk};
pub(crate) use self::{
    components::Components,
    tool::{is_wrapped, tool_input, tool_output},
    view::View,
};
use crate::support::ordered_json::OrderedJson;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    /// For the `schema` command: a whole document, which accepts numbers in quotes too.
    Command,
    /// For OpenAPI 3.1: each message and enum is a component.
    OpenApi,
    /// For an MCP tool's arguments: no references, and one type for each node.
    ToolInput,
    /// The same for its result, with no keyword that a result could fail.
    ToolOutput,
}

impl Dialect {
    fn is_tool(self) -> bool {
        matches!(self, Self::ToolInput | Self::ToolOutput)
    }

    /// Whether it states what `google.api.field_behavior` and `buf.validate` ask of a request.
    fn has_rules(self) -> bool {
        matches!(self, Self::OpenApi | Self::ToolInput)
    }
}

/// The schema that the `schema` command prints.
pub(crate) fn of(message: &MessageDescriptor) -> OrderedJson {
    let mut walk = Walk::new(Dialect::Command);
    walk.definitions.push(Definition::Message { message: message.clone(), partial: false });
    let head = OrderedJson::object().with("$schema", "https://json-schema.org/draft/2020-12/schema");
    let root = walk.message(head.with("title", message.full_name()), message, &View::default());
    let mut definitions = Vec::new();
    while let Some(next) = walk.definitions.get(definitions.len() + 1).cloned() {
        definitions.push((next.name(), walk.define(&next)));
    }
    root.with_any("$defs", OrderedJson::Object(definitions))
}
