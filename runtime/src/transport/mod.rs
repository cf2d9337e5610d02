//! What carries calls, and how to add a transport of your own.
//!
//! A transport holds nothing but its protocol. It makes an [`Endpoint`] once, and for each call finds the
//! [`Procedure`], begins a [`Call`], and passes it the requests and a sink for the responses. Shapes,
//! interceptors, deadlines, cancellation, panics and the hiding of unclassified errors are the kernel's.
//!
//! ```
//! use futures_util::stream;
//! use procframe::codec::Json;
//! use procframe::transport::{Endpoint, Exposure};
//! use procframe::{Message, Routes, Status};
//!
//! /// One JSON request from a queue, one JSON response.
//! async fn answer(endpoint: &Endpoint, name: &str, request: Vec<u8>) -> Result<Vec<u8>, Status> {
//!     let procedure = endpoint.procedure(name).ok_or_else(|| Status::not_found(name))?;
//!     let (codec, ty) = (endpoint.json(Json::new()), procedure.spec().request_type());
//!     let requests = stream::iter(std::iter::once_with(move || codec.decode(ty, request.into())));
//!     let encode = move |response: &Message| {
//!         let mut out = Vec::new();
//!         codec.encode(response, &mut out).map(|()| out)
//!     };
//!     procedure.call().reply(requests, encode).await.result
//! }
//!
//! fn endpoint(routes: &Routes) -> Endpoint {
//!     Endpoint::new(routes, "queue", Exposure::Connect)
//! }
//! ```

#[cfg(feature = "cli")]
pub(crate) mod cli;
#[cfg(feature = "console")]
pub mod console;
pub(crate) mod cookie;
mod endpoint;
#[cfg(feature = "envelope")]
pub mod envelope;
#[cfg(feature = "server")]
pub(crate) mod grpc_connect;
#[cfg(feature = "mcp")]
pub mod mcp;
#[cfg(feature = "server")]
pub(crate) mod refusal;
#[cfg(feature = "rest")]
pub mod rest;
mod streaming;
#[cfg(feature = "trpc")]
pub mod trpc;
#[cfg(feature = "server")]
pub mod web;
#[cfg(feature = "ws")]
pub mod ws;

pub use endpoint::{Endpoint, Exposure, Procedure};
pub use streaming::{Output, Streaming};

pub use crate::call::{Call, Outcome, Responder, Running};
