//! ProtoJSON.

use crate::limits::PROST_DEPTH;
use crate::{Message, MessageType, Status};

/// Reads and writes ProtoJSON, protobuf's JSON mapping.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Json {
    write_defaults: bool,
    proto_names: bool,
    ignore_unknown: bool,
    pretty: bool,
    max_depth: u32,
}

impl Default for Json {
    fn default() -> Self {
        Self::new()
    }
}

impl Json {
    /// The standard mapping, on one line, refusing unknown fields.
    pub const fn new() -> Self {
        Self {
            write_defaults: false,
            proto_names: false,
            ignore_unknown: false,
            pretty: false,
            max_depth: PROST_DEPTH,
        }
    }

    /// Writes fields that have no presence even when they are zero or empty.
    pub const fn write_defaults(mut self, write: bool) -> Self {
        self.write_defaults = write;
        self
    }

    /// Writes `log_level`, not `logLevel`. Both are always read.
    pub const fn proto_names(mut self, proto_names: bool) -> Self {
        self.proto_names = proto_names;
        self
    }

    /// Skips unknown fields and unknown enum names in place of refusing them.
    pub const fn ignore_unknown(mut self, ignore: bool) -> Self {
        self.ignore_unknown = ignore;
        self
    }

    /// Indents the output by two spaces.
    pub const fn pretty(mut self, pretty: bool) -> Self {
        self.pretty = pretty;
        self
    }

    pub(crate) const fn max_depth(mut self, depth: u32) -> Self {
        self.max_depth = depth;
        self
    }

    /// Reads one message.
    ///
    /// # Errors
    /// `invalid_argument`, with the field's path and the position in the text.
    pub fn decode(&self, ty: &'static MessageType, json: &[u8]) -> Result<Message, Status> {
        let mut binary = Vec::new();
        self.to_binary(ty.schema(), ty.resolve()?, json, &mut binary)?;
        ty.decode(binary)
    }

    /// Appends one message to `out`, which an error leaves as it was.
    ///
    /// # Errors
    /// `internal` for a value that JSON cannot hold, such as an `Any` of an unknown type.
    pub fn encode(&self, message: &Message, out: &mut Vec<u8>) -> Result<(), Status> {
        let ty = message.message_type();
        self.of_binary(ty.schema(), ty.resolve()?, &message.encode_to_vec(), out)
    }

    /// Appends the binary form of `json`, a message of type `descriptor` from `schema`.
    pub(crate) fn to_binary(
        self,
        _schema: &'static crate::Schema,
        descriptor: &prost_reflect::MessageDescriptor,
        json: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), Status> {
        let options = prost_reflect::DeserializeOptions::new().deny_unknown_fields(!self.ignore_unknown);
        let mut reader = serde_json::Deserializer::from_slice(json);
        let message = prost_reflect::DynamicMessage::deserialize_with_options(
            descriptor.clone(),
            &mut reader,
            &options,
        );
        let message = message.and_then(|message| reader.end().map(|()| message));
        out.extend(prost::Message::encode_to_vec(
            &message.map_err(|error| Status::invalid_argument(error.to_string()))?,
        ));
        Ok(())
    }

    /// Appends the JSON form of `binary`, a message of type `descriptor` from `schema`.
    pub(crate) fn of_binary(
        self,
        _schema: &'static crate::Schema,
        descriptor: &prost_reflect::MessageDescriptor,
        binary: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), Status> {
        let internal = |error: &dyn std::error::Error| Status::internal(error.to_string());
        let message =
            prost_reflect::DynamicMessage::decode(descriptor.clone(), binary).map_err(|e| internal(&e))?;
        let options = prost_reflect::SerializeOptions::new()
            .skip_default_fields(!self.write_defaults)
            .use_proto_field_name(self.proto_names);
        let value = message
            .serialize_with_options(serde_json::value::Serializer, &options)
            .map_err(|e| internal(&e))?;
        out.extend(if self.pretty { format!("{value:#}") } else { value.to_string() }.bytes());
        Ok(())
    }
}
