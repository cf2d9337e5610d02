//! The schemas of an MCP tool, in the subset that every model provider accepts.
//!
//! There are no references, so a message is written out wherever it is used, and a schema could grow
//! exponentially with its depth. One that would pass [`MAX_BYTES`] first has its nested descriptions
//! shortened, and then loses its deepest levels. The top level is always whole.

use procframe_schema::{WellKnown, well_known};
use prost_reflect::{Kind, MessageDescriptor, MethodDescriptor};

use super::view::View;
use super::walk::{Inlining, Walk};
use super::{Dialect, leaf};
use crate::schema::behavior::path_fields;
use crate::support::ordered_json::OrderedJson;

/// The most levels of messages that list their fields, counting the top one.
const MAX_DEPTH: usize = 8;
pub(super) const MAX_BYTES: usize = 32 * 1024;

/// The schema of `message` as a request of `method`.
pub(crate) fn tool_input(message: &MessageDescriptor, method: &MethodDescriptor) -> OrderedJson {
    let mut walk = Walk::new(Dialect::ToolInput);
    walk.method = Some(method.clone());
    fit(walk, message, &View { partial: false, bound: path_fields(method) })
}

/// A schema that accepts all that the codec writes for `message`, if unnamed enum values are in quotes.
pub(crate) fn tool_output(message: &MessageDescriptor) -> OrderedJson {
    fit(Walk::new(Dialect::ToolOutput), message, &View::default())
}

/// Whether a message's JSON need not be an object, so that a tool's schemas have it under the key `value`.
pub(crate) fn is_wrapped(message: &MessageDescriptor) -> bool {
    !matches!(well_known(message), None | Some(WellKnown::Struct | WellKnown::Any))
}

fn fit(mut walk: Walk, message: &MessageDescriptor, view: &View) -> OrderedJson {
    if well_known(message).is_some() {
        return top_level_well_known(message, walk.dialect);
    }
    let mut attempt = |max_depth, brief| {
        walk.inlining = Inlining { max_depth, brief, max_size: MAX_BYTES, ..Inlining::default() };
        let schema = walk.message(OrderedJson::object(), message, view);
        let fits = walk.inlining.size <= MAX_BYTES && schema.to_json(false).len() <= MAX_BYTES;
        (schema, fits, walk.inlining.is_cut)
    };
    if let (whole, true, _) = attempt(MAX_DEPTH, false) {
        return whole;
    }
    let (mut best, ..) = attempt(1, true);
    for depth in 2..=MAX_DEPTH {
        let (deeper, true, is_cut) = attempt(depth, true) else { break };
        best = deeper;
        if !is_cut {
            break;
        }
    }
    best
}

fn top_level_well_known(message: &MessageDescriptor, dialect: Dialect) -> OrderedJson {
    let (kind, none) = (Kind::Message(message.clone()), OrderedJson::object());
    let value = leaf::of(OrderedJson::object(), &kind, dialect);
    // Some providers want `properties` at the top level, even if there are none.
    if !is_wrapped(message) {
        return value.with("properties", none);
    }
    let schema = OrderedJson::object().with("type", "object");
    match leaf::without_one_type(&kind, dialect) {
        Some(what) => {
            schema.with_paragraph(&format!("Its one property, `value`, is {what}.")).with("properties", none)
        }
        None => schema.with("properties", none.with("value", value)),
    }
}
