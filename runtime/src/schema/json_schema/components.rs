//! The schemas of an OpenAPI document.

use std::collections::BTreeMap;

use procframe_schema::plain_message;
use prost_reflect::{FieldDescriptor, Kind, MessageDescriptor, MethodDescriptor};

use super::Dialect;
use super::view::View;
use super::walk::Walk;
use crate::support::ordered_json::OrderedJson;

/// Writes schemas that refer to `#/components/schemas`, and collects what they refer to.
pub(crate) struct Components {
    walk: Walk,
    /// How many of the walk's definitions are in `schemas`.
    defined: usize,
    schemas: BTreeMap<String, OrderedJson>,
}

impl Components {
    pub fn new() -> Self {
        Self { walk: Walk::new(Dialect::OpenApi), defined: 0, schemas: BTreeMap::new() }
    }

    /// The schemas that follow are for this method.
    pub fn enter(&mut self, method: &MethodDescriptor) {
        self.walk.method = Some(method.clone());
    }

    /// A whole message, less the fields that the path binds.
    pub fn message(&mut self, message: &MessageDescriptor, view: &View) -> OrderedJson {
        let (schema, kind) = (OrderedJson::object(), Kind::Message(message.clone()));
        let schema = match plain_message(kind.clone()) {
            Some(_) if !view.bound.is_empty() => self.walk.message(schema, message, view),
            _ => self.walk.kind(schema, &kind, view),
        };
        self.define_pending();
        schema
    }

    /// A field's value, with its rules and without its description. `view` is that of its message type.
    pub fn value(&mut self, field: &FieldDescriptor, view: &View) -> OrderedJson {
        let schema = self.walk.value(OrderedJson::object(), field, view);
        self.define_pending();
        schema
    }

    /// Every component, by name.
    pub fn finish(self) -> Vec<(String, OrderedJson)> {
        self.schemas.into_iter().collect()
    }

    fn define_pending(&mut self) {
        while let Some(next) = self.walk.definitions.get(self.defined).cloned() {
            self.defined += 1;
            // Two runs of the generator can each have a copy of a type.
            self.schemas.entry(next.name()).or_insert_with(|| self.walk.define(&next));
        }
    }
}
