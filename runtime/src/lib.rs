//! One protobuf handler, served as a command line, gRPC, gRPC-Web, Connect, WebSocket, REST and MCP.
//!
//! The generator (`procframe-codegen`) writes a trait for each service in a `.proto` file. Implement
//! it, and hand it to an `App` to get a program with a command for each method and a `serve`
//! command, or to a [`Router`] to serve it from a program of your own.
//!
//! Every call is a [`Conn`]. A [transport] makes one out of its protocol, [interceptors](interceptor) wrap
//! it, and the handler gets its typed messages, so each of them is written once for all the others.

#![warn(missing_docs, missing_debug_implementations)]

#[cfg(feature = "cli")]
pub mod app;
mod call;
pub mod client;
pub mod codec;
mod config;
pub mod interceptor;
pub mod json;
#[cfg(feature = "_http")]
mod protocol;
mod router;
mod schema;
#[cfg(feature = "server")]
pub mod server;
mod support;
#[cfg(feature = "cli")]
mod text;
pub mod transport;

#[cfg(feature = "cli")]
pub use app::App;
pub use call::{
    Code, Conn, Connection, Context, ContextBuilder, Decorator, Detail, Error, Filter, Idempotency,
    Interceptor, Message, MessageType, Metadata, Next, ParseCodeError, Receiver, Result, Schema, Sender,
    ServiceSpec, Shape, Spec, Status, Violation,
};
// For an application's own commands.
pub use call::limits::Limits;
#[cfg(feature = "cli")]
pub use clap;
pub use config::Config;
#[cfg(feature = "cli")]
pub use config::load_config;
pub use router::{Router, Routes, Service};
pub use support::{SetupError, UnknownFields};
pub use transport::cookie::{Cookie, SameSite};
// What generated messages are made of, so that a crate needs no other dependency to use them.
pub use {bytes, prost, prost_types};

/// Includes what `procframe_codegen` wrote in `build.rs`: a module for each package.
#[macro_export]
macro_rules! include_protos {
    () => {
        include!(concat!(env!("OUT_DIR"), "/procframe/mod.rs"));
    };
}

/// What generated code calls. It changes only by growing, so that old generated code still builds.
#[doc(hidden)]
pub mod __private {
    pub use crate::call::fields::{Fields, Mut, Other, Ref, Slot};
    pub use crate::call::{Command, Handler, bidi, client_stream, server_stream, unary};
    pub use crate::client::typed::{call_bidi, call_client_stream, call_server_stream, call_unary};
    pub use crate::json::TypeName;
    pub use crate::support::generated::{enum_name, pin};
}
