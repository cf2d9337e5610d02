//! JSON that the program writes about itself, with its keys in the order in which they were added.

use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

#[derive(Clone, Debug)]
pub(crate) enum OrderedJson {
    Scalar(serde_json::Value),
    Raw(Box<RawValue>),
    List(Vec<OrderedJson>),
    Object(Vec<(String, OrderedJson)>),
}

impl OrderedJson {
    pub fn object() -> Self {
        Self::Object(Vec::new())
    }

    pub fn list<T: Into<OrderedJson>>(items: impl IntoIterator<Item = T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }

    /// Adds a key to an object.
    pub fn with(mut self, key: &str, value: impl Into<OrderedJson>) -> Self {
        if let Self::Object(entries) = &mut self {
            entries.push((key.to_owned(), value.into()));
        }
        self
    }

    /// Adds a key to an object, unless its value is null, false or empty.
    pub fn with_any(self, key: &str, value: impl Into<OrderedJson>) -> Self {
        match value.into() {
            Self::Scalar(value) if value.is_null() || value == false || value == "" => self,
            Self::List(items) if items.is_empty() => self,
            Self::Object(entries) if entries.is_empty() => self,
            value => self.with(key, value),
        }
    }

    /// Adds a key to an object, in place of the value that it has.
    pub fn with_replaced(mut self, key: &str, value: impl Into<OrderedJson>) -> Self {
        if let Self::Object(entries) = &mut self
            && let Some(entry) = entries.iter_mut().find(|entry| entry.0 == key)
        {
            entry.1 = value.into();
            return self;
        }
        self.with(key, value)
    }

    /// Adds a paragraph to an object's `description`, unless it is empty.
    pub fn with_paragraph(self, text: &str) -> Self {
        let description = match self.get("description") {
            _ if text.is_empty() => return self,
            Some(Self::Scalar(serde_json::Value::String(before))) => format!("{before}\n\n{text}"),
            _ => text.to_owned(),
        };
        self.with_replaced("description", description)
    }

    /// The value of an object's key.
    pub fn get(&self, key: &str) -> Option<&Self> {
        let Self::Object(entries) = self else { return None };
        entries.iter().find(|entry| entry.0 == key).map(|entry| &entry.1)
    }

    pub fn to_json(&self, pretty: bool) -> Vec<u8> {
        let json = if pretty { serde_json::to_vec_pretty(self) } else { serde_json::to_vec(self) };
        // Only a key that is not a string could fail.
        json.unwrap_or_default()
    }
}

impl<T: Into<serde_json::Value>> From<T> for OrderedJson {
    fn from(value: T) -> Self {
        Self::Scalar(value.into())
    }
}

impl Serialize for OrderedJson {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Scalar(value) => value.serialize(serializer),
            Self::Raw(json) => json.serialize(serializer),
            Self::List(items) => serializer.collect_seq(items),
            Self::Object(entries) => serializer.collect_map(entries.iter().map(|(key, value)| (key, value))),
        }
    }
}
