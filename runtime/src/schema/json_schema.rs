//! The JSON Schema (draft 2020-12) of a message's ProtoJSON.

use prost_reflect::{Cardinality, FieldDescriptor, Kind, MessageDescriptor};

use super::describe::{comment, description};
use crate::support::ordered_json::OrderedJson;
use procframe_schema::{self as schema, WellKnown};

pub(crate) fn of(message: &MessageDescriptor) -> OrderedJson {
    let mut walk = Walk { seen: vec![message.clone()] };
    let head = OrderedJson::object().with("$schema", "https://json-schema.org/draft/2020-12/schema");
    let root = walk.message(head.with("title", message.full_name()), message);
    let mut definitions = Vec::new();
    while let Some(next) = walk.seen.get(definitions.len() + 1).cloned() {
        definitions.push((next.full_name().to_owned(), walk.message(OrderedJson::object(), &next)));
    }
    root.with_any("$defs", OrderedJson::Object(definitions))
}

struct Walk {
    /// The root, then each message that needs a definition.
    seen: Vec<MessageDescriptor>,
}

// Each method adds its keywords to `schema`.
impl Walk {
    fn message(&mut self, schema: OrderedJson, message: &MessageDescriptor) -> OrderedJson {
        if schema::well_known(message).is_some() {
            return self.kind(schema, &Kind::Message(message.clone()));
        }
        let fields = || schema::fields(message);
        let properties = fields().map(|field| (field.json_name().to_owned(), self.field(&field))).collect();
        let required = fields().filter(|field| field.cardinality() == Cardinality::Required);
        // A member of a oneof, when present, rules out the others.
        let exclusions = fields().filter_map(|field| {
            let oneof = field.containing_oneof().filter(|oneof| oneof.fields().len() > 1)?;
            let others = oneof.fields().filter(|other| *other != field);
            let others = OrderedJson::Object(
                others.map(|other| (other.json_name().to_owned(), false.into())).collect(),
            );
            Some((field.json_name().to_owned(), OrderedJson::object().with("properties", others)))
        });
        schema
            .with_any("description", comment(&message.parent_file(), message.path()))
            .with("type", "object")
            .with("properties", OrderedJson::Object(properties))
            .with_any("required", OrderedJson::list(required.map(|field| field.json_name().to_owned())))
            .with_any("dependentSchemas", OrderedJson::Object(exclusions.collect()))
            .with("additionalProperties", false)
    }

    fn field(&mut self, field: &FieldDescriptor) -> OrderedJson {
        let schema = OrderedJson::object()
            .with_any("description", description(field))
            .with_any("deprecated", schema::is_deprecated(field));
        if let Some((key, value)) = schema::map_entry(field) {
            let pattern = match key.kind() {
                Kind::String => None,
                Kind::Bool => Some("^(true|false)$"),
                _ => Some("^-?[0-9]+$"),
            };
            schema
                .with("type", "object")
                .with_any("propertyNames", OrderedJson::object().with_any("pattern", pattern))
                .with("additionalProperties", self.kind(OrderedJson::object(), &value.kind()))
        } else if field.is_list() {
            schema.with("type", "array").with("items", self.kind(OrderedJson::object(), &field.kind()))
        } else {
            self.kind(schema, &field.kind())
        }
    }

    fn kind(&mut self, schema: OrderedJson, kind: &Kind) -> OrderedJson {
        let either = |schema: OrderedJson, ty, pattern| {
            schema.with("type", OrderedJson::list([ty, "string"])).with("pattern", pattern)
        };
        let ranged = |schema: OrderedJson, least: i64, most: i64| {
            schema.with("type", "integer").with("minimum", least).with("maximum", most)
        };
        match kind {
            Kind::Bool => schema.with("type", "boolean"),
            Kind::String => schema.with("type", "string"),
            Kind::Bytes => schema.with("type", "string").with("contentEncoding", "base64"),
            Kind::Int32 | Kind::Sint32 | Kind::Sfixed32 => ranged(schema, i32::MIN.into(), i32::MAX.into()),
            Kind::Uint32 | Kind::Fixed32 => ranged(schema, 0, u32::MAX.into()),
            Kind::Int64 | Kind::Sint64 | Kind::Sfixed64 => either(schema, "integer", "^-?[0-9]+$"),
            Kind::Uint64 | Kind::Fixed64 => either(schema, "integer", "^[0-9]+$").with("minimum", 0),
            Kind::Float | Kind::Double => either(schema, "number", "^(NaN|-?Infinity)$"),
            Kind::Enum(ty) if ty.full_name() == "google.protobuf.NullValue" => schema.with("type", "null"),
            Kind::Enum(ty) => schema
                .with("type", "string")
                .with("enum", OrderedJson::list(ty.values().map(|value| value.name().to_owned()))),
            Kind::Message(message) => match schema::well_known(message) {
                Some(WellKnown::Timestamp) => schema.with("type", "string").with("format", "date-time"),
                Some(WellKnown::Duration) => {
                    schema.with("type", "string").with("pattern", r"^-?[0-9]+(\.[0-9]{1,9})?s$")
                }
                Some(WellKnown::FieldMask) => schema.with("type", "string"),
                Some(WellKnown::Wrapper(value)) => self.kind(schema, &value.kind()),
                Some(WellKnown::Struct) => schema.with("type", "object"),
                Some(WellKnown::List) => schema.with("type", "array"),
                Some(WellKnown::Value) => schema,
                Some(WellKnown::Any) => {
                    let name =
                        OrderedJson::object().with("@type", OrderedJson::object().with("type", "string"));
                    schema.with("type", "object").with("properties", name)
                }
                None if self.seen.first() == Some(message) => schema.with("$ref", "#"),
                None => {
                    if !self.seen.contains(message) {
                        self.seen.push(message.clone());
                    }
                    schema.with("$ref", format!("#/$defs/{}", message.full_name()))
                }
            },
        }
    }
}
