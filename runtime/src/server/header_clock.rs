//! Bounds the time that a peer takes over its first bytes and over each HTTP/2 header block. hyper has
//! such a bound for HTTP/1.1 alone.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::time::{Sleep, sleep};

use crate::wire::Io;

const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const FRAME_HEAD: usize = 9;
const HEADERS: u8 = 1;
const CONTINUATION: u8 = 9;
const END_HEADERS: u8 = 4;

/// A connection whose reads fail once a header block has taken too long.
pub(super) struct HeaderClock {
    io: Box<dyn Io>,
    timeout: Duration,
    scanner: Scanner,
    /// Runs from the first wait inside a header block to the block's end.
    timer: Option<Pin<Box<Sleep>>>,
}

/// Follows the frames in what is read, without keeping any.
#[derive(Default)]
struct Scanner {
    /// How much of the preface has been seen.
    preface: usize,
    http1: bool,
    head: [u8; FRAME_HEAD],
    head_len: usize,
    payload_left: usize,
    /// The present frame is part of a header block.
    in_block: bool,
    /// And more frames of that block follow.
    continued: bool,
}

impl Scanner {
    /// Whether the peer has begun something that it must finish in time.
    fn is_owed(&self) -> bool {
        let in_frame = self.head_len > 0 || (self.in_block && self.payload_left > 0);
        !self.http1 && (self.preface < PREFACE.len() || self.continued || in_frame)
    }

    /// Returns whether there was a point in `bytes` at which nothing was owed.
    fn scan(&mut self, mut bytes: &[u8]) -> bool {
        let mut settled = self.http1;
        while !bytes.is_empty() && !self.http1 {
            let used = if self.preface < PREFACE.len() {
                let used = bytes.len().min(PREFACE.len() - self.preface);
                self.http1 = !PREFACE[self.preface..].starts_with(&bytes[..used]);
                self.preface += used;
                used
            } else if self.payload_left > 0 {
                let used = bytes.len().min(self.payload_left);
                self.payload_left -= used;
                used
            } else {
                self.scan_head(bytes)
            };
            bytes = &bytes[used..];
            settled |= !self.is_owed();
        }
        settled
    }

    fn scan_head(&mut self, bytes: &[u8]) -> usize {
        let used = bytes.len().min(FRAME_HEAD - self.head_len);
        self.head[self.head_len..][..used].copy_from_slice(&bytes[..used]);
        self.head_len = (self.head_len + used) % FRAME_HEAD;
        if self.head_len == 0 {
            let [a, b, c, kind, flags, ..] = self.head;
            self.payload_left = u32::from_be_bytes([0, a, b, c]) as usize;
            self.in_block = matches!(kind, HEADERS | CONTINUATION);
            self.continued = self.in_block && flags & END_HEADERS == 0;
        }
        used
    }
}

impl HeaderClock {
    pub fn new(io: Box<dyn Io>, timeout: Duration) -> Self {
        Self { io, timeout, scanner: Scanner::default(), timer: None }
    }
}

impl AsyncRead for HeaderClock {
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

impl AsyncWrite for HeaderClock {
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

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_shutdown(cx)
    }
}
