//! The WebSocket protocols, as the server and the client both need them. docs/websocket.md specifies
//! them.

pub(crate) mod frame;
pub(crate) mod keep_alive;
pub(crate) mod socket;
pub(crate) mod write;

/// The subprotocol that adds flow control, headers and trailers to the base protocol.
pub(crate) const SUBPROTOCOL: &str = "procframe.v1";

pub(crate) const DEFAULT_PATH: &str = "/ws";

/// The keys that every server lets a call carry in its own metadata.
#[cfg(feature = "ws")]
pub(crate) const DEFAULT_METADATA_KEYS: [&str; 4] =
    ["authorization", "traceparent", "tracestate", "x-request-id"];

/// The credit that a call's responses start with, unless its `open` says otherwise.
pub(crate) const DEFAULT_WINDOW: usize = 64 << 10;

/// How many frames are read before what waits is written, and other tasks may run.
pub(crate) const FRAMES_PER_TURN: usize = 256;

/// The largest frame to read under `limits`. The margin holds the frame's other keys, and lets a message that
/// is only a little too large fail its own call and not the connection.
pub(crate) fn max_frame_bytes(limits: &crate::Limits) -> usize {
    limits.max_receive_bytes().saturating_add(limits.max_metadata_bytes()).saturating_add(64 << 10)
}

/// What calls end with when a frame is past that.
pub(crate) fn too_large(limits: &crate::Limits) -> crate::Status {
    let limit = limits.max_receive_bytes();
    crate::Status::resource_exhausted(format!(
        "a frame is larger than the limit of {limit} bytes (max_receive_bytes)"
    ))
}

/// The reason that distinguishes the protocol's `not_found`, for an unknown procedure, from a handler's. Our
/// clients make it `unimplemented`, as it is in every other protocol.
pub(crate) const UNKNOWN_PROCEDURE: &str = "PROCFRAME_UNKNOWN_PROCEDURE";
