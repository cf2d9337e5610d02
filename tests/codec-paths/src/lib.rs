//! The codecs' direct paths, through a struct's accessors, agree with their general ones.
#![cfg(test)]

mod binary;
mod json;
#[path = "../../../runtime/src/codec/tests/random.rs"]
mod random;

mod usual {
    include!(concat!(env!("OUT_DIR"), "/usual/mod.rs"));
}

/// With `Bytes`, `BTreeMap` and unknown fields.
mod other {
    include!(concat!(env!("OUT_DIR"), "/other/mod.rs"));
}

use fastrand::Rng;
use prost_reflect::{DynamicMessage, ReflectMessage as _, Value};

/// A message with a field that has no accessor takes the general path whole, so most must be without one.
fn keep_direct_fields(rng: &mut Rng, message: &mut DynamicMessage) {
    for field in
        message.descriptor().fields().filter(|_| message.descriptor().name() == "All").collect::<Vec<_>>()
    {
        let in_oneof = field.containing_oneof().is_some_and(|oneof| !oneof.is_synthetic());
        if (in_oneof || ["empty", "boxed", "boxes"].contains(&field.name())) && rng.u8(..20) > 0 {
            message.clear_field(&field);
        }
    }
    for (_, value) in message.fields_mut() {
        let inner: Vec<&mut Value> = match value {
            Value::List(items) => items.iter_mut().collect(),
            Value::Map(_) => Vec::new(),
            single => vec![single],
        };
        inner.into_iter().filter_map(Value::as_message_mut).for_each(|inner| keep_direct_fields(rng, inner));
    }
}
