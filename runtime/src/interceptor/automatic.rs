//! The interceptors that a flag or a variable turns on, with no code in the application. They are per
//! process, because an application makes its channels without the `App`.

#[cfg(feature = "prometheus")]
use std::sync::OnceLock;
#[cfg(feature = "opentelemetry")]
use std::sync::{PoisonError, RwLock};

use super::bundle::Bundle;

#[cfg(feature = "opentelemetry")]
static SPANS: RwLock<Option<Bundle>> = RwLock::new(None);
#[cfg(feature = "prometheus")]
static METRICS: OnceLock<Bundle> = OnceLock::new();

/// What goes outside the application's own interceptors, in an app's router and in every channel.
pub(crate) fn interceptors() -> Bundle {
    let bundles = [
        #[cfg(feature = "opentelemetry")]
        SPANS.read().unwrap_or_else(PoisonError::into_inner).clone(),
        #[cfg(feature = "prometheus")]
        METRICS.get().cloned(),
    ];
    bundles.into_iter().flatten().fold(Bundle::new(), Bundle::with)
}

/// Gives every call a span, or with `None` stops doing so.
#[cfg(feature = "opentelemetry")]
pub(crate) fn trace_calls(tracer: Option<opentelemetry_sdk::trace::SdkTracer>) {
    *SPANS.write().unwrap_or_else(PoisonError::into_inner) = tracer.map(|it| super::spans::Spans(it).into());
}

/// Reports every call to the recorder, which must be installed already.
#[cfg(feature = "prometheus")]
pub(crate) fn count_calls() {
    super::metrics::describe();
    METRICS.get_or_init(|| super::metrics::Outermost.into());
}
