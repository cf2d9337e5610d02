//! The bounded queue between a call and whoever reads its responses.
//!
//! A network frame may hold hundreds of small responses. Passing each through the queue would cost an
//! allocation, and a switch of tasks for every few. So the call can lend the reader a batch that is still
//! encoded, and wait while the reader decodes it straight into its own type.

// Only a channel to the network lends.
#![cfg_attr(not(feature = "client"), allow(dead_code))]

use std::collections::VecDeque;
use std::future::poll_fn;
use std::sync::{Arc, Mutex};
use std::task::{self, Poll, Waker};

use bytes::Bytes;
use futures_channel::oneshot;

use super::pipe::dropped;
use crate::support::sync::{lock, wake};
use crate::transport::Responder;
use crate::{Message, MessageType, Metadata, Status};

/// How many responses a call may be ahead of its reader.
const CAPACITY: usize = 9;

pub(super) enum Received {
    Message(Message),
    /// The reader's `decode` has taken it.
    Decoded,
}

#[derive(Default)]
struct Queue {
    messages: VecDeque<Message>,
    /// What follows `messages`.
    batch: Option<Batch>,
    /// One of the two ends is gone.
    closed: bool,
    writer: Option<Waker>,
    reader: Option<Waker>,
}

pub(super) fn new() -> (Writer, oneshot::Receiver<Metadata>, Reader) {
    let ((headers, headers_out), queue) = (oneshot::channel(), Arc::<Mutex<Queue>>::default());
    (Writer { headers: Some(headers), queue: queue.clone(), full: false }, headers_out, Reader(queue))
}

pub(super) struct Writer {
    headers: Option<oneshot::Sender<Metadata>>,
    queue: Arc<Mutex<Queue>>,
    /// Whether the last response filled the queue. Otherwise there is no need to look.
    full: bool,
}

impl Responder for Writer {
    fn poll_ready(&mut self, task: &mut task::Context<'_>) -> Poll<Result<(), Status>> {
        if self.full {
            let mut queue = lock(&self.queue);
            if queue.messages.len() >= CAPACITY && !queue.closed {
                queue.writer = Some(task.waker().clone());
                return Poll::Pending;
            }
        }
        Poll::Ready(Ok(()))
    }

    fn send(&mut self, message: Message) -> Result<(), Status> {
        let mut queue = lock(&self.queue);
        if queue.closed {
            return Err(dropped());
        }
        queue.messages.push_back(message);
        self.full = queue.messages.len() >= CAPACITY;
        wake(&mut queue.reader);
        Ok(())
    }

    fn send_headers(&mut self, headers: Metadata) {
        // An error means that nobody asked for them.
        let _ = self.headers.take().map(|sender| sender.send(headers));
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let mut queue = lock(&self.queue);
        queue.closed = true;
        wake(&mut queue.reader);
    }
}

pub(super) struct Reader(Arc<Mutex<Queue>>);

impl Reader {
    pub fn lender(&self) -> Lender {
        Lender(self.0.clone())
    }

    /// The next response. One of a batch goes to `decode`, which says whether it could be read.
    #[inline]
    pub fn poll_next(
        &mut self,
        task: &mut task::Context<'_>,
        decode: impl FnOnce(&[u8]) -> bool,
    ) -> Poll<Option<Received>> {
        let mut queue = lock(&self.0);
        if let Some(message) = queue.messages.pop_front() {
            wake(&mut queue.writer);
            return Poll::Ready(Some(Received::Message(message)));
        }
        if queue.batch.as_mut().is_some_and(|batch| batch.read(decode)) {
            return Poll::Ready(Some(Received::Decoded));
        }
        if queue.closed {
            return Poll::Ready(None);
        }
        queue.reader = Some(task.waker().clone());
        Poll::Pending
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        let mut queue = lock(&self.0);
        queue.closed = true;
        queue.messages.clear();
        wake(&mut queue.writer);
    }
}

/// A place among length-prefixed responses in the binary form.
#[derive(Clone, Copy)]
struct Cursor {
    offset: usize,
    /// The length of the longest response that it passes.
    longest: usize,
}

