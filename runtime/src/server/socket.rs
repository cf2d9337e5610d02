//! A connection as hyper gets it, with two things that hyper lacks: a bound on the time for HTTP/2
//! headers, and a close that does not reset.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Sleep, sleep};

use super::scanner::Scanner;
use super::unread::Linger;
use crate::wire::Io;

/// A connection whose reads fail once a header block has taken too long.
pub(super) struct Socket {
    io: Box<dyn Io>,
    timeout: Duration,
    scanner: Scanner,
    /// Runs from the first wait inside a header block to the block's end.
    timer: Option<Pin<Box<Sleep>>>,
    linger: Option<Linger>,
}

impl Socket {
    pub fn new(io: Box<dyn Io>, timeout: Duration) -> Self {
        Self { io, timeout, scanner: Scanner::default(), timer: None, linger: None }
    }
}

impl AsyncRead for Socket {
    fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buf: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        let (this, before) = (self.get_mut(), buf.filled().len());
        let read = Pin::new(&mut this.io).poll_read(cx, buf);
        if read.is_ready() {
            if this.scanner.scan(&buf.filled()[before..]) {
                this.timer = None;
            }
        } else if this.scanner.is_owed() {
            let timer = this.timer.get_or_insert_with(|| Box::pin(sleep(this.timeout)));
            if timer.as_mut().poll(cx).is_ready() {
                return Poll::Ready(Err(io::Error::new(
                    io::ErrorKind::TimedOut,
                    "the headers took too long (--header-timeout)",
                )));
            }
        }
        read
    }
}

impl AsyncWrite for Socket {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buf: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.io).poll_write(cx, buf)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bufs: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.io).poll_write_vectored(cx, bufs)
    }

    fn is_write_vectored(&self) -> bool {
        self.io.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_flush(cx)
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        if this.linger.is_none() {
            ready!(Pin::new(&mut this.io).poll_shutdown(cx))?;
        }
        this.linger.get_or_insert_with(Linger::new).poll(&mut this.io, cx)
    }
}
