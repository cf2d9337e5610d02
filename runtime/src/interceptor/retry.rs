use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{self, Poll, ready};
use std::time::Duration;

use futures_util::future::BoxFuture;

use crate::{Code, Conn, Context, Decorator, Error, Idempotency, Interceptor, Message, Next, Result};

/// What a kept request counts for beyond its encoded length, so that empty ones are bounded too.
const MESSAGE_OVERHEAD: usize = 64;

/// For clients: makes a failed call again, after a wait that doubles each time.
///
/// A failure is tried again if its status is [retryable](crate::Status::is_retryable), or if the
/// method is [idempotent](Idempotency) and the code is `unavailable` or `deadline_exceeded`. The
/// last failure is returned, without a wait, once
///
/// - a response has been delivered;
/// - a stream's requests have outgrown the [replay buffer](Retry::max_replay_bytes);
/// - the wait would reach the call's deadline.
///
/// Interceptors added after this one run for each attempt: a [`Timeout`](super::Timeout) there bounds
/// one attempt.
///
/// ```
/// use procframe::client::Channel;
/// use procframe::interceptor::Retry;
///
/// fn patient(channel: Channel) -> Channel {
///     channel.intercept(Retry::default().max_attempts(5))
/// }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Retry {
    max_attempts: u32,
    first_wait: Duration,
    max_wait: Duration,
    max_retry_after: Duration,
    max_replay_bytes: usize,
}

impl Default for Retry {
    fn default() -> Self {
        Self {
            max_attempts: 3,
            first_wait: Duration::from_millis(100),
            max_wait: Duration::from_secs(5),
            max_retry_after: Duration::from_secs(30),
            max_replay_bytes: 256 << 10,
        }
    }
}

impl Retry {
    /// The most attempts at one call, the first included. 3 by default.
    pub fn max_attempts(mut self, attempts: u32) -> Self {
        self.max_attempts = attempts;
        self
    }

    /// The first wait, and the cap on its doubling: 100 ms and 5 s by default.
    ///
    /// Each wait is shortened at random by up to half, so that clients do not return together.
    pub fn backoff(mut self, first: Duration, cap: Duration) -> Self {
        (self.first_wait, self.max_wait) = (first, cap);
        self
    }

    /// The longest [delay asked for by a server](crate::Status::retry_after) that is waited out, on top
    /// of the backoff. A failure that asks for more is returned. 30 s by default.
    pub fn max_retry_after(mut self, delay: Duration) -> Self {
        self.max_retry_after = delay;
        self
    }

    /// How much of a stream of requests is kept, to be sent again. 256 KiB by default.
    ///
    /// The request of a method that takes one is kept whatever its size.
    pub fn max_replay_bytes(mut self, bytes: usize) -> Self {
        self.max_replay_bytes = bytes;
        self
    }

    /// How long to wait after attempt number `attempt` has failed, if another is to be made.
    fn wait(&self, cx: &Context, error: &Error, attempt: u32) -> Option<Duration> {
        let status = error.status()?;
        let idempotent =
            matches!(cx.spec().idempotency(), Idempotency::NoSideEffects | Idempotency::Idempotent);
        let transient = matches!(status.code(), Code::Unavailable | Code::DeadlineExceeded);
        let worthwhile = status.is_retryable() || (idempotent && transient);
        let asked = status.retry_after().unwrap_or_default();
        if !worthwhile || attempt >= self.max_attempts || asked > self.max_retry_after {
            return None;
        }
        let backoff = self.first_wait.saturating_mul(2u32.saturating_pow(attempt - 1)).min(self.max_wait);
        let wait = asked.saturating_add(backoff - (backoff / 2).mul_f64(fastrand::f64()));
        cx.remaining().is_none_or(|remaining| wait < remaining).then_some(wait)
    }
}

impl Interceptor for Retry {
    async fn intercept(&self, conn: Conn, next: Next) -> Result<()> {
        let cx = conn.context();
        let room = if cx.spec().shape().streams_requests() { self.max_replay_bytes } else { usize::MAX };
        let replay = Arc::new(Mutex::new(Replay { room, ..Replay::default() }));
        let mut number = 1;
        loop {
            let attempt = Attempt { number, replay: replay.clone() };
            attempt.begin();
            let Err(error) = next.clone().run(conn.clone().decorate(attempt.clone())).await else {
                return Ok(());
            };
            let Some(wait) = self.wait(cx, &error, number).filter(|_| attempt.give_up()) else {
                return Err(error);
            };
            tokio::select! {
                biased;
                () = cx.cancelled() => return Err(error),
                () = tokio::time::sleep(wait) => number += 1,
            }
        }
    }
}

/// The requests of a call, as its attempts share them.
#[derive(Default)]
struct Replay {
    /// The attempt that may use the call. Work that an earlier one left behind may not.
    current: Option<u32>,
    kept: Vec<Message>,
    /// How many requests the current attempt has had.
    position: usize,
    room: usize,
    /// No other attempt can be made, so no more requests are kept.
    committed: bool,
    /// Outlives the attempt that began it, and so does the request that it may hold.
    receiving: Option<BoxFuture<'static, Result<Option<Message>>>>,
}

impl Replay {
    fn poll_receive(&mut self, source: &Conn, task: &mut task::Context<'_>) -> Poll<Result<Option<Message>>> {
        if let Some(message) = self.kept.get(self.position) {
            self.position += 1;
            return Poll::Ready(Ok(Some(message.clone())));
        }
        let receiving = self.receiving.get_or_insert_with(|| {
            let source = source.clone();
            Box::pin(async move { source.receive().await })
        });
        let received = ready!(receiving.as_mut().poll(task));
        self.receiving = None;
        match &received {
            Ok(Some(message)) => self.keep(message),
            Ok(None) => {}
            // A request is missing from what was kept.
            Err(_) => self.committed = true,
        }
        Poll::Ready(received)
    }

    fn keep(&mut self, message: &Message) {
        let room = || self.room.checked_sub(message.encoded_len() + MESSAGE_OVERHEAD);
        if let Some(room) = (!self.committed).then(room).flatten() {
            self.kept.push(message.clone());
            (self.room, self.position) = (room, self.kept.len());
        } else {
            (self.committed, self.kept) = (true, Vec::new());
        }
    }
}

#[derive(Clone)]
struct Attempt {
    number: u32,
    replay: Arc<Mutex<Replay>>,
}

impl Attempt {
    fn begin(&self) {
        let mut replay = self.lock();
        (replay.current, replay.position) = (Some(self.number), 0);
    }

    /// Ends this attempt, and returns whether another can take its place.
    fn give_up(&self) -> bool {
        let mut replay = self.lock();
        replay.current = None;
        !replay.committed
    }

    fn replay(&self) -> Result<MutexGuard<'_, Replay>> {
        let replay = self.lock();
        if replay.current == Some(self.number) {
            Ok(replay)
        } else {
            Err(Error::canceled("the attempt has ended"))
        }
    }

    fn lock(&self) -> MutexGuard<'_, Replay> {
        self.replay.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Decorator for Attempt {
    async fn receive(&self, inner: &Conn) -> Result<Option<Message>> {
        poll_fn(|task| self.replay()?.poll_receive(inner, task)).await
    }

    async fn send(&self, inner: &Conn, message: Message) -> Result<()> {
        self.replay()?.committed = true;
        inner.send(message).await
    }
}
