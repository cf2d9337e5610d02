//! Calling services: a [`Channel`] carries the calls, and a generated `…Client` gives them types.

#[cfg(feature = "client")]
mod builder;
#[cfg(feature = "client")]
mod causes;
mod channel;
mod error;
#[cfg(feature = "client")]
mod http;
mod local;
pub(crate) mod pipe;
mod requests;
#[cfg(feature = "client")]
mod response_rules;
mod responses;
#[cfg(feature = "client")]
mod target;
#[cfg(all(feature = "client", feature = "tls"))]
mod tls;
pub(crate) mod typed;
#[cfg(all(feature = "client", feature = "ws"))]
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
pub use crate::wire::compression::Compression;
