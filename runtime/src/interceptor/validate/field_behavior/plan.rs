//! What to enforce in the requests of one procedure, worked out once.

use std::collections::HashMap;

use procframe_schema::{field_name, map_entry};
use prost_reflect::{FieldDescriptor, Kind, MessageDescriptor};

use crate::schema::behavior::{self, Behavior, FIELD_BEHAVIOR, Update};
use crate::{Result, Spec};

pub(crate) struct Plan {
    /// The request's type, then each type that it can hold.
    pub(super) types: Vec<Type>,
    /// The fields that the HTTP path binds, each as field numbers from the request down.
    pub(super) bound: Vec<Vec<u32>>,
}

pub(super) struct Type {
    /// In the order of their numbers.
    pub fields: Vec<Field>,
    /// The numbers of the mask and of the resource, if this is an update request.
    pub update: Option<(u32, u32)>,
    /// It has an `OUTPUT_ONLY` field, at some depth.
    pub clears: bool,
    /// It has a `REQUIRED` field, at some depth.
    pub requires: bool,
}

pub(super) struct Field {
    pub number: u32,
    pub name: String,
    pub behavior: Behavior,
    /// The numbers of the members of its oneof.
    pub oneof: Vec<u32>,
    /// The index of its type, if that is a message. A map's is that of its entries.
    pub ty: Option<usize>,
    pub cardinality: Cardinality,
}

pub(super) enum Cardinality {
    One,
    List,
    /// With the kind of the keys.
    Map(Kind),
}

impl Plan {
    /// `None` if there is nothing to enforce.
    pub(super) fn new(spec: &Spec) -> Result<Option<Self>> {
        if !behavior::may_use(spec.schema(), FIELD_BEHAVIOR) {
            return Ok(None);
        }
        let method = spec.resolve()?;
        let messages = behavior::reachable([method.input()], |_| true);
        let indexes: HashMap<_, _> = messages.iter().map(MessageDescriptor::full_name).zip(0..).collect();
        let field = |field: FieldDescriptor| Field {
            number: field.number(),
            name: field_name(&field).to_owned(),
            behavior: Behavior::of(&field),
            oneof: field
                .containing_oneof()
                .map(|it| it.fields().map(|member| member.number()).collect())
                .unwrap_or_default(),
            ty: field.kind().as_message().and_then(|ty| indexes.get(ty.full_name()).copied()),
            cardinality: match map_entry(&field) {
                Some((key, _)) => Cardinality::Map(key.kind()),
                None if field.is_list() => Cardinality::List,
                None => Cardinality::One,
            },
        };
        let ty = |message: &MessageDescriptor| Type {
            fields: message.fields().map(field).collect(),
            update: Update::of(message, &method).map(|it| (it.mask.number(), it.resource.number())),
            clears: false,
            requires: false,
        };
        let mut plan = Self { types: messages.iter().map(ty).collect(), bound: Vec::new() };
        plan.bound = behavior::path_fields(&method).iter().filter_map(|path| plan.numbers(path)).collect();
        plan.propagate();
        Ok((plan.root().clears || plan.root().requires).then_some(plan))
    }

    pub(super) fn root(&self) -> &Type {
        &self.types[0]
    }

    pub(super) fn type_of(&self, field: &Field) -> Option<&Type> {
        self.types.get(field.ty?)
    }

    fn numbers(&self, path: &str) -> Option<Vec<u32>> {
        let mut ty = Some(self.root());
        let numbers = path.split('.').map(|name| {
            let field = ty?.fields.iter().find(|field| field.name == name)?;
            ty = self.type_of(field);
            Some(field.number)
        });
        numbers.collect()
    }

    /// Sets `clears` and `requires`. Types can be recursive, so it repeats until nothing changes.
    fn propagate(&mut self) {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for index in (0..self.types.len()).rev() {
                let (mut clears, mut requires) = (false, false);
                for field in &self.types[index].fields {
                    let inner = self.type_of(field).filter(|_| !field.behavior.output_only);
                    clears |= field.behavior.output_only || inner.is_some_and(|ty| ty.clears);
                    requires |= field.behavior.required || inner.is_some_and(|ty| ty.requires);
                }
                let ty = &mut self.types[index];
                changed |= (ty.clears, ty.requires) != (clears, requires);
                (ty.clears, ty.requires) = (clears, requires);
            }
        }
    }
}

impl Type {
    pub fn field(&self, number: u32) -> Option<&Field> {
        self.fields.get(self.fields.binary_search_by_key(&number, |field| field.number).ok()?)
    }
}
