//! Code that wraps calls: ways to write an [`Interceptor`](crate::Interceptor), and the built-in ones.

mod bearer_auth;
mod bundle;
mod ending;
mod from_fn;
mod trace;

pub use bearer_auth::BearerAuth;
pub use bundle::Bundle;
pub use from_fn::from_fn;
pub use trace::{Trace, TraceContext};
