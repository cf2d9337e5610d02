//! Writes the JSON text of frames.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::codec::Codec;
use crate::protocol::headers::is_reserved;
use crate::{Message, Metadata, Status};

/// A frame that is being written.
#[must_use]
pub(crate) struct Text(Vec<u8>);

impl Text {
    /// A frame about the whole connection.
    pub fn new(kind: &'static str) -> Self {
        let mut text = Vec::with_capacity(192);
        for part in [r#"{"type":""#, kind, "\""] {
            text.extend_from_slice(part.as_bytes());
        }
        Self(text)
    }

    /// A frame of the session `id`.
    pub fn of(kind: &'static str, id: &str) -> Self {
        Self::new(kind).with("id", id)
    }

    pub fn with(self, key: &'static str, value: impl Serialize) -> Self {
        let mut text = self.key(key);
        // Strings, numbers and maps with string keys cannot fail to be written to memory.
        let _ = serde_json::to_writer(&mut text.0, &value);
        text
    }

    /// Adds response headers or trailers, less those that a handler may not set, unless there are none.
    pub fn with_response_metadata(self, key: &'static str, metadata: &Metadata) -> Self {
        if metadata.is_empty() {
            return self;
        }
        let mut object = BTreeMap::<_, Vec<_>>::new();
        for (name, value) in metadata.iter().filter(|(name, _)| !is_reserved(name)) {
            object.entry(name).or_default().push(value);
        }
        self.with(key, object)
    }

    pub fn with_error(self, status: &Status) -> Self {
        let mut text = self.key("error");
        crate::codec::status::write(status, &mut text.0);
        text
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.0.push(b'}');
        self.0
    }

    fn key(mut self, key: &'static str) -> Self {
        for part in [",\"", key, "\":"] {
            self.0.extend_from_slice(part.as_bytes());
        }
        self
    }
}

/// Writes the `message` frames of one session, reusing one buffer.
pub(crate) struct Messages {
    text: Vec<u8>,
    /// Where the payload begins.
    start: usize,
    codec: Codec,
}

impl Messages {
    pub fn new(id: &str, codec: Codec) -> Self {
        let text = Text::of("message", id).key("payload").0;
        Self { start: text.len(), text, codec }
    }

    /// The frame for `message`, whose payload the `peer` takes only up to `limit` bytes.
    pub fn frame(&mut self, message: &Message, peer: &str, limit: usize) -> Result<&[u8], Status> {
        self.text.truncate(self.start);
        self.codec.encode(message, &mut self.text)?;
        if self.text.len() - self.start > limit {
            return Err(Status::resource_exhausted(format!(
                "the message is larger than the {peer}'s limit of {limit} bytes (max_receive_bytes)"
            )));
        }
        self.text.push(b'}');
        Ok(&self.text)
    }

    /// What [`frame`](Messages::frame) returned last.
    pub fn last(&self) -> &[u8] {
        &self.text
    }

    /// Frees the memory of a large frame, which a quiet stream would otherwise keep.
    pub fn release(&mut self) {
        self.text.truncate(self.start);
        self.text.shrink_to(32 << 10);
    }
}
