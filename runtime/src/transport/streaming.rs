//! A call whose responses are encoded into a bounded buffer, which a transport drains.

use std::fmt;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::task::{self, Poll, Waker};

use bytes::Bytes;
use futures_core::Stream;

use crate::call::{Call, Outcome, Responder, Running};
use crate::support::sync::{lock, wake};
use crate::{Context, Message, Metadata, Status};

/// A handler's `send` waits while this much is unsent. Small messages leave in batches of up to
/// this size.
const BUFFER_BYTES: usize = 128 << 10;

impl Call {
    /// Runs a call whose responses `encode` appends, with their framing, to a bounded buffer.
    ///
    /// From the first poll of the result on, the call runs whether or not it is polled again, so a
    /// peer that stops reading stalls `send` alone.
    pub fn stream<S, E>(self, requests: S, encode: E) -> Streaming
    where
        S: Stream<Item = Result<Message, Status>> + Send + Unpin + 'static,
        E: FnMut(&Message, &mut Vec<u8>) -> Result<(), Status> + Send + 'static,
    {
        self.stream_into(Arc::default(), requests, encode)
    }

    /// As [`stream`](Call::stream), with a faster way for the responses that no interceptor looks at. `frame`
    /// appends what `encode` would, around the binary form, or else appends nothing and returns `false`.
    #[cfg(feature = "server")]
    pub(crate) fn stream_binary<S, E>(
        self,
        requests: S,
        encode: E,
        frame: impl Fn(crate::call::Encode<'_>, &mut Vec<u8>) -> bool + Send + Sync + 'static,
    ) -> Streaming
    where
        S: Stream<Item = Result<Message, Status>> + Send + Unpin + 'static,
        E: FnMut(&Message, &mut Vec<u8>) -> Result<(), Status> + Send + 'static,
    {
        let shared = Arc::<Shared>::default();
        let target = shared.clone();
        let call = self.direct(Box::new(move |binary| {
            let mut buffer = lock(&target.buffer);
            buffer.flowing
                && buffer.data.len() < BUFFER_BYTES
                && target.append(&mut buffer, |out| frame(binary, out).then_some(()).ok_or(())).is_ok()
        }));
        call.stream_into(shared, requests, encode)
    }

    fn stream_into<S, E>(self, shared: Arc<Shared>, requests: S, encode: E) -> Streaming
    where
        S: Stream<Item = Result<Message, Status>> + Send + Unpin + 'static,
        E: FnMut(&Message, &mut Vec<u8>) -> Result<(), Status> + Send + 'static,
    {
        let running = self.run(requests, Writer { shared: shared.clone(), encode, only: None });
        Streaming { cx: running.context().clone(), unstarted: Some(running), shared, ended: false }
    }
}

/// One step of a [`Streaming`] call.
#[derive(Debug)]
#[non_exhaustive]
pub enum Output {
    /// The response headers. They come first, unless the call ends without a message.
    Headers(Metadata),
    /// One or more whole responses.
    Data(Bytes),
    /// How the call ended. Nothing follows.
    End(Outcome<()>),
}

/// A call in progress, as a stream of [`Output`]. Dropping it cancels the call.
#[must_use = "a call does nothing until it is polled"]
pub struct Streaming {
    cx: Context,
    unstarted: Option<Running<()>>,
    shared: Arc<Shared>,
    ended: bool,
}

#[derive(Default)]
struct Shared {
    buffer: Mutex<Buffer>,
    /// Whether the last write filled the buffer. Only writes do, so otherwise there is no need to look.
    full: AtomicBool,
}

impl Shared {
    /// `buffer` is this one's, locked.
    #[inline]
    fn append<E>(
        &self,
        buffer: &mut Buffer,
        write: impl FnOnce(&mut Vec<u8>) -> Result<(), E>,
    ) -> Result<(), E> {
        let start = buffer.data.len();
        if start == 0 {
            buffer.data.reserve(buffer.last_batch.clamp(128, 2 * BUFFER_BYTES));
        }
        write(&mut buffer.data).inspect_err(|_| buffer.data.truncate(start))?;
        self.full.store(buffer.data.len() >= BUFFER_BYTES, Ordering::Relaxed);
        wake(&mut buffer.reader);
        Ok(())
    }
}

#[derive(Default)]
struct Buffer {
    headers: Option<Metadata>,
    /// The headers have been sent, and the call has not ended.
    #[cfg_attr(not(feature = "server"), allow(dead_code))]
    flowing: bool,
    data: Vec<u8>,
    /// The size of the last batch, which the next is likely to have too.
    last_batch: usize,
    outcome: Option<Box<Outcome<()>>>,
    reader: Option<Waker>,
    writer: Option<Waker>,
}

impl Buffer {
    fn end(&mut self, outcome: Outcome<()>) {
        self.outcome = Some(Box::new(outcome));
        wake(&mut self.reader);
    }
}

impl Streaming {
    /// The call's context, with which to [cancel](Context::cancel) it from elsewhere.
    pub fn context(&self) -> &Context {
        &self.cx
    }
}

impl Stream for Streaming {
    type Item = Output;

