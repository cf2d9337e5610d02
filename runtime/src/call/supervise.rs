//! Ensures that each level of a chain returns, even on a panic, a cancellation or a deadline.

use std::future::poll_fn;
use std::sync::atomic::Ordering;
use std::task::{self, Poll};
use std::time::Duration;

use super::{BoxFuture, Context, Result, Status, panic};

/// How long an interceptor may go on after its call is over, if what it wraps has returned: time to
/// write an audit record, and a bound on one that hangs.
const GRACE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Level {
    Interceptor,
    Handler,
}

/// Runs the future that `start` makes. A panic, a cancellation or the deadline drops it and returns an error
/// instead.
pub(super) async fn supervise<'a>(
    cx: &Context,
    level: Level,
    start: impl FnOnce() -> BoxFuture<'a, Result<()>>,
) -> Result<()> {
    // An interceptor may be running the rest of the chain again.
    cx.state.unwinding.store(false, Ordering::Relaxed);
    let result = if level == Level::Handler && cx.is_cancelled() {
        Err(stopped(cx).into())
    } else {
        let mut future = CatchUnwind(Some(panic::catch(start)?));
        match poll_fn(|task| Poll::Ready(future.poll(task))).await {
            Poll::Ready(result) => result,
            // Boxed, so that a call which never waits does not carry the timers around.
            Poll::Pending => Box::pin(watch(cx, level, &mut future)).await,
        }
    };
    cx.state.unwinding.store(true, Ordering::Relaxed);
    match result {
        // A handler may have treated a stream error as the end of the stream.
        Ok(()) if level == Level::Handler => Ok(cx.state.check()?),
        result => result,
    }
}

/// Goes on with a future that has just returned `Pending`.
async fn watch(cx: &Context, level: Level, future: &mut CatchUnwind<'_>) -> Result<()> {
    if let Some(result) = until_over(cx, future).await {
        return result;
    }
    if level == Level::Interceptor {
        // The levels inside have yet to notice. They return now, and this one sees their error.
        if let Poll::Ready(result) = poll_fn(|task| Poll::Ready(future.poll(task))).await {
            return result;
        }
        if cx.state.unwinding.load(Ordering::Relaxed) {
            let expired = tokio::time::sleep(GRACE);
            tokio::select! {
                biased;
                result = poll_fn(|task| future.poll(task)) => return result,
                () = expired => {}
            }
        }
    }
    Err(stopped(cx).into())
}

/// The result of `future`, which is waiting already, unless the call is over first.
async fn until_over(cx: &Context, future: &mut CatchUnwind<'_>) -> Option<Result<()>> {
    let mut over = std::pin::pin!(cx.cancelled());
    let mut woken = false;
    poll_fn(|task| {
        // Each level has a timer of its own, and an outer one may fire first: so check the clock too.
        if cx.is_cancelled() || over.as_mut().poll(task).is_ready() {
            return Poll::Ready(None);
        }
        if std::mem::replace(&mut woken, true) { future.poll(task).map(Some) } else { Poll::Pending }
    })
    .await
}

fn stopped(cx: &Context) -> Status {
    cx.state.check().err().unwrap_or_else(|| Status::deadline_exceeded("the deadline passed"))
}

/// A future whose panics, in `poll` and in `drop`, are caught.
struct CatchUnwind<'a>(Option<BoxFuture<'a, Result<()>>>);

impl CatchUnwind<'_> {
    fn poll(&mut self, task: &mut task::Context<'_>) -> Poll<Result<()>> {
        let Some(future) = &mut self.0 else { return Poll::Pending };
        panic::catch(|| future.as_mut().poll(task)).unwrap_or_else(|panic| Poll::Ready(Err(panic.into())))
    }
}

impl Drop for CatchUnwind<'_> {
    fn drop(&mut self) {
        if let Err(panic) = panic::catch(|| self.0.take().map(drop)) {
            tracing::error!(target: "procframe::error", error = panic.to_string(), "a cancelled call panicked as it was dropped");
        }
    }
}
