//! ProtoJSON for your own code: a typed message to text and back, and an adapter for serde.
//!
//! ```
//! use procframe::json;
//! use procframe::prost_types::Timestamp;
//!
//! let time: Timestamp = json::from_str(r#""2030-01-31T09:00:00Z""#)?;
//! assert_eq!(json::to_string(&time)?, r#""2030-01-31T09:00:00Z""#);
//! # Ok::<(), json::Error>(())
//! ```
//!
//! In a struct that derives serde's traits, put `#[serde(with = "procframe::json")]` on a field that is a
//! message, or an `Option` or a `Vec` of one. Anywhere else, wrap the message in [`ProtoJson`].

mod adapter;

use std::fmt;

pub use adapter::{ProtoJson, SerdeField, deserialize, serialize};
use prost_reflect::MessageDescriptor;

use crate::codec::Json;
use crate::{Schema, Status};

/// A message's full name, and the schema that declares it.
#[doc(hidden)]
pub type TypeName = (&'static str, &'static Schema);

/// A message that has a ProtoJSON form: every generated one, and the well-known types of `prost_types`.
pub trait JsonMessage: prost::Message + Default {
    #[doc(hidden)]
    const __TYPE: TypeName;
}

/// Declares nothing, and so finds only the well-known types.
static WELL_KNOWN: Schema = Schema::__new(&[]);

macro_rules! well_known {
    ($($name:ident)*) => {$(
        impl JsonMessage for prost_types::$name {
            const __TYPE: TypeName = (concat!("google.protobuf.", stringify!($name)), &WELL_KNOWN);
        }
    )*};
}

well_known!(Any Duration FieldMask ListValue Struct Timestamp Value);

impl JsonMessage for () {
    const __TYPE: TypeName = ("google.protobuf.Empty", &WELL_KNOWN);
}

/// Writes a message as ProtoJSON, on one line. [`Json::to_string`] has options.
///
/// # Errors
/// If it holds a value that JSON cannot, such as an `Any` of an unknown type.
pub fn to_string<M: JsonMessage>(message: &M) -> Result<String, Error> {
    Json::new().to_string(message)
}

/// Reads a message from ProtoJSON, and refuses unknown fields. [`Json::parse`] has options.
///
/// # Errors
/// If the text is not such a message. The error has the field's path, the line and the column.
pub fn from_str<M: JsonMessage>(text: &str) -> Result<M, Error> {
    Json::new().parse(text)
}

impl Json {
    /// As [`json::to_string`](to_string), with these options.
    pub fn to_string<M: JsonMessage>(self, message: &M) -> Result<String, Error> {
        let mut json = Vec::new();
        self.of_binary(M::__TYPE.1, &descriptor(M::__TYPE)?, &message.encode_to_vec(), &mut json)
            .map_err(|status: Status| Error::new(status.message()))?;
        String::from_utf8(json).map_err(Error::new)
    }

    /// As [`json::from_str`](from_str), with these options.
    pub fn parse<M: JsonMessage>(self, text: &str) -> Result<M, Error> {
        let mut binary = Vec::with_capacity(text.len());
        self.read(M::__TYPE.1, &descriptor(M::__TYPE)?, text.as_bytes(), &mut binary).map_err(Error::new)?;
        M::decode(&*binary).map_err(Error::new)
    }
}

pub(crate) fn descriptor((name, schema): TypeName) -> Result<MessageDescriptor, Error> {
    schema.register();
    schema.find_message(name).ok_or_else(|| Error::new(format_args!("the embedded descriptors lack {name}")))
}

/// Why a message could not be read from JSON or written to it.
///
/// Under `?` in a handler it is unclassified, so stored data that is damaged does not reach the caller.
#[derive(Clone, Debug)]
pub struct Error(String);

impl Error {
    fn new(message: impl fmt::Display) -> Self {
        Self(message.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
