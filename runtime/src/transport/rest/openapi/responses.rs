//! What a route returns, and the error that every route can.

use super::super::model::Route;
use crate::schema::description;
use crate::schema::json_schema::{Components, View};
use crate::support::ordered_json::OrderedJson;

/// The error's component. No protobuf name has a hyphen.
const ERROR: &str = "Rest-Error";

const STREAM: &str = "A stream of messages: a JSON array, or by `Accept` one message on each line, or in the \
                      `data` of each server-sent event. A failure after the first message is the last element.";

pub(super) fn describe(route: &Route, components: &mut Components) -> OrderedJson {
    let mut schema = || match &route.rule.response_body {
        Some(field) => components.value(field, &View::default()),
        None => components.message(&route.method.output(), &View::default()),
    };
    let (about, content) = if route.has_raw_response() {
        ("The bytes that the method returns, with their own content type.", raw_content())
    } else if route.spec.shape().streams_responses() {
        (STREAM, stream_content(schema()))
    } else {
        ("Success.", json_content(schema()))
    };
    let field = route.rule.response_body.as_ref().map(description).unwrap_or_default();
    let success = OrderedJson::object().with_paragraph(about).with_paragraph(&field).with("content", content);
    OrderedJson::object().with("200", success).with("default", reference("responses"))
}

pub(super) fn json_content(schema: OrderedJson) -> OrderedJson {
    OrderedJson::object().with("application/json", media_type(schema))
}

/// A `google.api.HttpBody`.
pub(super) fn raw_content() -> OrderedJson {
    OrderedJson::object().with("*/*", media_type(typed("string").with("format", "binary")))
}

fn stream_content(message: OrderedJson) -> OrderedJson {
    let element = OrderedJson::object().with("anyOf", OrderedJson::list([message, reference("schemas")]));
    json_content(typed("array").with("items", element.clone()))
        .with("application/x-ndjson", media_type(element))
        .with("text/event-stream", media_type(typed("string")))
}

/// The document's `components`: `schemas`, and the error's schema and response.
pub(super) fn with_error_components(schemas: OrderedJson) -> OrderedJson {
    let response = OrderedJson::object()
        .with_paragraph("A failure.")
        .with("content", json_content(reference("schemas")));
    OrderedJson::object()
        .with("schemas", schemas.with(ERROR, error_schema()))
        .with("responses", OrderedJson::object().with(ERROR, response))
}

fn error_schema() -> OrderedJson {
    let detail = record([("@type", typed("string"))]).with("additionalProperties", true);
    let error = record([
        ("code", typed("integer").with("format", "int32").with_paragraph("The HTTP status.")),
        ("message", typed("string")),
        ("status", typed("string").with_paragraph("The gRPC code, such as `NOT_FOUND`.")),
        ("details", typed("array").with("items", detail)),
    ]);
    record([("error", error)])
}

/// An object that has all of these properties.
fn record<const N: usize>(properties: [(&str, OrderedJson); N]) -> OrderedJson {
    let required = OrderedJson::list(properties.iter().map(|(name, _)| *name));
    let properties = properties.map(|(name, schema)| (name.to_owned(), schema));
    typed("object").with("properties", OrderedJson::Object(properties.into())).with("required", required)
}

fn typed(ty: &str) -> OrderedJson {
    OrderedJson::object().with("type", ty)
}

fn media_type(schema: OrderedJson) -> OrderedJson {
    OrderedJson::object().with("schema", schema)
}

/// To the error, in one section of `components`.
fn reference(section: &str) -> OrderedJson {
    OrderedJson::object().with("$ref", format!("#/components/{section}/{ERROR}"))
}
