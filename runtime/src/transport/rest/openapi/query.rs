//! A route's query parameters: the fields that are in neither its path nor its body.

use std::collections::VecDeque;

use prost_reflect::{FieldDescriptor, MessageDescriptor};

use super::super::model::Route;
use crate::schema::behavior::{Behavior, Update};
use crate::schema::http_rule::{RequestBody, has_url_form};
use crate::schema::json_schema::{Components, View};
use crate::schema::{WellKnown, description, fields, is_deprecated, map_entry, plain_message, well_known};
use crate::support::ordered_json::OrderedJson;

/// Dotted names can be exponentially many. A nested message is listed only if the fields that have been
/// looked at, with its own, are no more than this. The request's own fields always are.
const MAX_FIELDS: usize = 200;

/// A message whose fields are parameters.
struct Level {
    /// From the request down to this message.
    types: Vec<MessageDescriptor>,
    /// Such as `filter.`.
    prefix: String,
    view: View,
    /// Every request has this message.
    is_required: bool,
}

/// The shallowest first.
pub(super) fn parameters(route: &Route, view: &View, components: &mut Components) -> Vec<OrderedJson> {
    let request = route.method.input();
    let body = match &route.rule.body {
        RequestBody::Whole => return Vec::new(),
        _ if well_known(&request).is_some() => return Vec::new(),
        RequestBody::Field(field) => Some(field),
        RequestBody::None => None,
    };
    let (mask, update) = (route.implied_mask(), Update::of(&request, &route.method));
    let (mut parameters, mut count) = (Vec::new(), request.fields().len());
    let top = Level { types: vec![request], prefix: String::new(), view: view.clone(), is_required: true };
    let mut pending = VecDeque::from([top]);
    while let Some(Level { types, prefix, view, is_required }) = pending.pop_front() {
        for field in types.last().into_iter().flat_map(fields) {
            if view.binds(&field) || Some(&field) == body || Behavior::of(&field).output_only {
                continue;
            }
            let name = format!("{prefix}{}", field.json_name());
            let is_implied = prefix.is_empty() && mask.as_ref() == Some(&field);
            let is_required = is_required && view.requires(&field) && !is_implied;
            let Some(inner) = plain_message(field.kind()).filter(|_| !field.is_list()) else {
                let note = if is_implied { "If left out, the fields that the body has." } else { "" };
                parameters.extend(parameter(&name, &field, is_required, note, components));
                continue;
            };
            if !types.contains(&inner) && count + inner.fields().len() <= MAX_FIELDS {
                count += inner.fields().len();
                let view =
                    view.inside(&field, update.as_ref().is_some_and(|update| update.resource == field));
                let types = [&types[..], &[inner]].concat();
                pending.push_back(Level { types, prefix: name + ".", view, is_required });
            }
        }
    }
    parameters
}

/// `None` if a query cannot carry the field.
fn parameter(
    name: &str,
    field: &FieldDescriptor,
    is_required: bool,
    note: &str,
    components: &mut Components,
) -> Option<OrderedJson> {
    let parameter = OrderedJson::object()
        .with("name", name)
        .with("in", "query")
        .with_paragraph(&description(field))
        .with_paragraph(note)
        .with_any("required", is_required)
        .with_any("deprecated", is_deprecated(field));
    let is_json = matches!(
        field.kind().as_message().and_then(well_known),
        Some(WellKnown::Struct | WellKnown::Value | WellKnown::List)
    );
    let mut schema = || components.value(field, &View::default());
    match map_entry(field) {
        Some((_, value)) => has_url_form(&value.kind())
            .then(|| parameter.with("style", "deepObject").with("explode", true).with("schema", schema())),
        None if is_json && !field.is_list() => {
            Some(parameter.with("content", super::responses::json_content(schema())))
        }
        None => has_url_form(&field.kind()).then(|| parameter.with("schema", schema())),
    }
}
