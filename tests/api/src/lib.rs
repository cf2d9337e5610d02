//! Every public item, used with its types written out, and code that the first release generated.
//!
//! The two methods of the feature `validate`, which needs protoc, are used in tests/interop/validate.
//!
//! That this builds is the check. Add to it when the API grows. A change to what is here, `generated`
//! included, is a change that users would have to make too.

pub mod call;
pub mod client;
pub mod command_line;
pub mod console;
pub mod deflate;
#[rustfmt::skip]
pub mod generated;
pub mod handler;
pub mod interceptors;
pub mod json;
pub mod lifecycle;
pub mod mcp;
pub mod memory;
pub mod network;
pub mod programs;
pub mod rest;
#[rustfmt::skip]
pub mod revision_3;
pub mod rules;
pub mod shop;
pub mod transport;
pub mod unknown_fields;

use std::fmt::Debug;

/// Auto traits are lost silently, by a change to a private field.
pub fn shared<T: Send + Sync + Debug + 'static>() {}
pub fn cloned<T: Clone + Send + Sync + Debug + 'static>() {}
pub fn copied<T: Copy + Eq + Send + Sync + Debug + 'static>() {}
pub fn sent<T: Send + Debug + 'static>() {}
pub fn std_error<T: std::error::Error + Send + Sync + 'static>() {}

/// Gives back a future that can move between threads.
pub fn send<F: Future + Send>(future: F) -> F {
    future
}
