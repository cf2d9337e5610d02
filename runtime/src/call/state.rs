//! What every handle to one call shares, and how they learn that it is over.

use std::pin::pin;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::task::{self, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use super::clock::now;
use super::{Chain, Code, Connection, Metadata, Status};
use crate::support::sync::lock;

/// A handler whose peer always keeps up never has to wait. It is forced to yield after this many messages, so
/// that other tasks run and its deadline is noticed.
const MESSAGES_PER_YIELD: u32 = 1024;

/// One request can take long to decompress and decode, so a stream of them also yields after this time.
const TIME_PER_YIELD: Duration = Duration::from_millis(5);

/// A caller hangs up at its deadline, which is a little before ours, since its timeout took time to get here.
/// So a cancellation this close to the deadline, and in the last tenth of the time, is reported as
/// `deadline_exceeded`.
const HANG_UP_MARGIN: Duration = Duration::from_millis(50);

/// Appends a message's binary form.
pub(crate) type Encode<'a> = &'a dyn Fn(&mut Vec<u8>);

/// Writes a response straight into a transport's buffer. If it returns `false` it has done nothing, and the
/// response goes to the responder, which does any waiting and reports any error.
pub(crate) type SendDirect = Box<dyn Fn(Encode<'_>) -> bool + Send + Sync>;

/// What a transport knows of a call before it begins.
#[derive(Default)]
pub(super) struct Arrival {
    pub metadata: Metadata,
    pub extensions: http::Extensions,
    pub request_id: Option<String>,
    pub connection: Option<Connection>,
    pub direct: Option<SendDirect>,
}

pub(super) struct State {
    pub chain: Arc<Chain>,
    pub metadata: Metadata,
    pub extensions: http::Extensions,
    pub request_id: OnceLock<String>,
    pub connection: OnceLock<Connection>,
    pub response: Mutex<Response>,
    pub direct: Option<SendDirect>,
    /// Some level of the chain has returned, so the interceptors around it are finishing.
    pub unwinding: AtomicBool,
    /// See `HANG_UP_MARGIN`.
    nearly_expired: Option<Instant>,
    cancelled: OnceLock<Status>,
    over: AtomicBool,
    /// Someone may be waiting on a `Notify` below. Most unary calls end without that.
    watched: AtomicBool,
    on_over: Notify,
    on_io: Notify,
    messages: AtomicU32,
    next_yield: Mutex<Option<Instant>>,
}

#[derive(Default)]
pub(super) struct Response {
    pub headers: Metadata,
    pub trailers: Metadata,
    pub headers_sent: bool,
}

impl State {
    /// The caller's `deadline` lets `cancel` tell why the caller hung up.
    #[inline(always)]
    pub fn new(chain: Arc<Chain>, arrival: Arrival, deadline: Option<Instant>) -> Self {
        let margin = |deadline: Instant| (deadline.saturating_duration_since(now()) / 10).min(HANG_UP_MARGIN);
        Self {
            chain,
            metadata: arrival.metadata,
            extensions: arrival.extensions,
            request_id: arrival.request_id.map_or_else(OnceLock::new, OnceLock::from),
            connection: arrival.connection.map_or_else(OnceLock::new, OnceLock::from),
            response: Mutex::default(),
            direct: arrival.direct,
            unwinding: AtomicBool::new(false),
            nearly_expired: deadline.map(|deadline| deadline - margin(deadline)),
            cancelled: OnceLock::new(),
            over: AtomicBool::new(false),
            watched: AtomicBool::new(false),
            on_over: Notify::new(),
            on_io: Notify::new(),
            messages: AtomicU32::new(0),
            next_yield: Mutex::new(None),
        }
    }

    /// Ends the call early. Only the first reason is kept.
    pub fn cancel(&self, reason: Status) {
        if !self.is_over() {
            let expired =
                reason.code() == Code::Canceled && self.nearly_expired.is_some_and(|from| now() >= from);
            self.cancelled.get_or_init(|| {
                if expired { Status::deadline_exceeded("the deadline passed") } else { reason }
            });
            self.end();
        }
    }

    pub fn end(&self) {
        self.over.store(true, Ordering::SeqCst);
        if self.watched.load(Ordering::SeqCst) {
            self.on_over.notify_waiters();
            self.on_io.notify_waiters();
        }
    }

    #[inline]
    pub fn is_over(&self) -> bool {
        self.over.load(Ordering::SeqCst)
    }

    /// Fails once the call is over, with the reason if it was cancelled.
    #[inline]
    pub fn check(&self) -> Result<(), Status> {
        if self.is_over() { Err(self.reason()) } else { Ok(()) }
    }

    #[cold]
    pub fn reason(&self) -> Status {
        self.cancelled.get().cloned().unwrap_or_else(|| Status::canceled("the call has ended"))
    }

    /// Waits until the call is over.
    pub async fn over(&self) {
        let notified = self.on_over.notified();
        self.watched.store(true, Ordering::SeqCst);
        if !self.is_over() {
            notified.await;
        }
    }

    /// The response headers, unless they have been taken for sending already.
    pub fn headers_to_send(&self) -> Option<Metadata> {
        let mut response = lock(&self.response);
        (!std::mem::replace(&mut response.headers_sent, true)).then(|| response.headers.clone())
    }

    /// Whether a stream of requests has had the thread for long enough. If so, the time starts again at its
    /// next request.
    pub fn should_yield(&self) -> bool {
        let (mut due, now) = (lock(&self.next_yield), Instant::now());
        due.get_or_insert_with(|| now + TIME_PER_YIELD);
        due.take_if(|due| now >= *due).is_some()
    }

    /// Polls the transport once, unless the call is over or is due to yield. `None` leaves the rest to
    /// [`io_later`](State::io_later).
    #[inline]
    pub fn io_now<T>(&self, poll: impl FnOnce(&mut task::Context<'_>) -> Poll<T>) -> Option<T> {
        // Not an atomic increment: a count lost to a race does no harm.
        let messages = self.messages.load(Ordering::Relaxed) + 1;
        self.messages.store(messages.min(MESSAGES_PER_YIELD), Ordering::Relaxed);
        if messages >= MESSAGES_PER_YIELD || self.is_over() {
            return None;
        }
        match poll(&mut task::Context::from_waker(Waker::noop())) {
            Poll::Ready(value) => Some(value),
            Poll::Pending => None,
        }
    }

    /// Polls the transport until it is ready or the call is over.
    ///
    /// Any number of tasks may wait here, while a transport keeps one waker: it is given one that
    /// wakes them all.
    pub async fn io_later<T>(
        self: &Arc<Self>,
        mut poll: impl FnMut(&mut task::Context<'_>) -> Poll<T>,
    ) -> Result<T, Status> {
        if self.messages.load(Ordering::Relaxed) >= MESSAGES_PER_YIELD {
            self.messages.store(0, Ordering::Relaxed);
            tokio::task::yield_now().await;
        }
        let waker = Waker::from(Arc::new(WakeIo(Arc::downgrade(self))));
        self.watched.store(true, Ordering::SeqCst);
        loop {
            let mut notified = pin!(self.on_io.notified());
            self.check()?;
            if let Poll::Ready(value) = poll(&mut task::Context::from_waker(&waker)) {
                return Ok(value);
            }
            // A transport that has woken itself wants the task to yield, as when tokio's budget is spent.
            if notified.as_mut().enable() { tokio::task::yield_now().await } else { notified.await }
        }
    }
}

/// Weak, because a transport may keep a waker long after the call.
struct WakeIo(std::sync::Weak<State>);

impl Wake for WakeIo {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if let Some(state) = self.0.upgrade() {
            state.on_io.notify_waiters();
        }
    }
}
