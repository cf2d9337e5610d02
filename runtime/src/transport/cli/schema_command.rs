//! The `schema` command: every command as data, for scripts and agents.

use prost_reflect::FieldDescriptor;

use super::flags::{self, Flags};
use super::help;
use super::tree::{Node, Target};
use crate::Status;
use crate::schema::{self, json_schema};
use crate::support::ordered_json::OrderedJson;
use crate::support::quoted;
use crate::text::suggestion;

/// Every entry, or the one that `words` names: a command's words or a procedure.
pub(crate) fn describe(root: &Node, words: &[&str]) -> Result<OrderedJson, Status> {
    let mut targets: Vec<_> = root.targets().into_iter().map(|it| (it.command.path.join(" "), it)).collect();
    targets.sort_by(|a, b| a.0.cmp(&b.0));
    if words.is_empty() {
        return targets
            .iter()
            .map(|(command, it)| entry(command, *it))
            .collect::<Result<_, _>>()
            .map(OrderedJson::List);
    }
    let wanted = words.join(" ");
    let named = |(command, it): &&(String, Target)| {
        *command == wanted || it.spec.name().trim_start_matches('/') == wanted.trim_start_matches('/')
    };
    if let Some((command, target)) = targets.iter().find(named) {
        return entry(command, *target);
    }
    let names = targets.iter().flat_map(|(command, it)| [command.as_str(), it.spec.name()]);
    let below: Vec<_> = names.clone().filter(|name| name.starts_with(&format!("{wanted} "))).collect();
    Err(Status::invalid_argument(match below.is_empty() {
        true => format!("no command or procedure is named {}{}", quoted(&wanted), suggestion(&wanted, names)),
        false => format!("{} is a group: name one of {}", quoted(&wanted), below.join(", ")),
    }))
}

fn entry(command: &str, target: Target) -> Result<OrderedJson, Status> {
    let (method, shape) = (target.spec.resolve()?, target.spec.shape());
    let (input, output) = (method.input(), method.output());

    let (own, group, bound) = (
        Flags::of_command(target, true)?,
        Flags::of_group(target.service, true)?,
        flags::bound_field(target, true)?,
    );
    let own = if shape.streams_requests() { Vec::new() } else { own.listed() };
    let mut inputs = Vec::new();
    for input in schema::fields(&input) {
        match (&group, input.kind().as_message()) {
            (Some(group), Some(message)) if bound.as_ref() == Some(&input) => {
                let listed = group.listed();
                let each = |inner| with_flags(&inner, &[], &listed).with("bound_into", input.name());
                inputs.extend(schema::fields(message).map(each));
            }
            _ => inputs.push(with_flags(&input, &[], &own)),
        }
    }
    Ok(OrderedJson::object()
        .with("command", command)
        .with_any("summary", target.command.summary)
        .with("procedure", target.spec.name())
        .with_any("flags", OrderedJson::List(inputs))
        .with_any("output", OrderedJson::list(schema::fields(&output).map(|it| field(&it))))
        .with_any("streaming", shape.streams_responses())
        .with("shape", shape.as_str())
        .with_any("hidden", target.command.hidden || target.service.group.hidden)
        .with_any("deprecated", help::is_deprecated(target)?)
        .with("input_schema", json_schema::of(&input))
        .with("output_schema", json_schema::of(&output)))
}

/// A field with its flag, and with the fields inside it that have flags.
fn with_flags(it: &FieldDescriptor, parents: &[FieldDescriptor], listed: &[flags::Flag]) -> OrderedJson {
    let flag = listed.iter().find(|flag| flag.field == *it && flag.parents == parents);
    let path: Vec<_> = parents.iter().chain([it]).cloned().collect();
    let inner =
        listed.iter().filter(|flag| flag.parents == path).map(|flag| with_flags(&flag.field, &path, listed));
    field(it)
        .with_any("flag", flag.map(|flag| format!("--{}", flag.name)))
        .with_any("fields", OrderedJson::list(inner))
}

fn field(field: &FieldDescriptor) -> OrderedJson {
    let kind = schema::map_entry(field).map_or_else(|| field.kind(), |(_, value)| value.kind());
    let values = kind.as_enum().into_iter().flat_map(schema::listed_values);
    let oneof = schema::declared_oneof(field);
    OrderedJson::object()
        .with("name", schema::field_name(field))
        .with("type", schema::type_name(field))
        .with_any("description", schema::description(field))
        .with_any("repeated", field.is_list())
        .with_any("map", field.is_map())
        .with_any("enum_values", OrderedJson::list(values.map(|value| schema::short_name(&value))))
        .with_any("message", kind.as_message().map(|message| message.full_name()))
        .with_any("oneof", oneof.as_ref().map(|oneof| oneof.name()))
        .with_any("deprecated", schema::is_deprecated(field))
}
