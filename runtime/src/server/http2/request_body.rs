//! A request's body. Its frames are taken from h2 as they arrive and stored compactly, and the peer may
//! send more only as they are read.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker, ready};

use bytes::Bytes;
use h2::RecvStream;
use http::HeaderMap;
use http::header::CONTENT_LENGTH;
use http_body::{Frame, SizeHint};

use crate::call::memory::{Budget, Reservation};
use crate::protocol::headers;
use crate::support::sync::{lock, wake};
use crate::transport::web::Body;

/// Frames that have to wait are copied together into chunks of about this size, if they are smaller.
const CHUNK_BYTES: usize = 8 << 10;

/// The body, and what feeds it unless it has arrived whole.
pub(super) fn new(mut frames: RecvStream, head: &HeaderMap, budget: &Arc<Budget>) -> (Body, Option<Reader>) {
    let first = match frames.poll_data(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(first) => first.transpose(),
        Poll::Pending => Ok(None),
    };
    if let (Ok(first), true) = (&first, frames.is_end_stream()) {
        let whole = first.clone().unwrap_or_default();
        let _ = frames.flow_control().release_capacity(whole.len());
        return (whole.into(), None);
    }

    let mut queue = Queue {
        frames: Some(frames),
        chunks: VecDeque::new(),
        small: Vec::new(),
        bytes: 0,
        reservation: Reservation::new(budget.clone()),
        end: None,
        body: None,
        reader: None,
    };
    match first {
        Ok(first) => queue.push(first.unwrap_or_default()),
        Err(error) => queue.end = Some(Err(error)),
    }
    let queue = Arc::new(Mutex::new(queue));
    let left = head.get(CONTENT_LENGTH).and_then(|length| headers::digits(length.as_bytes(), 19));
    (Body::new(Queued { queue: queue.clone(), left }), Some(Reader(queue)))
}

struct Queue {
    /// `None` once the body has been dropped.
    frames: Option<RecvStream>,
    chunks: VecDeque<Bytes>,
    /// What follows `chunks`.
    small: Vec<u8>,
    bytes: usize,
    reservation: Reservation,
    /// The trailers, or why the stream broke off.
    end: Option<Result<Option<HeaderMap>, h2::Error>>,
    body: Option<Waker>,
    reader: Option<Waker>,
}

impl Queue {
    fn push(&mut self, data: Bytes) {
        let copy = self.bytes > 0 && data.len() < CHUNK_BYTES;
        self.bytes += data.len();
        if !self.small.is_empty() && (!copy || self.small.len() >= CHUNK_BYTES) {
            self.chunks.push_back(Bytes::copy_from_slice(&self.small));
            self.small.clear();
        }
        if copy {
            self.small.extend_from_slice(&data);
        } else if !data.is_empty() {
            self.chunks.push_back(data);
        }
    }

    fn pop(&mut self) -> Option<Bytes> {
        let small = || (!self.small.is_empty()).then(|| std::mem::take(&mut self.small).into());
        let chunk = self.chunks.pop_front().or_else(small)?;
        self.bytes -= chunk.len();
        self.reservation.set(self.bytes);
        // It fails only on a stream that has ended.
        let _ = self.frames.as_mut()?.flow_control().release_capacity(chunk.len());
        Some(chunk)
    }

    fn poll_fill(&mut self, cx: &mut Context<'_>) -> Poll<()> {
        while let (Some(frames), None) = (&mut self.frames, &self.end) {
            match ready!(frames.poll_data(cx)) {
                Some(Ok(data)) => self.push(data),
                Some(Err(error)) => self.end = Some(Err(error)),
                None => self.end = Some(ready!(frames.poll_trailers(cx))),
            }
        }
        Poll::Ready(())
    }
}

/// Moves frames from h2 to the body's queue.
pub(super) struct Reader(Arc<Mutex<Queue>>);

impl Reader {
    /// Ready when there is no more to move.
    pub fn poll(&self, cx: &mut Context<'_>) -> Poll<()> {
        let queue = &mut *lock(&self.0);
        let filled = queue.poll_fill(cx);
        queue.reservation.set(queue.bytes);
        if queue.bytes > 0 || filled.is_ready() {
            wake(&mut queue.body);
        }
        queue.reader = filled.is_pending().then(|| cx.waker().clone());
        filled
    }
}

/// If the stream's task is lost, the body fails, and does not wait for ever.
impl Drop for Reader {
    fn drop(&mut self) {
        let queue = &mut *lock(&self.0);
        queue.end.get_or_insert_with(|| Err(h2::Reason::CANCEL.into()));
        wake(&mut queue.body);
    }
}

struct Queued {
    queue: Arc<Mutex<Queue>>,
    /// What the request's `content-length` has yet to deliver.
    left: Option<u64>,
}

impl http_body::Body for Queued {
    type Data = Bytes;
    type Error = h2::Error;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, h2::Error>>> {
        let this = self.get_mut();
        let queue = &mut *lock(&this.queue);
        if let Some(chunk) = queue.pop() {
            this.left = this.left.map(|left| left.saturating_sub(chunk.len() as u64));
            return Poll::Ready(Some(Ok(Frame::data(chunk))));
        }
        let Some(end) = &mut queue.end else {
            queue.body = Some(cx.waker().clone());
            return Poll::Pending;
        };
        Poll::Ready(std::mem::replace(end, Ok(None)).transpose().map(|last| last.map(Frame::trailers)))
    }

    fn size_hint(&self) -> SizeHint {
        self.left.map_or_else(SizeHint::default, SizeHint::with_exact)
    }
}

impl Drop for Queued {
    fn drop(&mut self) {
        let queue = &mut *lock(&self.queue);
        // Unread bytes would otherwise narrow the connection's window for as long as the response goes on.
        while queue.pop().is_some() {}
        queue.frames = None;
        wake(&mut queue.reader);
    }
}
