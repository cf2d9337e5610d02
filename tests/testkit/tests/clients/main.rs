//! The Rust clients against silent hosts, proxies and servers that misbehave.

mod connecting;
mod http2;
mod peers;
mod replies;
mod streams;
#[allow(dead_code)]
#[path = "../http/support.rs"]
mod support;
mod websocket;
