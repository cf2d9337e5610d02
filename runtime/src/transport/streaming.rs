//! A call whose responses are encoded into a bounded buffer, which a transport drains.

use std::fmt;
use std::pin::Pin;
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
        let shared = Arc::new(Mutex::new(Buffer::default()));
        let running = self.run(requests, Writer { shared: shared.clone(), encode, full: false, only: None });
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
    shared: Arc<Mutex<Buffer>>,
    ended: bool,
}

#[derive(Default)]
struct Buffer {
    headers: Option<Metadata>,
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
                Poll::Ready(outcome) => lock(&this.shared).end(outcome),
                Poll::Pending => {
                    let shared = this.shared.clone();
                    tokio::spawn(async move {
                        let outcome = (&mut running).await;
                        lock(&shared).end(outcome);
                    });
                }
            }
        }
        if this.ended {
            return Poll::Ready(None);
        }
        let mut buffer = lock(&this.shared);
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
        }
    }
}

impl fmt::Debug for Streaming {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Streaming").field(&self.cx).finish()
    }
}

struct Writer<E> {
    shared: Arc<Mutex<Buffer>>,
    encode: E,
    /// Whether the last write filled the buffer. Only writes do, so otherwise there is no need to look.
    full: bool,
    /// The only response of a call, which stays out of the buffer until the chain has returned.
    only: Option<Vec<u8>>,
}

impl<E> Responder for Writer<E>
where
    E: FnMut(&Message, &mut Vec<u8>) -> Result<(), Status> + Send + 'static,
{
    fn poll_ready(&mut self, task: &mut task::Context<'_>) -> Poll<Result<(), Status>> {
        if self.full {
            let mut buffer = lock(&self.shared);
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
        let mut buffer = lock(&self.shared);
        if let Some(only) = self.only.take() {
            buffer.data = only;
            return Ok(());
        }
        let start = buffer.data.len();
        if start == 0 {
            let likely = buffer.last_batch.clamp(128, 2 * BUFFER_BYTES);
            buffer.data.reserve(likely);
        }
        (self.encode)(&message, &mut buffer.data).inspect_err(|_| buffer.data.truncate(start))?;
        self.full = buffer.data.len() >= BUFFER_BYTES;
        wake(&mut buffer.reader);
        Ok(())
    }

    fn send_headers(&mut self, headers: Metadata) {
        let mut buffer = lock(&self.shared);
        buffer.headers = Some(headers);
        wake(&mut buffer.reader);
    }
}
