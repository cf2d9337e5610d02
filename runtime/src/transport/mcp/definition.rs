//! A tool's entry in the answer to `tools/list`.

use super::arguments::REQUESTS;
use super::settings::StreamLimits;
use super::tool::Tool;
use crate::Status;
use crate::schema::json_schema::{tool_input, tool_output};
use crate::support::ordered_json::OrderedJson;

pub(super) fn of(tool: &Tool, limits: StreamLimits) -> Result<OrderedJson, Status> {
    let (spec, hints) = (tool.spec(), tool.hints());
    let method = spec.resolve()?;
    let mut description = tool.description();
    let mut input = tool_input(&method.input(), &method);
    let mut output = tool_output(&method.output());
    if spec.shape().streams_requests() {
        input = requiring(REQUESTS, list_of(input, "The requests, which are sent in order."), []);
    }
    if spec.shape().streams_responses() {
        let StreamLimits { count, bytes, time } = limits;
        description += &format!(
            "\n\nThe responses are collected until they end, or up to {count} of them, {bytes} bytes or {time:?}."
        );
        let optional = [
            ("truncated", typed("boolean", "True if the stream was cut before its end.")),
            ("note", typed("string", "Which limit cut the stream.")),
        ];
        output = requiring("responses", list_of(output, "The responses, in order."), optional);
    }
    let annotations = OrderedJson::object()
        .with("readOnlyHint", hints.read_only)
        .with("idempotentHint", hints.idempotent)
        .with("destructiveHint", hints.destructive);
    Ok(OrderedJson::object()
        .with("name", tool.name())
        .with("description", description)
        .with("inputSchema", input)
        .with("outputSchema", output)
        .with("annotations", annotations))
}

fn typed(ty: &str, description: &str) -> OrderedJson {
    OrderedJson::object().with("description", description).with("type", ty)
}

fn list_of(items: OrderedJson, description: &str) -> OrderedJson {
    typed("array", description).with("items", items)
}

/// An object with one required property.
fn requiring<const N: usize>(
    name: &str,
    schema: OrderedJson,
    optional: [(&str, OrderedJson); N],
) -> OrderedJson {
    let properties = OrderedJson::object().with(name, schema);
    OrderedJson::object()
        .with("type", "object")
        .with(
            "properties",
            optional.into_iter().fold(properties, |all, (name, schema)| all.with(name, schema)),
        )
        .with("required", OrderedJson::list([name]))
        .with("additionalProperties", false)
}
