use std::time::Duration;

use crate::{Conn, Interceptor, Next, Result, Shape};

/// Ends a call with `deadline_exceeded` after a time. A caller's earlier deadline stays.
///
/// The rest of the chain sees the new deadline, so calls made
/// [`within`](crate::client::ReplyCall::within) this one keep it too.
///
/// ```
/// use std::time::Duration;
/// use procframe::interceptor::Timeout;
///
/// let router = procframe::Router::new().intercept(Timeout::new(Duration::from_secs(30)).for_streams(None));
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Timeout {
    unary: Duration,
    streams: Option<Duration>,
}

impl Timeout {
    /// Gives each call, of any shape, at most `timeout` from start to end.
    pub fn new(timeout: Duration) -> Self {
        Self { unary: timeout, streams: Some(timeout) }
    }

    /// Gives calls that stream either way another timeout, or none.
    pub fn for_streams(mut self, timeout: Option<Duration>) -> Self {
        self.streams = timeout;
        self
    }
}

impl Interceptor for Timeout {
    fn intercept(&self, conn: Conn, next: Next) -> impl Future<Output = Result<()>> + Send {
        let is_unary = conn.context().spec().shape() == Shape::Unary;
        let timeout = if is_unary { Some(self.unary) } else { self.streams };
        next.run(timeout.into_iter().fold(conn, Conn::with_timeout))
    }
}
