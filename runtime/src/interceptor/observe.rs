//! Reports a call's outcome exactly once, even if the future that runs it is dropped.

use std::time::Duration;

use tokio::time::Instant;

use crate::{Context, Error, Result};

/// Awaits `rest`, and tells `report` its error, if any, and how long it took.
///
/// An interceptor further out may drop the future, in a `select!` of its own. That is reported too.
pub(super) async fn observe(
    cx: &Context,
    rest: impl Future<Output = Result<()>>,
    report: impl FnOnce(Option<&Error>, Duration),
) -> Result<()> {
    let mut pending = Pending { cx, began: Instant::now(), report: Some(report) };
    let result = rest.await;
    if let Some(report) = pending.report.take() {
        report(result.as_ref().err(), pending.began.elapsed());
    }
    result
}

/// The name of an outcome in logs and labels: `ok`, or the error's code.
pub(super) fn code_name(error: Option<&Error>) -> &'static str {
    error.map_or("ok", |error| error.code().as_str())
}

/// `server` or `client`.
pub(super) fn side(cx: &Context) -> &'static str {
    if cx.is_client() { "client" } else { "server" }
}

struct Pending<'a, F: FnOnce(Option<&Error>, Duration)> {
    cx: &'a Context,
    began: Instant,
    report: Option<F>,
}

impl<F: FnOnce(Option<&Error>, Duration)> Drop for Pending<'_, F> {
    fn drop(&mut self) {
        let Some(report) = self.report.take() else { return };
        let error = match self.cx.remaining() {
            Some(Duration::ZERO) => Error::deadline_exceeded("the deadline passed"),
            _ => Error::canceled("the call was abandoned"),
        };
        report(Some(&error), self.began.elapsed());
    }
}