    fn poll_next(self: Pin<&mut Self>, task: &mut task::Context<'_>) -> Poll<Option<Output>> {
        let this = self.get_mut();
        if let Some(mut running) = this.unstarted.take() {
            // A call that never waits needs no task.
            match Pin::new(&mut running).poll(task) {
                Poll::Ready(outcome) => lock(&this.shared.buffer).end(outcome),
                Poll::Pending => {
                    let shared = this.shared.clone();
                    tokio::spawn(async move {
                        let outcome = (&mut running).await;
                        lock(&shared.buffer).end(outcome);
                    });
                }
            }
        }
        if this.ended {
            return Poll::Ready(None);
        }
        let mut buffer = lock(&this.shared.buffer);
        if let Some(headers) = buffer.headers.take() {
            return Poll::Ready(Some(Output::Headers(headers)));
        }
        if !buffer.data.is_empty() {
            buffer.last_batch = buffer.data.len();
            wake(&mut buffer.writer);
            return Poll::Ready(Some(Output::Data(std::mem::take(&mut buffer.data).into())));
        }
        if let Some(outcome) = buffer.outcome.take() {
            this.ended = true;
            return Poll::Ready(Some(Output::End(*outcome)));
        }
        buffer.reader = Some(task.waker().clone());
        Poll::Pending
    }
}

impl Drop for Streaming {
    fn drop(&mut self) {
        if !self.ended {
            self.cx.cancel(Status::canceled("the caller went away"));
            // A context that outlives the call keeps the buffer.
            let mut buffer = lock(&self.shared.buffer);
            (buffer.data, buffer.reader) = (Vec::new(), None);
        }
    }
}

impl fmt::Debug for Streaming {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Streaming").field(&self.cx).finish()
    }
}

struct Writer<E> {
    shared: Arc<Shared>,
    encode: E,
    /// The only response of a call, which stays out of the buffer until the chain has returned.
    only: Option<Vec<u8>>,
}

impl<E> Responder for Writer<E>
where
    E: FnMut(&Message, &mut Vec<u8>) -> Result<(), Status> + Send + 'static,
{
    fn poll_ready(&mut self, task: &mut task::Context<'_>) -> Poll<Result<(), Status>> {
        if self.shared.full.load(Ordering::Relaxed) {
            let mut buffer = lock(&self.shared.buffer);
            if buffer.data.len() >= BUFFER_BYTES {
                buffer.writer = Some(task.waker().clone());
                return Poll::Pending;
            }
        }
        Poll::Ready(Ok(()))
    }

    fn prepare(&mut self, message: &Message) -> Result<(), Status> {
        (self.encode)(message, self.only.insert(Vec::new()))
    }

    fn send(&mut self, message: Message) -> Result<(), Status> {
        let mut buffer = lock(&self.shared.buffer);
        if let Some(only) = self.only.take() {
            buffer.data = only;
            return Ok(());
        }
        self.shared.append(&mut buffer, |out| (self.encode)(&message, out))
    }

    fn send_headers(&mut self, headers: Metadata) {
        let mut buffer = lock(&self.shared.buffer);
        (buffer.headers, buffer.flowing) = (Some(headers), true);
        wake(&mut buffer.reader);
    }
}

impl<E> Drop for Writer<E> {
    fn drop(&mut self) {
        lock(&self.shared.buffer).flowing = false;
    }
}
