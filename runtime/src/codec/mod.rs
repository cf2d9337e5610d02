//! Messages to bytes and back: the binary form and ProtoJSON.

mod binary;
mod decoded_size;
mod json;
mod size_guess;
pub(crate) mod status;
mod table;
#[cfg(test)]
mod tests;

use bytes::Bytes;
pub use json::Json;
#[cfg(any(feature = "_describe", test))]
pub(crate) use json::JsonError;
#[cfg(feature = "rest")]
pub(crate) use json::part::{Content, Fields, Part};
use table::Table;

use crate::call::limits::PROST_DEPTH;
use crate::call::memory;
use crate::{Limits, Message, MessageType, Status};

/// A message format together with the [`Limits`] that it enforces.
///
/// A transport gets its codecs from its [`Endpoint`](crate::transport::Endpoint).
#[derive(Clone, Copy, Debug)]
pub struct Codec {
    json: Option<Json>,
    limits: Limits,
}

impl Codec {
    pub(crate) fn binary(limits: Limits) -> Self {
        Self { json: None, limits }
    }

    pub(crate) fn json(json: Json, limits: Limits) -> Self {
        Self { json: Some(json.max_depth(limits.max_depth())), limits }
    }

    /// The limits that this codec enforces.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// About how many bytes `encode` will append, so that a buffer is allocated once.
    #[cfg(any(feature = "server", feature = "client"))]
    pub(crate) fn size_hint(&self, message: &Message) -> usize {
        // JSON reserves for itself.
        if self.json.is_some() { 0 } else { binary::size_hint(message) }
    }

    /// Reads one whole message.
    ///
    /// # Errors
    /// `resource_exhausted` past the limit on its received or its decoded size; `invalid_argument` for input
    /// that is malformed or nested too deep; `unavailable` if the server's memory budget is exhausted.
    pub fn decode(&self, ty: &'static MessageType, bytes: Bytes) -> Result<Message, Status> {
        if self.json.is_some() {
            return self.decode_json(ty, &bytes);
        }
        self.limits.check_received(bytes.len())?;
        // prost enforces its own limit, so only a lower one costs a walk.
        let depth = self.limits.max_depth();
        if depth < PROST_DEPTH && binary::is_deeper(Some(Table::of_type(ty)?), &bytes, depth) {
            return Err(Status::invalid_argument(binary::too_deep(depth)));
        }
        self.decode_binary(ty, bytes)
    }

    /// The length up to which prost's own decoding of a `ty` is all that `decode` does in a client, because no
    /// limit can be reached.
    #[cfg(feature = "client")]
    pub(crate) fn unchecked_up_to(&self, ty: &MessageType) -> Option<usize> {
        let is_plain = self.json.is_none() && self.limits.max_depth() >= PROST_DEPTH;
        let table = is_plain.then(|| Table::of_type(ty))?.ok()?;
        let fits = self.limits.max_decoded_bytes() / decoded_size::expansion(table);
        Some(fits.min(self.limits.max_receive_bytes()))
    }

    /// As `decode`, for JSON that the caller keeps.
    pub(crate) fn decode_json(&self, ty: &'static MessageType, text: &[u8]) -> Result<Message, Status> {
        self.limits.check_received(text.len())?;
        let json = self.json.unwrap_or_default();
        // Where the decoded size has to be measured, that takes the binary form.
        if let Some(size) = decoded_size::safe_bound(Table::of_type(ty)?, text.len(), &self.limits)
            && let Some(message) = json.decode_directly(ty, text)
        {
            return memory::charge_decoded(size).map(|()| message);
        }
        self.decode_binary(ty, json.to_binary(ty, text)?.into())
    }

    /// For the binary form of what has arrived in another, and has passed the limits on size and depth.
    pub(crate) fn decode_binary(&self, ty: &'static MessageType, binary: Bytes) -> Result<Message, Status> {
        // The binary form must not come to depend on the descriptors being readable.
        let Ok(table) = Table::of_type(ty) else {
            return memory::charge_decoded(binary.len()).and_then(|()| ty.decode(binary));
        };
        decoded_size::check(table, &binary, &self.limits)?;
        binary::decode(ty, table, binary)
    }

    /// Appends one message to `out`, which an error leaves as it was.
    ///
    /// # Errors
    /// `resource_exhausted` past the size limit; `internal` for a value that JSON cannot hold.
    #[inline]
    pub fn encode(&self, message: &Message, out: &mut Vec<u8>) -> Result<(), Status> {
        let start = out.len();
        let encoded = match &self.json {
            Some(json) => json.encode(message, out),
            None => {
                binary::encode(message, out);
                Ok(())
            }
        };
        self.check_encoded(encoded, message, start, out)
    }

    #[inline]
    fn check_encoded(
        &self,
        encoded: Result<(), Status>,
        message: &Message,
        start: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), Status> {
        encoded.and_then(|()| self.limits.check_sent(out.len() - start)).inspect_err(|status| {
            out.truncate(start);
            log_unsent(message, status);
        })
    }
}

#[cfg(feature = "mcp")]
impl Codec {
    /// Writes an enum value that has no name as its number in quotes, which reads back too.
    pub(crate) fn quoting_unnamed_enums(mut self) -> Self {
        self.json.iter_mut().for_each(|json| json.quote_unnamed_enums = true);
        self
    }
}

#[cfg(feature = "rest")]
impl Codec {
    pub(crate) fn json_settings(&self) -> Json {
        self.json.unwrap_or_default()
    }

    pub(crate) fn with_json(self, change: impl FnOnce(Json) -> Json) -> Self {
        Self { json: self.json.map(change), ..self }
    }

    /// As `encode` for JSON, but given a `part` it appends only the value of that.
    pub(crate) fn encode_part(
        &self,
        message: &Message,
        part: Option<Part>,
        out: &mut Vec<u8>,
    ) -> Result<(), Status> {
        let Some(part) = part else { return self.encode(message, out) };
        let (start, schema) = (out.len(), message.message_type().schema());
        let encoded = self.json_settings().write_part(schema, part, &message.encode_to_vec(), out);
        self.check_encoded(encoded, message, start, out)
    }
}

/// The fault is the sender's own, so its log has it even with no interceptor.
#[cold]
fn log_unsent(message: &Message, status: &Status) {
    let (ty, error) = (message.message_type().name(), status.message());
    tracing::error!(target: "procframe::error", r#type = ty, error, "a message could not be sent");
}
