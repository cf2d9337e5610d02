//! The kernel: what a call is, whatever carries it.

mod adapter;
mod chain;
mod clock;
mod code;
mod conn;
mod connection;
mod context;
mod context_builder;

mod error;
pub(crate) mod fields;
mod io;
pub(crate) mod limits;
pub(crate) mod memory;
mod message;
mod metadata;
pub(crate) mod panic;
mod run;
mod schema;
mod spec;
mod state;
mod status;
mod stream;
mod supervise;

pub use adapter::{Handler, bidi, client_stream, server_stream, unary};
pub(crate) use chain::{AnyInterceptor, Chain, ErrorMapper, Policy};
pub use chain::{Interceptor, Next};
pub use code::{Code, ParseCodeError};
pub use conn::{Conn, Decorator, Filter};
pub use connection::Connection;
pub use context::Context;
pub use context_builder::ContextBuilder;

pub use error::{Error, Result};
pub use message::{Message, MessageType};

pub use io::Responder;
pub use metadata::Metadata;
pub use run::{Call, Outcome, Running};
pub use schema::Schema;
pub use spec::{Command, Idempotency, ServiceSpec, Shape, Spec};
#[cfg(feature = "server")]
pub(crate) use state::Encode;
pub use status::{Detail, Status, Violation};
pub use stream::{Receiver, Sender};

pub(crate) type BoxError = Box<dyn std::error::Error + Send + Sync>;
pub(crate) type BoxFuture<'a, T> = std::pin::Pin<Box<dyn Future<Output = T> + Send + 'a>>;
