//! Calling services: a [`Channel`] carries the calls, and a generated `…Client` gives them types.

#[cfg(feature = "client")]
mod builder;
#[cfg(feature = "client")]
mod causes;
mod channel;
#[cfg(feature = "client")]
mod dialer;
mod error;
#[cfg(feature = "client")]
mod excerpt;
#[cfg(feature = "client")]
mod http;
mod local;
pub(crate) mod pipe;
#[cfg(feature = "opentelemetry")]
pub(crate) mod plain_http;
#[cfg(feature = "client")]
mod proxy;
mod requests;
mod response_pipe;
#[cfg(feature = "client")]
mod response_rules;
mod responses;
#[cfg(feature = "client")]
mod target;
#[cfg(feature = "client")]
mod tcp;
#[cfg(all(feature = "client", feature = "tls"))]
mod tls;
#[cfg(all(feature = "client", feature = "tls"))]
mod tls_stream;
pub(crate) mod typed;
#[cfg(all(feature = "client", feature = "_ws"))]
mod ws;

#[cfg(feature = "client")]
pub use builder::{ChannelBuilder, HttpVersion};
pub use channel::Channel;
pub use error::ClientError;
pub use requests::{RequestSender, RequestStream, requests};
pub use responses::{Reply, Responses};
#[cfg(all(feature = "client", feature = "tls"))]
pub use tls::ClientTls;
pub use typed::{ReplyCall, StreamCall};

#[cfg(feature = "client")]
pub use crate::protocol::compression::Compression;
