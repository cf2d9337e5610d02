use crate::{Metadata, Status};

/// Bounds on what one call may carry. They apply on every transport.
///
/// ```
/// let limits = procframe::Limits::default().with_max_receive_bytes(16 << 20);
/// let router = procframe::Router::new().limits(limits);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    max_receive_bytes: usize,
    max_decoded_bytes: Option<usize>,
    max_send_bytes: usize,
    max_depth: u32,
    max_metadata_bytes: usize,
}

/// prost refuses anything deeper, whatever we allow.
pub(crate) const PROST_DEPTH: u32 = 100;

impl Default for Limits {
    fn default() -> Self {
        Self {
            max_receive_bytes: 4 << 20,
            max_decoded_bytes: None,
            max_send_bytes: usize::MAX,
            max_depth: PROST_DEPTH,
            max_metadata_bytes: 16 << 10,
        }
    }
}

impl Limits {
    /// The largest message that is received, after decompression. 4 MiB by default.
    #[must_use]
    pub fn with_max_receive_bytes(mut self, bytes: usize) -> Self {
        self.max_receive_bytes = bytes;
        self
    }

    /// The most memory that a received message may take once it is decoded, as estimated before decoding.
    /// By default 32 times [the largest received message](Limits::with_max_receive_bytes).
    #[must_use]
    pub fn with_max_decoded_bytes(mut self, bytes: usize) -> Self {
        self.max_decoded_bytes = Some(bytes);
        self
    }

    /// The largest message that is sent, before compression. No limit by default.
    #[must_use]
    pub fn with_max_send_bytes(mut self, bytes: usize) -> Self {
        self.max_send_bytes = bytes;
        self
    }

    /// How deep a received message may nest others. The default, 100, is also the maximum.
    #[must_use]
    pub fn with_max_depth(mut self, depth: u32) -> Self {
        self.max_depth = depth.min(PROST_DEPTH);
        self
    }

    /// The most metadata that is received: names, values, and 32 bytes for each pair. 16 KiB by
    /// default.
    #[must_use]
    pub fn with_max_metadata_bytes(mut self, bytes: usize) -> Self {
        self.max_metadata_bytes = bytes;
        self
    }

    /// See [`with_max_receive_bytes`](Limits::with_max_receive_bytes).
    pub fn max_receive_bytes(&self) -> usize {
        self.max_receive_bytes
    }

    /// See [`with_max_decoded_bytes`](Limits::with_max_decoded_bytes).
    pub fn max_decoded_bytes(&self) -> usize {
        self.max_decoded_bytes.unwrap_or(self.max_receive_bytes.saturating_mul(32))
    }

    /// See [`with_max_send_bytes`](Limits::with_max_send_bytes).
    pub fn max_send_bytes(&self) -> usize {
        self.max_send_bytes
    }

    /// See [`with_max_depth`](Limits::with_max_depth).
    pub fn max_depth(&self) -> u32 {
        self.max_depth
    }

    /// See [`with_max_metadata_bytes`](Limits::with_max_metadata_bytes).
    pub fn max_metadata_bytes(&self) -> usize {
        self.max_metadata_bytes
    }

    /// Refuses a message that has, or announces, more bytes than may be received.
    #[inline]
    pub fn check_received(&self, bytes: usize) -> Result<(), Status> {
        check(bytes, self.max_receive_bytes, "the message", "max_receive_bytes")
    }

    #[inline]
    pub(crate) fn check_decoded(&self, bytes: usize) -> Result<(), Status> {
        check(bytes, self.max_decoded_bytes(), "the decoded message", "max_decoded_bytes")
    }

    pub(crate) fn check_metadata(&self, metadata: &Metadata) -> Result<(), Status> {
        check(metadata.size(), self.max_metadata_bytes, "the metadata", "max_metadata_bytes")
    }

    #[inline]
    pub(crate) fn check_sent(&self, bytes: usize) -> Result<(), Status> {
        check(bytes, self.max_send_bytes, "the message to send", "max_send_bytes")
    }
}

#[inline]
fn check(bytes: usize, limit: usize, what: &str, setting: &str) -> Result<(), Status> {
    if bytes <= limit { Ok(()) } else { Err(too_large(limit, what, setting)) }
}

#[cold]
fn too_large(limit: usize, what: &str, setting: &str) -> Status {
    Status::resource_exhausted(format!("{what} is larger than the limit of {limit} bytes ({setting})"))
}
