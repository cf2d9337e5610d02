//! Reads chosen members of a JSON object in one pass, leaving their values as text.

use std::borrow::Cow;
use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

/// The JSON text of a member, if it was there.
pub(super) type Slot<'a> = Option<&'a str>;

/// Takes the members of an object.
pub(super) trait Members<'a> {
    /// The object's name in an error.
    const NAME: &'static str;

    /// Must read the value, which is next in `map`.
    fn member<A: MapAccess<'a>>(&mut self, key: &str, map: &mut A) -> Result<(), A::Error>;
}

/// Reads `text` as an object. After an error, `members` keeps what came before it.
pub(super) fn read<'a>(text: &'a str, members: &mut impl Members<'a>) -> serde_json::Result<()> {
    let mut reader = serde_json::Deserializer::from_str(text);
    Object(members).deserialize(&mut reader)?;
    reader.end()
}

/// Reads the next value as an object. `null` counts as an empty one.
pub(super) fn nested<'a, A: MapAccess<'a>>(
    members: &mut impl Members<'a>,
    map: &mut A,
) -> Result<(), A::Error> {
    map.next_value_seed(Object(members))
}

/// A repeated member is refused, since a proxy in front may have checked the other one.
pub(super) fn keep<'a, A: MapAccess<'a>>(
    key: &str,
    slot: &mut Slot<'a>,
    map: &mut A,
) -> Result<(), A::Error> {
    match slot.replace(map.next_value::<&RawValue>()?.get()) {
        None => Ok(()),
        Some(_) => Err(A::Error::custom(format_args!("{key:?} is given twice"))),
    }
}

pub(super) fn skip<'a, A: MapAccess<'a>>(map: &mut A) -> Result<(), A::Error> {
    map.next_value::<IgnoredAny>().map(drop)
}

/// The string that valid `json` holds, if it is one.
pub(super) fn string(json: &str) -> Option<Cow<'_, str>> {
    let inner = json.strip_prefix('"')?.strip_suffix('"')?;
    if inner.contains('\\') {
        serde_json::from_str::<String>(json).ok().map(Cow::Owned)
    } else {
        Some(inner.into())
    }
}

/// Where the next element of a valid JSON array is, given the text from its `[` or a `,` on.
pub(super) fn next_element(rest: &[u8]) -> Option<std::ops::Range<usize>> {
    let [b'[' | b',', after @ ..] = rest.trim_ascii_start() else { return None };
    let element = after.trim_ascii_start();
    let mut values = serde_json::Deserializer::from_slice(element).into_iter::<IgnoredAny>();
    values.next()?.ok()?;
    let start = rest.len() - element.len();
    Some(start..start + values.byte_offset())
}

struct Object<'m, M>(&'m mut M);

impl<'a, M: Members<'a>> DeserializeSeed<'a> for Object<'_, M> {
    type Value = ();

    fn deserialize<D: Deserializer<'a>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'a, M: Members<'a>> Visitor<'a> for Object<'_, M> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to be an object", M::NAME)
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    /// The usual error would quote the whole string.
    fn visit_str<E: Error>(self, _: &str) -> Result<(), E> {
        Err(E::invalid_type(serde::de::Unexpected::Other("string"), &self))
    }

    fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key_seed(Key)? {
            self.0.member(&key, &mut map)?;
        }
        Ok(())
    }
}

/// A key, which is borrowed unless it has escapes.
struct Key;

impl<'a> DeserializeSeed<'a> for Key {
    type Value = Cow<'a, str>;

    fn deserialize<D: Deserializer<'a>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<'a> Visitor<'a> for Key {
    type Value = Cow<'a, str>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a key")
    }

    fn visit_borrowed_str<E>(self, key: &'a str) -> Result<Self::Value, E> {
        Ok(key.into())
    }

    fn visit_str<E>(self, key: &str) -> Result<Self::Value, E> {
        Ok(key.to_owned().into())
    }
}
