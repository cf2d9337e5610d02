//! Messages in serde's data model. They pass through `serde_json::Value`, so that any self-describing format
//! can hold them.

use serde::de::Error as _;
use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use super::JsonMessage;

/// A message that serde writes and reads in its ProtoJSON form: for a map's values, a JSON column of a
/// database, or a web framework's JSON body.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ProtoJson<M>(pub M);

impl<M: JsonMessage> Serialize for ProtoJson<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serialize(&self.0, serializer)
    }
}

impl<'de, M: JsonMessage> Deserialize<'de> for ProtoJson<M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserialize(deserializer).map(Self)
    }
}

/// What `#[serde(with = "procframe::json")]` can be put on: a [`JsonMessage`], or an `Option`, a `Vec` or a
/// `Box` in an `Option` of one.
pub trait SerdeField: Sized {
    #[doc(hidden)]
    fn __serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error>;

    #[doc(hidden)]
    fn __deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error>;
}

/// For `#[serde(with = "procframe::json")]`.
pub fn serialize<T: SerdeField, S: Serializer>(field: &T, serializer: S) -> Result<S::Ok, S::Error> {
    field.__serialize(serializer)
}

/// For `#[serde(with = "procframe::json")]`.
pub fn deserialize<'de, T: SerdeField, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    T::__deserialize(deserializer)
}

struct Borrowed<'a, M>(&'a M);

impl<M: JsonMessage> Serialize for Borrowed<'_, M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let json = super::to_string(self.0).map_err(S::Error::custom)?;
        serde_json::from_str::<Value>(&json).map_err(S::Error::custom)?.serialize(serializer)
    }
}

/// prost boxes a recursive field.
impl<M: JsonMessage> JsonMessage for Box<M> {
    const __TYPE: super::TypeName = M::__TYPE;
}

impl<M: JsonMessage> SerdeField for M {
    fn __serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Borrowed(self).serialize(serializer)
    }

    fn __deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        super::from_str(&Value::deserialize(deserializer)?.to_string()).map_err(|error| {
            // The position is one in our copy of the value, and serde adds the true one.
            D::Error::custom(error.0.rsplit_once(" at line ").map_or(&*error.0, |(message, _)| message))
        })
    }
}

impl<M: JsonMessage> SerdeField for Option<M> {
    fn __serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.as_ref().map(Borrowed).serialize(serializer)
    }

    fn __deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Option::deserialize(deserializer)?.map(|ProtoJson(message)| message))
    }
}

impl<M: JsonMessage> SerdeField for Vec<M> {
    fn __serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter().map(Borrowed))
    }

    fn __deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Vec::deserialize(deserializer)?.into_iter().map(|ProtoJson(message)| message).collect())
    }
}