impl Cursor {
    /// Passes the next response, if it is whole and has no flags.
    #[inline]
    fn next<'a>(&mut self, bytes: &'a [u8]) -> Option<&'a [u8]> {
        let (&[0, a, b, c, d], rest) = bytes.get(self.offset..)?.split_first_chunk()? else { return None };
        let length = usize::try_from(u32::from_be_bytes([a, b, c, d])).ok()?;
        let payload = rest.get(..length).filter(|_| length <= self.longest)?;
        self.offset = bytes.len() - rest.len() + length;
        Some(payload)
    }
}

struct Batch {
    bytes: Bytes,
    /// What the reader has decoded.
    read: Cursor,
    /// `CAPACITY + 1` responses further on. `None` once there are not that many, which ends the loan.
    ahead: Option<Cursor>,
    lender: Option<Waker>,
}

impl Batch {
    fn new(bytes: &Bytes, longest: usize) -> Option<Self> {
        let read = Cursor { offset: 0, longest };
        let mut ahead = read;
        (0..=CAPACITY).try_for_each(|_| ahead.next(bytes).map(drop))?;
        Some(Self { bytes: bytes.clone(), read, ahead: Some(ahead), lender: None })
    }

    /// A response that cannot be decoded ends the loan, so that the call itself finds the error.
    #[inline]
    fn read(&mut self, decode: impl FnOnce(&[u8]) -> bool) -> bool {
        let (mut read, Some(ahead)) = (self.read, &mut self.ahead) else { return false };
        let is_last = ahead.next(&self.bytes).is_none();
        let decoded = read.next(&self.bytes).is_some_and(decode);
        if decoded {
            self.read = read;
        }
        if is_last || !decoded {
            self.ahead = None;
            wake(&mut self.lender);
        }
        decoded
    }
}

/// A value in the context of a call whose reader can decode for itself.
#[derive(Clone)]
pub(super) struct Lender(Arc<Mutex<Queue>>);

impl Lender {
    /// Lets the reader decode the responses that `bytes` begin with, and returns how many bytes it took.
    /// A response of up to `longest` bytes must need no check besides decoding.
    ///
    /// The last few are left for the queue, so the call goes on when it would have without a loan.
    pub async fn lend(&self, ty: &'static MessageType, bytes: &Bytes, longest: usize) -> usize {
        if !Batch::new(bytes, longest).is_some_and(|batch| self.offer(batch)) {
            return 0;
        }
        let mut loan = Loan { queue: Some(&self.0), ty };
        poll_fn(|task| loan.poll_returned(task)).await
    }

    /// An interceptor may be running the rest of the chain twice at once, and only one of them can lend.
    fn offer(&self, batch: Batch) -> bool {
        let mut queue = lock(&self.0);
        let is_free = queue.batch.is_none();
        queue.batch.get_or_insert(batch);
        wake(&mut queue.reader);
        is_free
    }
}

struct Loan<'a> {
    /// `None` once the batch is back.
    queue: Option<&'a Mutex<Queue>>,
    ty: &'static MessageType,
}

impl Loan<'_> {
    fn poll_returned(&mut self, task: &mut task::Context<'_>) -> Poll<usize> {
        let Some(mut queue) = self.queue.map(lock) else { return Poll::Ready(0) };
        if let Some(batch) = queue.batch.as_mut().filter(|batch| batch.ahead.is_some()) {
            batch.lender = Some(task.waker().clone());
            return Poll::Pending;
        }
        self.queue = None;
        Poll::Ready(queue.batch.take().map_or(0, |batch| batch.read.offset))
    }
}

/// A call that is cut short leaves its reader the responses that would have been in the queue.
impl Drop for Loan<'_> {
    fn drop(&mut self) {
        let Some(mut queue) = self.queue.map(lock) else { return };
        let Some(Batch { bytes, mut read, .. }) = queue.batch.take() else { return };
        let room = CAPACITY.saturating_sub(queue.messages.len());
        let unread = std::iter::from_fn(|| read.next(&bytes)).take(room);
        queue.messages.extend(unread.map_while(|payload| self.ty.decode(bytes.slice_ref(payload)).ok()));
        wake(&mut queue.reader);
    }
}
