//! A connection as hyper and h2 get it, with what they lack: separate timeouts for headers, for idling and
//! for a peer that stops reading, batched HTTP/2 writes, and a close that does not reset.

use std::io::{self, IoSlice};
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Sleep, sleep};

use super::batch::Batch;
use super::discard::Linger;
use super::header_scanner::HeaderScanner;
use crate::protocol::Io;
use crate::support::sync::lock;

/// An HTTP/1.1 response of up to this size is copied together, since `writev` costs more than `send`.
const SMALL_WRITE: usize = 1 << 10;

/// hyper or h2 has one clone. Whoever polls h2 has another, and calls [`send`](Socket::send) after each
/// poll: on HTTP/2, flushing does nothing.
#[derive(Clone)]
pub(super) struct Socket(Arc<Mutex<Inner>>);

#[derive(Clone, Copy)]
pub(super) struct Timeouts {
    pub header: Duration,
    pub idle: Duration,
    /// How long an HTTP/1.1 write may find no room.
    pub stall: Option<Duration>,
}

struct Inner {
    io: Box<dyn Io>,
    timeouts: Timeouts,
    scanner: HeaderScanner,
    /// What was read to learn the HTTP version, and is to be read again.
    peeked: Vec<u8>,
    /// Runs from the first wait inside a header block to the block's end, or while HTTP/1.1 is idle.
    timer: Timer,
    /// Runs while an HTTP/1.1 write finds no room.
    stall_timer: Timer,
    last_read: tokio::time::Instant,
    batch: Batch,
    linger: Option<Linger>,
}

impl Socket {
    pub fn new(io: Box<dyn Io>, timeouts: Timeouts, unix_socket: bool) -> Self {
        let (peeked, timer, stall_timer, batch, linger) = Default::default();
        let (scanner, last_read) = (HeaderScanner::new(unix_socket), tokio::time::Instant::now());
        let inner = Inner { io, timeouts, scanner, peeked, timer, stall_timer, last_read, batch, linger };
        Self(Arc::new(Mutex::new(inner)))
    }

    /// Reads until the peer's first bytes tell whether it speaks HTTP/2.
    pub fn poll_is_http2(&self, cx: &mut Context<'_>) -> Poll<io::Result<bool>> {
        let this = &mut *lock(&self.0);
        while !this.scanner.knows_version() {
            let mut first = [0; 24];
            let mut first = ReadBuf::new(&mut first);
            ready!(this.poll_read(cx, &mut first))?;
            if first.filled().is_empty() {
                break;
            }
            this.peeked.extend_from_slice(first.filled());
        }
        Poll::Ready(Ok(this.scanner.is_http2()))
    }

    /// When an HTTP/2 peer last sent something, or made room for our writes.
    pub fn last_activity(&self) -> tokio::time::Instant {
        let this = lock(&self.0);
        this.last_read.max(this.batch.resumed.unwrap_or(this.last_read))
    }

    /// Says that another protocol has taken over, with its own way to find a dead peer.
    pub fn upgraded(&self) {
        let this = &mut *lock(&self.0);
        (this.timeouts.stall, this.timer, this.stall_timer) = Default::default();
    }

    /// Says that the headers of an HTTP/1.1 request have all come.
    pub fn end_head(&self) {
        let this = &mut *lock(&self.0);
        this.scanner.end_head();
        this.timer.stop();
    }

    /// Sends what the socket has room for, and has the task woken if that is not all.
    pub fn send(&self, cx: &mut Context<'_>) -> io::Result<()> {
        let this = &mut *lock(&self.0);
        match this.batch.poll_send(&mut this.io, cx) {
            Poll::Ready(sent) => sent,
            Poll::Pending => Ok(()),
        }
    }
}

/// hyper's HTTP/1.1 sets its one timer when it begins to wait for a request, and says so in no other way. That
/// timer would count idle time and headers as one, so it never fires.
impl hyper::rt::Timer for Socket {
    fn sleep(&self, _: Duration) -> Pin<Box<dyn hyper::rt::Sleep>> {
        lock(&self.0).scanner.await_head();
        Box::pin(Never)
    }

    fn sleep_until(&self, _: Instant) -> Pin<Box<dyn hyper::rt::Sleep>> {
        self.sleep(Duration::MAX)
    }
}

struct Never;

impl Future for Never {
    type Output = ();

