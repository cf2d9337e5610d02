//! One attempt to connect at a time, shared by every call that waits for it, with back-off after a failure.

use std::sync::Mutex;
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::Instant;

use crate::support::sync::lock;
use crate::{Context, Status};

const FIRST_BACKOFF: Duration = Duration::from_millis(20);
/// Short, because calls wait it out: a server that is back must not be hidden behind an old error.
const MAX_BACKOFF: Duration = Duration::from_secs(1);

/// The latest attempt to make a connection `T` to one server.
pub(super) struct Dialer<T>(Mutex<Option<Attempt<T>>>);

/// A connection that is being made, or has been.
#[derive(Clone)]
pub(super) struct Attempt<T> {
    outcome: watch::Receiver<Option<Result<T, Status>>>,
    begins: Instant,
    /// How long after this attempt's beginning the next may begin, if this one fails.
    backoff: Duration,
    previous_failure: Option<Status>,
}

impl<T> Default for Dialer<T> {
    fn default() -> Self {
        Self(Mutex::new(None))
    }
}

impl<T: Clone + Send + Sync + 'static> Dialer<T> {
    /// Whether an attempt is under way, or has made a connection that is still `usable`.
    #[cfg(feature = "_ws")]
    pub fn is_live(&self, usable: impl FnOnce(&T) -> bool) -> bool {
        lock(&self.0).as_ref().is_some_and(|attempt| attempt.is_live(usable))
    }

    /// The attempt that is under way or whose connection is still `usable`, or else a new one. That runs on
    /// a task, so that the calls which wait for it do not depend on the one that began it.
    pub fn attempt<F>(&self, usable: impl FnOnce(&T) -> bool, dial: impl FnOnce() -> F) -> Attempt<T>
    where
        F: Future<Output = Result<T, Status>> + Send + 'static,
    {
        let mut latest = lock(&self.0);
        if let Some(live) = latest.as_ref().filter(|attempt| attempt.is_live(usable)) {
            return live.clone();
        }
        let ((sender, outcome), now) = (watch::channel(None), Instant::now());
        let mut next = Attempt { outcome, begins: now, backoff: FIRST_BACKOFF, previous_failure: None };
        // A server that answered with a refusal, such as a 401, is up.
        if let Some(last) = &*latest
            && let Some(Err(failure)) = &*last.outcome.borrow()
            && failure.is_retryable()
        {
            next.begins = now.max(last.begins + last.backoff.mul_f64(1.0 - fastrand::f64() / 4.0));
            next.backoff = MAX_BACKOFF.min(last.backoff * 2);
            next.previous_failure = Some(failure.clone());
        }
        let (begins, dialing) = (next.begins, dial());
        tokio::spawn(async move {
            if begins > now {
                tokio::time::sleep_until(begins).await;
            }
            sender.send_replace(Some(dialing.await));
        });
        latest.insert(next).clone()
    }
}

impl<T: Clone> Attempt<T> {
    fn is_live(&self, usable: impl FnOnce(&T) -> bool) -> bool {
        let dialing = self.outcome.has_changed().is_ok();
        self.outcome.borrow().as_ref().map_or(dialing, |outcome| outcome.as_ref().is_ok_and(usable))
    }

    /// The connection, if it has been made.
    pub fn connected(&self) -> Option<T> {
        self.outcome.borrow().as_ref()?.as_ref().ok().cloned()
    }

    /// Waits for the connection. A call whose deadline would pass during the back-off gets the previous
    /// attempt's error at once, which says more than `deadline_exceeded` would.
    pub async fn outcome(mut self, cx: &Context) -> Result<T, Status> {
        if let Some(failure) = self.previous_failure
            && cx.remaining().is_some_and(|left| left < self.begins.duration_since(Instant::now()))
        {
            return Err(failure);
        }
        let outcome = self.outcome.wait_for(Option::is_some).await.ok().and_then(|outcome| outcome.clone());
        outcome.unwrap_or_else(|| Err(Status::unavailable("the connection's runtime has shut down")))
    }
}
