//! Calling services: a [`Channel`] carries the calls, and a generated `…Client` gives them types.

mod channel;
mod error;
mod local;
pub(crate) mod pipe;
mod requests;
mod responses;
pub(crate) mod typed;

pub use channel::Channel;
pub use error::ClientError;
pub use requests::{RequestSender, requests};
pub use responses::{Reply, Responses};
pub use typed::{ReplyCall, StreamCall};
