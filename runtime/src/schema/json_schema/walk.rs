//! Messages, fields, lists and maps.

use procframe_schema::{self as schema, plain_message};
use prost_reflect::{
    Cardinality, EnumDescriptor, FieldDescriptor, Kind, MessageDescriptor, MethodDescriptor,
};

use super::view::{View, differs_in_update};
use super::{Dialect, leaf, notes, rules};
use crate::schema::behavior::{Behavior, Update};
use crate::schema::describe::{comment, description};
use crate::support::ordered_json::OrderedJson;

/// Each member of a oneof names all the others, so OpenAPI has this keyword only for small oneofs.
const MAX_EXCLUSIONS: usize = 16;

/// A type that a `$ref` names.
#[derive(Clone, PartialEq)]
pub(super) enum Definition {
    Message { message: MessageDescriptor, partial: bool },
    Enum(EnumDescriptor),
}

impl Definition {
    pub fn name(&self) -> String {
        match self {
            // No protobuf name has a hyphen.
            Self::Message { message, partial: true } => format!("{}-Update", message.full_name()),
            Self::Message { message, .. } => message.full_name().to_owned(),
            Self::Enum(ty) => ty.full_name().to_owned(),
        }
    }
}

pub(super) struct Walk {
    pub dialect: Dialect,
    /// The method whose request this is, which decides what an update's resource is.
    pub method: Option<MethodDescriptor>,
    /// Each type that was referred to. In the `Command` dialect the first is the root.
    pub definitions: Vec<Definition>,
    pub inlining: Inlining,
}

/// The limits and the state of a tool's schema, which has messages in place of references.
#[derive(Default)]
pub(super) struct Inlining {
    /// How many levels of messages list their fields.
    pub max_depth: usize,
    /// Descriptions below the top level have only their first sentence.
    pub brief: bool,
    /// The walk stops going down once `size` passes this.
    pub max_size: usize,
    /// No more than the bytes of the schema so far.
    pub size: usize,
    /// A message's fields were left out because of `max_depth`.
    pub is_cut: bool,
    /// The messages around the node that is being written.
    pub enclosing: Vec<MessageDescriptor>,
}

