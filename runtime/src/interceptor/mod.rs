//! Code that wraps calls: ways to write an [`Interceptor`](crate::Interceptor), and the built-in ones.

mod bundle;
mod from_fn;

pub use bundle::Bundle;
pub use from_fn::from_fn;
