use std::sync::Arc;

use tokio::sync::Semaphore;

use crate::{Conn, Interceptor, Next, Result, Status};

/// Sheds load: while a number of calls are running, refuses more at once.
///
/// The refusal is `unavailable` and retryable, with the reason `OVERLOADED`. Nothing queues. A stream counts
/// until it ends. Clones share the count.
///
/// ```
/// let router = procframe::Router::new().intercept(procframe::interceptor::ConcurrencyLimit::new(512));
/// ```
#[derive(Clone, Debug)]
pub struct ConcurrencyLimit {
    permits: Arc<Semaphore>,
    max: usize,
}

impl ConcurrencyLimit {
    /// Lets at most `max` calls run at a time.
    pub fn new(max: usize) -> Self {
        let max = max.min(Semaphore::MAX_PERMITS);
        Self { permits: Arc::new(Semaphore::new(max)), max }
    }

    /// How many calls are running now.
    pub fn running(&self) -> usize {
        self.max - self.permits.available_permits()
    }
}

impl Interceptor for ConcurrencyLimit {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        let _permit = self.permits.try_acquire().map_err(|_| {
            Status::unavailable(format!("too many calls are running: the limit is {}", self.max))
                .with_reason("OVERLOADED")
                .with_retryable(true)
        })?;
        next.run(conn).await
    }
}
