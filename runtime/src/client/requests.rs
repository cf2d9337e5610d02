//! The requests of a client-stream or bidi call.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Poll, ready};

use futures_core::Stream;
use futures_util::{StreamExt as _, stream};
use tokio::sync::mpsc;

use super::ClientError;
use crate::{Error, Status};

/// What a client-stream or bidi call takes: any [`Stream`] of `T`, or of `Result<T, E>`.
///
/// An `Err` cancels the call, so that the server does not treat the requests before it as complete, and
/// becomes the call's error. A handler's [`Receiver`](crate::Receiver) is such a stream, and [`requests`]
/// makes one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a stream of `{T}`",
    note = "the call takes a `Stream + Send + 'static` of `{T}`, or of `Result<{T}, E>`",
    note = "`futures_util::stream::iter` makes one from a list, and `procframe::client::requests` from a sender"
)]
pub trait RequestStream<T>: Stream<Item: sealed::Request<T>> + Send + 'static {}

impl<T, S: Stream<Item: sealed::Request<T>> + Send + 'static> RequestStream<T> for S {}

mod sealed {
    use crate::Error;

    #[diagnostic::on_unimplemented(message = "the call takes a stream of `{T}`, not of `{Self}`")]
    pub trait Request<T> {
        fn into_result(self) -> Result<T, Error>;
    }

    impl<T> Request<T> for T {
        fn into_result(self) -> Result<T, Error> {
            Ok(self)
        }
    }

    impl<T, E: Into<Error>> Request<T> for Result<T, E> {
        fn into_result(self) -> Result<T, Error> {
            self.map_err(Into::into)
        }
    }
}

/// `requests`, with the status that a failure among them ends the call with.
pub(super) fn checked<T>(requests: impl RequestStream<T>) -> impl Stream<Item = Result<T, Status>> + Send {
    let failed = |error: Error| {
        let mut status = error.any_status().cloned().unwrap_or_else(|| Status::private(format!("{error:#}")));
        status.replace_from_request_stream(true);
        status
    };
    requests.map(move |request| sealed::Request::into_result(request).map_err(failed))
}

/// A [`RequestStream`], and the sender that feeds it.
///
/// Dropping every sender ends the requests, and the server treats them as complete: a producer that fails
/// halfway calls [`abort`](RequestSender::abort).
pub fn requests<T: Send + 'static>()
-> (RequestSender<T>, impl Stream<Item = Result<T, Error>> + Send + Unpin + 'static) {
    let ((sender, mut receiver), aborted) = (mpsc::channel(8), Arc::<AtomicBool>::default());
    let sender = RequestSender { sender, aborted: aborted.clone() };
    let stream = stream::poll_fn(move |cx| {
        let aborted = || {
            aborted.swap(false, Ordering::SeqCst).then(|| Err("the sender of the requests gave up".into()))
        };
        Poll::Ready(ready!(receiver.poll_recv(cx)).map(Ok).or_else(aborted))
    });
    (sender, stream)
}

/// Sends the requests of a call. See [`requests`].
pub struct RequestSender<T> {
    sender: mpsc::Sender<T>,
    aborted: Arc<AtomicBool>,
}

impl<T> RequestSender<T> {
    /// Sends a request, waiting while the server is behind.
    ///
    /// # Errors
    /// `canceled` once the call has ended; the call's own result says why it did.
    pub async fn send(&self, request: T) -> Result<(), ClientError> {
        self.sender
            .send(request)
            .await
            .map_err(|_| ClientError::local(Status::canceled("the call has ended")))
    }

    /// Says that the requests are not complete. Once every sender is gone, the stream yields an unclassified
    /// error, and the call fails with it. A sender that is dropped by a panic does the same.
    pub fn abort(self) {
        self.aborted.store(true, Ordering::SeqCst);
    }
}

impl<T> Drop for RequestSender<T> {
    fn drop(&mut self) {
        self.aborted.fetch_or(std::thread::panicking(), Ordering::SeqCst);
    }
}

impl<T> Clone for RequestSender<T> {
    fn clone(&self) -> Self {
        Self { sender: self.sender.clone(), aborted: self.aborted.clone() }
    }
}

impl<T> fmt::Debug for RequestSender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RequestSender").finish_non_exhaustive()
    }
}