    fn poll(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<()> {
        Poll::Pending
    }
}

impl hyper::rt::Sleep for Never {}

impl Inner {
    fn poll_read(&mut self, cx: &mut Context<'_>, buf: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let before = buf.filled().len();
        let read = Pin::new(&mut self.io).poll_read(cx, buf);
        if read.is_ready() {
            if self.scanner.scan(&mut buf.filled_mut()[before..]) {
                self.timer.stop();
            }
            if self.scanner.is_http2() {
                self.last_read = tokio::time::Instant::now();
            }
        } else if self.scanner.is_mid_headers() {
            ready!(self.timer.poll(self.timeouts.header, cx));
            return timed_out("the headers took too long (--header-timeout)");
        } else if self.scanner.is_idle() {
            // To hyper, the peer has hung up.
            return self.timer.poll(self.timeouts.idle, cx).map(Ok);
        }
        read
    }

    fn poll_write_http1(&mut self, cx: &mut Context<'_>, parts: &[IoSlice<'_>]) -> Poll<io::Result<usize>> {
        if parts.iter().map(|part| part.len()).sum::<usize>() > SMALL_WRITE {
            return Pin::new(&mut self.io).poll_write_vectored(cx, parts);
        }
        let mut joined = [MaybeUninit::uninit(); SMALL_WRITE];
        let mut joined = ReadBuf::uninit(&mut joined);
        parts.iter().for_each(|part| joined.put_slice(part));
        Pin::new(&mut self.io).poll_write(cx, joined.filled())
    }

    /// Fails an HTTP/1.1 write that has waited too long. HTTP/1.1 has no pings, and TCP's own probes are
    /// answered by the kernel of a frozen peer.
    fn or_stalled<T>(&mut self, written: Poll<io::Result<T>>, cx: &mut Context<'_>) -> Poll<io::Result<T>> {
        let Some(timeout) = self.timeouts.stall.filter(|_| written.is_pending()) else { return written };
        ready!(self.stall_timer.poll(timeout, cx));
        timed_out("the peer stopped reading (--keep-alive)")
    }
}

/// Runs from its first poll until it is stopped. It keeps its `Sleep`, because moving one to a later time
/// takes no lock, and an HTTP/1.1 connection starts its timer after every response.
#[derive(Default)]
struct Timer {
    sleep: Option<Pin<Box<Sleep>>>,
    running: bool,
}

impl Timer {
    fn poll(&mut self, timeout: Duration, cx: &mut Context<'_>) -> Poll<()> {
        if !std::mem::replace(&mut self.running, true) {
            match (&mut self.sleep, tokio::time::Instant::now().checked_add(timeout)) {
                (Some(sleep), Some(deadline)) => sleep.as_mut().reset(deadline),
                _ => self.sleep = None,
            }
        }
        self.sleep.get_or_insert_with(|| Box::pin(sleep(timeout))).as_mut().poll(cx)
    }

    fn stop(&mut self) {
        self.running = false;
    }
}

fn timed_out<T>(why: &'static str) -> Poll<io::Result<T>> {
    Poll::Ready(Err(io::Error::new(io::ErrorKind::TimedOut, why)))
}

impl AsyncRead for Socket {
    fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buf: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let this = &mut *lock(&self.0);
        if this.peeked.is_empty() {
            return this.poll_read(cx, buf);
        }
        let length = this.peeked.len().min(buf.remaining());
        buf.put_slice(this.peeked.drain(..length).as_slice());
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Socket {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, buf: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(buf)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bufs: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let this = &mut *lock(&self.0);
        if this.scanner.is_http2() {
            this.batch.poll_write(&mut this.io, cx, bufs)
        } else {
            let written = this.poll_write_http1(cx, bufs);
            if written.is_ready() {
                this.stall_timer.stop();
            }
            this.or_stalled(written, cx)
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = &mut *lock(&self.0);
        if this.scanner.is_http2() {
            return Poll::Ready(Ok(()));
        }
        let flushed = Pin::new(&mut this.io).poll_flush(cx);
        this.or_stalled(flushed, cx)
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = &mut *lock(&self.0);
        if this.linger.is_none() {
            ready!(this.batch.poll_send(&mut this.io, cx))?;
            ready!(Pin::new(&mut this.io).poll_shutdown(cx))?;
        }
        // Only HTTP/2 is batched, and only its peers write as they read: pings and window updates.
        let linger = this.linger.get_or_insert_with(|| Linger::new(this.batch.backlog.time_to_read()));
        linger.poll(&mut this.io, &mut this.last_read, cx)
    }
}
