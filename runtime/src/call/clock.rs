//! The time, for deadlines.

use std::time::{Duration, Instant};

/// tokio's clock, which a test can pause.
pub(super) fn now() -> Instant {
    tokio::time::Instant::now().into_std()
}

/// The sooner of `deadline` and `timeout` from now. A timeout too long for a timer is ignored.
pub(super) fn sooner(deadline: Option<Instant>, timeout: Duration) -> Option<Instant> {
    const CENTURY: Duration = Duration::from_secs(100 * 365 * 24 * 60 * 60);
    deadline.into_iter().chain((timeout < CENTURY).then(|| now() + timeout)).min()
}
