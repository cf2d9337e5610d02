//! The formats of gRPC, gRPC-Web and Connect, as servers and clients both need them.

// Each side uses its own half of most formats.
#![cfg_attr(not(all(feature = "server", feature = "client")), allow(dead_code))]

pub(crate) mod headers;
pub(crate) mod reader;
#[cfg(feature = "ws")]
pub(crate) mod ws;
