//! What one method changes about the fields of its request.

use procframe_schema::{declared_oneof, field_name, plain_message};
use prost_reflect::{Cardinality, FieldDescriptor, MessageDescriptor};

use super::rules;
use crate::schema::behavior::{self, Behavior};

/// How a message is used in a request.
#[derive(Clone, Default)]
pub(crate) struct View {
    /// It is an update's resource, or a part of it, so a `REQUIRED` field may be left as it is.
    pub partial: bool,
    /// The fields that the HTTP path binds, from this message down, such as `book.name`.
    pub bound: Vec<String>,
}

impl View {
    /// The view of `field`'s message. An update replaces a list or a map whole.
    pub fn inside(&self, field: &FieldDescriptor, is_resource: bool) -> Self {
        let below = |path: &String| Some(path.strip_prefix(field_name(field))?.strip_prefix('.')?.to_owned());
        Self {
            partial: (self.partial || is_resource) && is_singular(field),
            bound: self.bound.iter().filter_map(below).collect(),
        }
    }

    pub fn binds(&self, field: &FieldDescriptor) -> bool {
        self.bound.iter().any(|path| path == field_name(field))
    }

    /// Whether the path binds `field` or anything in it.
    pub fn reaches(&self, field: &FieldDescriptor) -> bool {
        self.bound.iter().any(|path| path.split('.').next() == Some(field_name(field)))
    }

    /// Whether every request has `field`. One member of a oneof can always stand in for another.
    pub fn requires(&self, field: &FieldDescriptor) -> bool {
        let has_alternative = declared_oneof(field).is_some_and(|oneof| oneof.fields().len() > 1);
        !has_alternative
            && (rules::is_required(field)
                || !self.partial
                    && (field.cardinality() == Cardinality::Required || Behavior::of(field).required))
    }

    /// Whether the path supplies something that `message` would otherwise require.
    pub(super) fn binds_required(&self, message: &MessageDescriptor) -> bool {
        message.fields().filter(|field| self.reaches(field)).any(|field| {
            let inner = plain_message(field.kind());
            self.requires(&field)
                || inner.is_some_and(|inner| self.inside(&field, false).binds_required(&inner))
        })
    }
}

/// Whether an update requires less of `message` than other requests do.
pub(super) fn differs_in_update(message: &MessageDescriptor) -> bool {
    let (whole, partial) = (View::default(), View { partial: true, ..View::default() });
    let messages = behavior::reachable([message.clone()], is_singular);
    messages
        .iter()
        .any(|message| message.fields().any(|field| whole.requires(&field) != partial.requires(&field)))
}

fn is_singular(field: &FieldDescriptor) -> bool {
    !field.is_list() && !field.is_map()
}
