//! The codecs on generated types, and how tRPC is set up. tests/interop has the clients.

mod codecs;
mod trpc;

include!(concat!(env!("OUT_DIR"), "/feed/mod.rs"));
