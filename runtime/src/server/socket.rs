//! A connection as hyper gets it, with three things that hyper lacks: separate bounds on the time for
//! headers and for idling, batched HTTP/2 writes, and a close that does not reset.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Sleep, sleep};

use super::batch::Batch;
use super::scanner::Scanner;
use super::unread::Linger;
use crate::sync::lock;
use crate::wire::Io;

/// hyper has one clone. Whoever polls hyper has the other, and calls [`send`](Socket::send) after each
/// poll: on HTTP/2, hyper's own flushes do nothing.
#[derive(Clone)]
pub(super) struct Socket(Arc<Mutex<Inner>>);

struct Inner {
    io: Box<dyn Io>,
    header_timeout: Duration,
    idle_timeout: Duration,
    scanner: Scanner,
    /// Runs from the first wait inside a header block to the block's end, or while HTTP/1.1 is idle.
    timer: Option<Pin<Box<Sleep>>>,
    batch: Batch,
    linger: Option<Linger>,
}

impl Socket {
    pub fn new(io: Box<dyn Io>, header_timeout: Duration, idle_timeout: Duration) -> Self {
        let (scanner, timer, batch, linger) = Default::default();
        Self(Arc::new(Mutex::new(Inner { io, header_timeout, idle_timeout, scanner, timer, batch, linger })))
    }

    /// Says that the headers of an HTTP/1.1 request have all come.
    pub fn end_head(&self) {
        let this = &mut *lock(&self.0);
        this.scanner.end_head();
        this.timer = None;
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

impl AsyncRead for Socket {
    fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buf: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let (this, before) = (&mut *lock(&self.0), buf.filled().len());
        let read = Pin::new(&mut this.io).poll_read(cx, buf);
        if read.is_ready() {
            if this.scanner.scan(&buf.filled()[before..]) {
                this.timer = None;
            }
        } else if this.scanner.is_owed() {
            let timer = this.timer.get_or_insert_with(|| Box::pin(sleep(this.header_timeout)));
            if timer.as_mut().poll(cx).is_ready() {
                let slow = "the headers took too long (--header-timeout)";
                return Poll::Ready(Err(io::Error::new(io::ErrorKind::TimedOut, slow)));
            }
        } else if this.scanner.is_idle() {
            // To hyper, the peer has hung up.
            return this
                .timer
                .get_or_insert_with(|| Box::pin(sleep(this.idle_timeout)))
                .as_mut()
                .poll(cx)
                .map(Ok);
        }
        read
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
            Pin::new(&mut this.io).poll_write_vectored(cx, bufs)
        }
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = &mut *lock(&self.0);
        if this.scanner.is_http2() { Poll::Ready(Ok(())) } else { Pin::new(&mut this.io).poll_flush(cx) }
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = &mut *lock(&self.0);
        if this.linger.is_none() {
            ready!(this.batch.poll_send(&mut this.io, cx))?;
            ready!(Pin::new(&mut this.io).poll_shutdown(cx))?;
        }
        // Only HTTP/2 is batched, and only its peers write as they read: pings and window updates.
        this.linger
            .get_or_insert_with(|| Linger::new(this.batch.backlog.time_to_read()))
            .poll(&mut this.io, cx)
    }
}
