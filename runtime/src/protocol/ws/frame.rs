//! Reads a frame without building a JSON tree.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;

use crate::{Metadata, Status};

macro_rules! keys {
    ($($key:ident $name:literal,)*) => {
        /// The keys that some frame has.
        #[derive(Clone, Copy)]
        pub(crate) enum Key {
            $($key,)*
        }

        const NAMES: &[&str] = &[$($name),*];

        impl Key {
            fn named(name: &str) -> Option<Key> {
                match name {
                    $($name => Some(Key::$key),)*
                    _ => None,
                }
            }
        }
    };
}

keys! {
    Type "type",
    Id "id",
    Payload "payload",
    Procedure "procedure",
    Shape "shape",
    TimeoutMs "timeout_ms",
    Metadata "metadata",
    Error "error",
    Headers "headers",
    Trailers "trailers",
    Bytes "bytes",
    Window "window",
    MaxMessageBytes "max_message_bytes",
    MaxSessions "max_sessions",
}

/// The values of a frame's known keys, as JSON text. Each is checked only when it is asked for, so a
/// key that means nothing in this type of frame may hold anything.
pub(crate) struct Frame<'a>([Option<&'a str>; NAMES.len()]);

impl<'a> Frame<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Status> {
        let unreadable =
            |error: &dyn fmt::Display| Status::invalid_argument(format!("unreadable frame: {error}"));
        let text = std::str::from_utf8(bytes).map_err(|error| unreadable(&error))?;
        // serde's own error would quote a string of any length.
        if !text.trim_ascii_start().starts_with('{') {
            return Err(unreadable(&"it is not a JSON object"));
        }
        serde_json::from_str(text).map_err(|error| unreadable(&error))
    }

    /// The JSON text of a value, even if it is `null`.
    pub fn raw(&self, key: Key) -> Option<&'a str> {
        self.0[key as usize]
    }

    fn present(&self, key: Key) -> Option<&'a str> {
        self.raw(key).filter(|raw| *raw != "null")
    }

    /// A string, which is empty if it is left out.
    pub fn text(&self, key: Key) -> Result<Cow<'a, str>, Status> {
        let Some(raw) = self.present(key) else { return Ok(Cow::Borrowed("")) };
        match raw.strip_prefix('"').and_then(|raw| raw.strip_suffix('"')) {
            Some(plain) if !plain.contains('\\') => Ok(Cow::Borrowed(plain)),
            _ => serde_json::from_str(raw).map(Cow::Owned).map_err(|_| must_be(key, "a string")),
        }
    }

    /// A number that is not negative, rounded up.
    pub fn number(&self, key: Key) -> Result<Option<usize>, Status> {
        let Some(raw) = self.present(key) else { return Ok(None) };
        let number = raw.parse::<f64>().ok().filter(|number| *number >= 0.0);
        number.map(|number| Some(number.ceil() as usize)).ok_or_else(|| must_be(key, "a number, 0 or more"))
    }

    /// An object whose values are strings, or arrays of them, in at most about `limit` bytes.
    pub fn metadata(&self, key: Key, limit: usize) -> Result<Metadata, Status> {
        let mut metadata = Metadata::new();
        let Some(raw) = self.present(key) else { return Ok(metadata) };
        let too_large = || {
            let name = NAMES[key as usize];
            Status::resource_exhausted(format!(
                "`{name}` is over the limit of {limit} bytes (max_metadata_bytes)"
            ))
        };
        // An escape takes six bytes for one. Checking here keeps a large tree from being built.
        if raw.len() / 6 > limit {
            return Err(too_large());
        }
        let wrong = || must_be(key, "an object of strings");
        let Ok(Value::Object(object)) = serde_json::from_str(raw) else { return Err(wrong()) };
        for (name, values) in &object {
            for value in values.as_array().map_or(std::slice::from_ref(values), Vec::as_slice) {
                metadata.append(name, value.as_str().ok_or_else(wrong)?)?;
            }
        }
        if metadata.size() > limit { Err(too_large()) } else { Ok(metadata) }
    }
}

fn must_be(key: Key, what: &str) -> Status {
    Status::invalid_argument(format!("the frame's `{}` must be {what}", NAMES[key as usize]))
}

impl<'de> Deserialize<'de> for Frame<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Frame([None; NAMES.len()]))
    }
}

impl<'de> Visitor<'de> for Frame<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JSON object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(Name(key)) = map.next_key()? {
            let value: &RawValue = map.next_value()?;
            if let Some(key) = key {
                self.0[key as usize] = Some(value.get());
            }
        }
        Ok(self)
    }
}

/// A key in a frame, known or not.
struct Name(Option<Key>);

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(Name(None))
    }
}

impl Visitor<'_> for Name {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_str<E>(self, name: &str) -> Result<Self, E> {
        Ok(Name(Key::named(name)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads each value as either side would.
    fn read(bytes: &[u8]) -> Result<(), Status> {
        let frame = Frame::parse(bytes)?;
        let _ = frame.raw(Key::Error).map(crate::codec::status::read);
        [Key::Type, Key::Id, Key::Procedure, Key::Shape]
            .into_iter()
            .try_for_each(|key| frame.text(key).map(drop))?;
        frame.number(Key::TimeoutMs)?;
        frame.metadata(Key::Metadata, 16 << 10).map(drop)
    }

    #[test]
    fn a_damaged_frame_is_read_or_refused() {
        let whole = serde_json::json!({
            "type": "open", "id": "a\u{1f600}\\", "procedure": "/a.B/C", "shape": "unary", "timeout_ms": 12.5,
            "metadata": { "authorization": ["a", "b"] },
            "error": { "code": "aborted", "details": [{ "type": "a.B", "value": "AQ" }] },
        });
        let (whole, mut rng) = (whole.to_string().into_bytes(), fastrand::Rng::with_seed(1));
        read(&whole).unwrap();
        for _ in 0..20_000 {
            let mut damaged = whole.clone();
            for _ in 0..rng.usize(1..4) {
                damaged[rng.usize(..whole.len())] =
                    if rng.bool() { rng.u8(..) } else { *rng.choice(&whole).unwrap() };
            }
            if let Err(status) = read(&damaged) {
                assert_eq!(status.code(), crate::Code::InvalidArgument, "{status}");
            }
        }
    }
}
