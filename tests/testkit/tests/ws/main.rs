//! The WebSocket transport and its client. tests/interop/websocket checks the frames with a client that we
//! did not write; here is what needs settings or interceptors of its own.

mod client;
mod lifecycle;
mod property;
mod sessions;
mod support;
