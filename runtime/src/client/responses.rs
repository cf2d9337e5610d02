//! What a client call returns.

use std::fmt;
use std::pin::Pin;
use std::task::{self, Poll, ready};

use futures_channel::oneshot;
use futures_core::Stream;
use futures_util::StreamExt as _;
use tokio::task::JoinHandle;

use super::ClientError;
use super::response_pipe::{self, Reader, Received};
use super::typed::{Convert, Decode, Requests};
use crate::transport::{Call, Outcome};
use crate::{Context, Metadata, Status};

/// The only response of a call, with its metadata.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reply<T> {
    /// The response.
    pub message: T,
    /// The response headers.
    pub headers: Metadata,
    /// The response trailers.
    pub trailers: Metadata,
}

/// The responses of a stream. It is also a [`Stream`]. Dropping it cancels the call.
pub struct Responses<T> {
    cx: Context,
    headers: oneshot::Receiver<Metadata>,
    messages: Reader,
    /// `None` once the outcome has been reported.
    running: Option<JoinHandle<Outcome<()>>>,
    convert: Convert<T>,
    decode: Option<Decode<T>>,
}

impl<T> Responses<T> {
    /// The call gets a task, so that its requests flow while nobody waits for a response.
    pub(super) fn start(
        call: Call,
        requests: Requests,
        convert: Convert<T>,
        decode: Option<Decode<T>>,
    ) -> Self {
        let (responder, headers, messages) = response_pipe::new();
        let mut values = http::Extensions::new();
        if decode.is_some() {
            values.insert(messages.lender());
        }
        let running = call.extensions(values).run(requests, responder);
        Self {
            cx: running.context().clone(),
            headers,
            messages,
            running: Some(tokio::spawn(running)),
            convert,
            decode,
        }
    }

    /// The next response, or `None` once the call has succeeded. A failure is returned once.
    ///
    /// It is safe in `select!`: dropping the future loses nothing.
    pub async fn receive(&mut self) -> Result<Option<T>, ClientError> {
        self.next().await.transpose()
    }

    /// Waits for the response headers, or for a call that ends without them.
    pub async fn headers(&mut self) -> Metadata {
        // Either answer means that the context has all the headers there will be.
        let _ = (&mut self.headers).await;
        self.cx.response_headers()
    }

    /// The response trailers. They are empty until the call has ended.
    pub fn trailers(&self) -> Metadata {
        self.cx.response_trailers()
    }

    fn abandon(&mut self, status: Status) -> ClientError {
        self.cx.cancel(status.clone());
        self.running = None;
        ClientError::local(status)
    }
}

impl<T> Stream for Responses<T> {
    type Item = Result<T, ClientError>;

    #[inline]
    fn poll_next(self: Pin<&mut Self>, task: &mut task::Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        let Some(running) = &mut this.running else { return Poll::Ready(None) };
        let mut decoded = None;
        let decode = |bytes: &[u8]| this.decode.is_some_and(|decode| decode(bytes, &mut decoded));
        match ready!(this.messages.poll_next(task, decode)) {
            Some(Received::Decoded) => return Poll::Ready(decoded.map(Ok)),
            Some(Received::Message(message)) => {
                return Poll::Ready(Some((this.convert)(message).map_err(|status| this.abandon(status))));
            }
            None => {}
        }
        let ended = match ready!(Pin::new(running).poll(task)) {
            Ok(outcome) => ClientError::check(outcome).err(),
            Err(error) => Some(this.abandon(Status::canceled(format!("the call's task was lost: {error}")))),
        };
        this.running = None;
        Poll::Ready(ended.map(Err))
    }
}

impl<T> Drop for Responses<T> {
    fn drop(&mut self) {
        self.cx.cancel(Status::canceled("the call was dropped"));
    }
}

impl<T> fmt::Debug for Responses<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Responses").field(&self.cx).finish()
    }
}
