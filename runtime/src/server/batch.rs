//! Gathers HTTP/2 frames into few writes. h2 writes each large frame by itself, and a system call costs
//! far more than copying a frame.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::AsyncWrite;
use tokio::time::Instant;

use crate::protocol::backlog::Backlog;

/// A batch of this size is sent before more is taken.
const FULL: usize = 128 << 10;

/// What has been written and not yet sent. It holds no memory once that is nothing.
#[derive(Default)]
pub(super) struct Batch {
    bytes: Vec<u8>,
    sent: usize,
    /// The size of the last batch, which the next is likely to have too.
    last: usize,
    pub backlog: Backlog,
    /// The last write found no room.
    stalled: bool,
    /// When a write last found room after that, which only the peer can have made.
    pub resumed: Option<Instant>,
}

impl Batch {
    pub fn poll_write(
        &mut self,
        io: &mut (impl AsyncWrite + Unpin),
        cx: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if self.bytes.len() >= FULL {
            ready!(self.poll_send(io, cx))?;
        }
        if self.bytes.is_empty() {
            self.bytes.reserve(self.last);
        }
        let before = self.bytes.len();
        for part in parts {
            self.bytes.extend_from_slice(&part[..part.len().min(FULL - self.bytes.len())]);
        }
        Poll::Ready(Ok(self.bytes.len() - before))
    }

    pub fn poll_send(
        &mut self,
        io: &mut (impl AsyncWrite + Unpin),
        cx: &mut Context<'_>,
    ) -> Poll<io::Result<()>> {
        if self.bytes.is_empty() {
            return Poll::Ready(Ok(()));
        }
        while self.sent < self.bytes.len() {
            let written = Pin::new(&mut *io).poll_write(cx, &self.bytes[self.sent..]);
            if std::mem::replace(&mut self.stalled, written.is_pending()) && written.is_ready() {
                self.resumed = Some(Instant::now());
            }
            match ready!(written)? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                written => self.sent += written,
            }
        }
        ready!(Pin::new(io).poll_flush(cx))?;
        self.backlog.add(self.sent);
        (self.bytes, self.last, self.sent) = (Vec::new(), self.sent, 0);
        Poll::Ready(Ok(()))
    }
}
