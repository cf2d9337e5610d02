//! Code that wraps calls: ways to write an [`Interceptor`](crate::Interceptor), and the built-in ones.
//!
//! The built-in ones use nothing that is not public, so each also shows how to write one.

#[cfg(any(feature = "opentelemetry", feature = "prometheus"))]
pub(crate) mod automatic;
mod bearer_auth;
mod bundle;
mod concurrency_limit;
mod from_fn;
#[cfg(feature = "metrics-0-25")]
mod metrics;
mod observe;
mod on_error;
#[cfg(feature = "rate-limit")]
mod rate_limit;
mod require_role;
mod retry;
#[cfg(feature = "opentelemetry")]
pub(crate) mod spans;
mod timeout;
mod trace;
mod validate;

pub use bearer_auth::BearerAuth;
pub use bundle::Bundle;
pub use concurrency_limit::ConcurrencyLimit;
pub use from_fn::from_fn;
#[cfg(feature = "metrics-0-25")]
pub use metrics::Metrics;
#[cfg(all(feature = "metrics-0-25", feature = "server"))]
pub(crate) use metrics::REFUSALS;
pub use on_error::OnError;
#[cfg(feature = "rate-limit")]
pub use rate_limit::RateLimit;
pub use require_role::RequireRole;
pub use retry::Retry;
pub use timeout::Timeout;
pub use trace::{Trace, TraceContext};
#[cfg(feature = "cli")]
pub(crate) use validate::missing_required_fields;
pub use validate::{Validate, Violations};
