//! JSON as a tree that keeps the order of its keys and the spelling of its numbers.

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::support::ordered_json::OrderedJson;

/// More than ProtoJSON can nest, where a list adds a level to each message.
const DEEPEST: usize = 256;

/// Numbers become `Raw`. An error gives a position and never quotes the text.
pub(crate) fn parse(json: &[u8]) -> serde_json::Result<OrderedJson> {
    tree(serde_json::from_slice(json)?, 0)
}

fn tree(json: &RawValue, depth: usize) -> serde_json::Result<OrderedJson> {
    let text = json.get();
    Ok(match text.as_bytes().first() {
        _ if depth > DEEPEST => return Err(serde::de::Error::custom("it is nested too deeply")),
        Some(b'{') => {
            let entries = serde_json::from_str::<Entries<'_>>(text)?.0.into_iter();
            let entries = entries.map(|(key, value)| Ok((key, tree(value, depth + 1)?)));
            OrderedJson::Object(entries.collect::<serde_json::Result<_>>()?)
        }
        Some(b'[') => {
            let items = serde_json::from_str::<Vec<&RawValue>>(text)?.into_iter();
            OrderedJson::List(items.map(|item| tree(item, depth + 1)).collect::<Result<_, _>>()?)
        }
        Some(b'-' | b'0'..=b'9') => OrderedJson::Raw(json.to_owned()),
        _ => OrderedJson::Scalar(serde_json::from_str(text)?),
    })
}

struct Entries<'a>(Vec<(String, &'a RawValue)>);

impl<'a> Deserialize<'a> for Entries<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Entries<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(entry) = map.next_entry()? {
            self.0.push(entry);
        }
        Ok(self)
    }
}

/// Removes a key from an object.
pub(crate) fn take(object: &mut OrderedJson, key: &str) -> Option<OrderedJson> {
    let OrderedJson::Object(entries) = object else { return None };
    Some(entries.remove(entries.iter().position(|(known, _)| known == key)?).1)
}

/// A string as it is, and anything else as JSON.
pub(super) fn text(value: &OrderedJson) -> String {
    match value {
        OrderedJson::Scalar(serde_json::Value::String(text)) => text.clone(),
        _ => String::from_utf8_lossy(&value.to_json(false)).into_owned(),
    }
}