// Each method that takes a `schema` adds its keywords to it.
impl Walk {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, method: None, definitions: Vec::new(), inlining: Inlining::default() }
    }

    pub fn define(&mut self, definition: &Definition) -> OrderedJson {
        match definition {
            Definition::Message { message, partial } => {
                self.message(OrderedJson::object(), message, &View { partial: *partial, ..View::default() })
            }
            Definition::Enum(ty) => {
                leaf::names(OrderedJson::object(), ty).with_paragraph(&notes::of_enum(ty))
            }
        }
    }

    /// A message with its fields listed, wherever it is.
    pub fn message(
        &mut self,
        mut schema: OrderedJson,
        message: &MessageDescriptor,
        view: &View,
    ) -> OrderedJson {
        if schema::well_known(message).is_some() {
            return self.kind(schema, &Kind::Message(message.clone()), view);
        }
        if schema.get("description").is_none() {
            schema = schema
                .with_any("description", self.shortened(comment(&message.parent_file(), message.path())));
        }
        let update = self.method.as_ref().and_then(|method| Update::of(message, method));
        let (mut properties, mut required, mut unlisted) = (Vec::new(), Vec::new(), Vec::new());
        self.inlining.enclosing.push(message.clone());
        for field in schema::fields(message) {
            if !self.shows(&field, view) {
                continue;
            }
            let is_required = self.requires(&field, view);
            if let Some(what) = leaf::without_one_type(&field.kind(), self.dialect) {
                let about = self.shortened(description(&field));
                unlisted.push(notes::unlisted(&field, what, is_required, &about));
                continue;
            }
            let inner = view.inside(&field, update.as_ref().is_some_and(|update| update.resource == field));
            properties.push((field.json_name().to_owned(), self.field(&field, &inner)));
            required.extend(is_required.then(|| field.json_name().to_owned()));
        }
        self.inlining.enclosing.pop();
        self.inlining.size += unlisted.iter().map(String::len).sum::<usize>();
        // A server ignores unknown keys in REST, and a newer server may add some to any response.
        let is_closed = matches!(self.dialect, Dialect::Command | Dialect::ToolInput) && unlisted.is_empty();
        let schema = schema
            .with_paragraph(&notes::of_unlisted(&unlisted))
            .with("type", "object")
            .with("properties", OrderedJson::Object(properties))
            .with_any("required", OrderedJson::list(required))
            .with_any("dependentSchemas", self.exclusions(message));
        if is_closed { schema.with("additionalProperties", false) } else { schema }
    }

    fn shows(&self, field: &FieldDescriptor, view: &View) -> bool {
        match self.dialect {
            Dialect::Command | Dialect::ToolOutput => true,
            Dialect::OpenApi => !view.binds(field),
            // A tool has no path, so what the path would bind is an argument even if it is output only.
            Dialect::ToolInput => view.reaches(field) || !Behavior::of(field).output_only,
        }
    }

    fn requires(&self, field: &FieldDescriptor, view: &View) -> bool {
        match self.dialect {
            Dialect::Command => field.cardinality() == Cardinality::Required,
            Dialect::OpenApi => view.requires(field) && !view.reaches(field),
            // The path's fields say which resource an update is for.
            Dialect::ToolInput => view.requires(field) || view.partial && view.reaches(field),
            Dialect::ToolOutput => false,
        }
    }

    /// A member of a oneof, when present, rules out the others.
    fn exclusions(&self, message: &MessageDescriptor) -> OrderedJson {
        let most = match self.dialect {
            Dialect::Command => usize::MAX,
            Dialect::OpenApi => MAX_EXCLUSIONS,
            Dialect::ToolInput | Dialect::ToolOutput => return OrderedJson::object(),
        };
        let exclusions = schema::fields(message).filter_map(|field| {
            let oneof =
                field.containing_oneof().filter(|oneof| (2..=most).contains(&oneof.fields().len()))?;
            let others = oneof.fields().filter(|other| *other != field);
            let others = others.map(|other| (other.json_name().to_owned(), false.into())).collect();
            let schema = OrderedJson::object().with("properties", OrderedJson::Object(others));
            Some((field.json_name().to_owned(), schema))
        });
        OrderedJson::Object(exclusions.collect())
    }

    fn field(&mut self, field: &FieldDescriptor, view: &View) -> OrderedJson {
        let about = self.shortened(description(field));
        self.inlining.size += field.json_name().len() + about.len() + r#""":{"type":""}"#.len();
        let (schema, is_deprecated) =
            (OrderedJson::object().with_any("description", about), schema::is_deprecated(field));
        let schema = match self.dialect {
            Dialect::Command => schema.with_any("deprecated", is_deprecated),
            Dialect::OpenApi => schema
                .with_paragraph(&notes::of_oneof(field))
                .with_any("deprecated", is_deprecated)
                .with_any("readOnly", Behavior::of(field).output_only)
                .with_any("writeOnly", Behavior::of(field).input_only),
            Dialect::ToolInput | Dialect::ToolOutput => schema
                .with_paragraph(&notes::of_oneof(field))
                .with_paragraph(if is_deprecated { "Deprecated." } else { "" }),
        };
        self.value(schema, field, view)
    }

    /// A field's type and rules. `view` is that of its message type.
    pub fn value(&mut self, schema: OrderedJson, field: &FieldDescriptor, view: &View) -> OrderedJson {
        let rules = rules::Rules::of(field, self.dialect);
        let schema = if let Some((key, value)) = schema::map_entry(field) {
            let keys = rules.keys().apply(leaf::key(&key.kind()), &key.kind());
            let schema = schema.with("type", "object");
            let schema = if self.dialect.is_tool() { schema } else { schema.with_any("propertyNames", keys) };
            match leaf::without_one_type(&value.kind(), self.dialect) {
                Some(what) => schema.with_paragraph(&format!("Each value is {what}.")),
                None => {
                    let values = self.kind(OrderedJson::object(), &value.kind(), view);
                    schema.with("additionalProperties", rules.values().apply(values, &value.kind()))
                }
            }
        } else if field.is_list() {
            let items = self.kind(OrderedJson::object(), &field.kind(), view);
            schema.with("type", "array").with("items", rules.items().apply(items, &field.kind()))
        } else {
            return rules.apply(self.kind(schema, &field.kind(), view), &field.kind());
        };
        rules.apply_to_collection(schema)
    }

    pub fn kind(&mut self, schema: OrderedJson, kind: &Kind, view: &View) -> OrderedJson {
        match (plain_message(kind.clone()), kind) {
            (Some(message), _) if self.dialect.is_tool() => self.inline(schema, &message, view),
            (Some(message), _) if view.binds_required(&message) => self.message(schema, &message, view),
            (Some(message), _) => {
                let partial = view.partial && differs_in_update(&message);
                self.reference(schema, Definition::Message { message, partial })
            }
            (None, Kind::Enum(ty)) if self.dialect == Dialect::OpenApi && !leaf::is_null(ty) => {
                self.reference(schema, Definition::Enum(ty.clone()))
            }
            (None, _) => leaf::of(schema, kind, self.dialect),
        }
    }

    fn reference(&mut self, schema: OrderedJson, definition: Definition) -> OrderedJson {
        let position = self.definitions.iter().position(|known| *known == definition);
        let target = match self.dialect {
            Dialect::OpenApi => format!("#/components/schemas/{}", definition.name()),
            _ if position == Some(0) => "#".to_owned(),
            _ => format!("#/$defs/{}", definition.name()),
        };
        self.definitions.extend(position.is_none().then_some(definition));
        schema.with("$ref", target)
    }

    fn inline(&mut self, schema: OrderedJson, message: &MessageDescriptor, view: &View) -> OrderedJson {
        let Inlining { max_depth, max_size, size, ref enclosing, .. } = self.inlining;
        let is_too_deep = enclosing.len() >= max_depth || size > max_size;
        let note = if enclosing.contains(message) {
            format!("The type {} again, with the fields that it has above.", message.name())
        } else if is_too_deep && message.fields().len() > 0 {
            self.inlining.is_cut = true;
            format!("The type {}, whose fields are not listed at this depth.", message.name())
        } else {
            return self.message(schema, message, view);
        };
        schema.with_paragraph(&note).with("type", "object")
    }

    fn shortened(&self, text: String) -> String {
        if self.inlining.brief && self.inlining.enclosing.len() > 1 {
            notes::first_sentence(&text)
        } else {
            text
        }
    }
}
