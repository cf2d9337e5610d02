//! What `google.api.field_behavior`, `google.api.http` and `buf.validate` say about a request's fields.

use std::collections::HashSet;

use procframe_schema::{Options, WellKnown, plain_message, well_known};
use prost_reflect::{FieldDescriptor, MessageDescriptor, MethodDescriptor, ReflectMessage as _, Value};

use super::http_rule::{Binding, bindings};
use crate::Schema;

pub(crate) const FIELD_BEHAVIOR: &str = "google.api.field_behavior";
#[cfg(any(feature = "validate", all(feature = "cli", feature = "server")))]
pub(crate) const BUF_VALIDATE: &str = "buf.validate";

/// The values of a field's `google.api.field_behavior` that procframe acts on.
#[derive(Clone, Copy, Default)]
pub(crate) struct Behavior {
    /// A caller must set it. Never true of a field that is output only.
    pub required: bool,
    /// What a caller sets is ignored. Never true of an `IDENTIFIER`, which an update needs.
    pub output_only: bool,
    /// No response has it.
    pub input_only: bool,
    /// The resource's name, which a create ignores and an update does not change.
    pub identifier: bool,
}

impl Behavior {
    pub fn of(field: &FieldDescriptor) -> Self {
        const REQUIRED: i32 = 2;
        const OUTPUT_ONLY: i32 = 3;
        const INPUT_ONLY: i32 = 4;
        const IDENTIFIER: i32 = 8;

        if field.field_descriptor_proto().options.is_none() {
            return Self::default();
        }
        let options = field.options();
        let Some(extension) = options.descriptor().get_extension_by_full_name(FIELD_BEHAVIOR) else {
            return Self::default();
        };
        let values = options.get_extension(&extension);
        let has = |number| values.as_list().is_some_and(|all| all.contains(&Value::EnumNumber(number)));
        let output_only = has(OUTPUT_ONLY) && !has(IDENTIFIER);
        Self {
            required: has(REQUIRED) && !output_only,
            output_only,
            identifier: has(IDENTIFIER),
            input_only: has(INPUT_ONLY) && !output_only,
        }
    }
}

/// False if the schema cannot use `option`, which is an extension or a package. It decodes nothing.
pub(crate) fn may_use(schema: &Schema, option: &str) -> bool {
    // A descriptor holds an extension's name apart from its package.
    schema.mentions(option.strip_prefix("google.api.").unwrap_or(option))
}

/// `roots`, then every message that they can hold through the fields that `follow` accepts, each once.
pub(crate) fn reachable(
    roots: impl IntoIterator<Item = MessageDescriptor>,
    follow: impl Fn(&FieldDescriptor) -> bool,
) -> Vec<MessageDescriptor> {
    let mut seen = HashSet::new();
    let mut is_new = |message: &MessageDescriptor| seen.insert(message.full_name().to_owned());
    let mut found = Vec::from_iter(roots.into_iter().filter(&mut is_new));
    let mut next = 0;
    while let Some(message) = found.get(next).cloned() {
        let inner = message.fields().filter(&follow).filter_map(|field| field.kind().as_message().cloned());
        found.extend(inner.filter(&mut is_new));
        next += 1;
    }
    found
}

/// Whether a request of this type has a `REQUIRED` field, at any depth.
#[cfg(all(feature = "cli", feature = "server"))]
pub(crate) fn has_required_fields(request: &MessageDescriptor) -> bool {
    let messages = reachable([request.clone()], |field| !Behavior::of(field).output_only);
    messages.iter().any(|message| message.fields().any(|field| Behavior::of(&field).required))
}

/// Whether a request of this type has a `buf.validate` rule, at any depth.
#[cfg(all(feature = "cli", feature = "server"))]
pub(crate) fn has_validation_rules(request: &MessageDescriptor) -> bool {
    reachable([request.clone()], |_| true).iter().any(|message| {
        Options::of(&message.options(), "buf.validate.message").is_set()
            || message.oneofs().any(|oneof| Options::of(&oneof.options(), "buf.validate.oneof").is_set())
            || message.fields().any(|field| Options::of_field(&field, "buf.validate.field").is_set())
    })
}

/// The fields that the method's HTTP paths bind, such as `book.name`.
pub(crate) fn path_fields(method: &MethodDescriptor) -> Vec<String> {
    bindings(method).iter().flat_map(Binding::variables).map(str::to_owned).collect()
}

/// The fields of a request that updates a resource, as AIP-134 lays it out.
pub(crate) struct Update {
    pub mask: FieldDescriptor,
    /// What the mask's paths are relative to.
    pub resource: FieldDescriptor,
}

impl Update {
    /// `message` is the request of `method`, or is nested in it as the requests of a batch are.
    pub fn of(message: &MessageDescriptor, method: &MethodDescriptor) -> Option<Self> {
        let mask = message.get_field_by_name("update_mask").filter(|field| {
            !field.is_list() && field.kind().as_message().and_then(well_known) == Some(WellKnown::FieldMask)
        })?;
        let main = bindings(method).into_iter().next().filter(|_| *message == method.input());
        let body = main.map(|binding| binding.body);
        let singular = message.fields().filter(|field| !field.is_list());
        let candidates = singular.filter_map(|field| Some((plain_message(field.kind())?, field)));
        let (_, resource) = candidates.min_by_key(|(ty, field)| {
            let is_body = body.as_deref() == Some(field.name());
            (!is_body, message.name() != format!("Update{}Request", ty.name()), *ty != method.output())
        })?;
        Some(Self { mask, resource })
    }
}
