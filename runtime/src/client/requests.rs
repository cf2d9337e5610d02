use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{self, Poll, ready};

use futures_core::Stream;
use tokio::sync::mpsc;

use super::ClientError;
use crate::Status;

/// A stream of requests for a client-stream or bidi call, and the sender that feeds it.
///
/// Any other [`Stream`] will do as well. Dropping every sender ends the requests, and the server takes
/// them for complete: a producer that fails halfway calls [`abort`](RequestSender::abort).
pub fn requests<T: Send + 'static>() -> (RequestSender<T>, impl Stream<Item = T> + Send + Unpin + 'static) {
    let ((sender, receiver), aborted) = (mpsc::channel(8), Arc::<AtomicBool>::default());
    (RequestSender { sender, aborted: aborted.clone() }, Fed { receiver, aborted })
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

    /// Says that the requests are not complete. Once every sender is gone, the call fails with `canceled`.
    /// A sender that is dropped by a panic does the same.
    ///
    /// A stream that was wrapped in another before the call got it never ends instead.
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

struct Fed<T> {
    receiver: mpsc::Receiver<T>,
    aborted: Arc<AtomicBool>,
}

impl<T> Fed<T> {
    fn poll_checked(&mut self, cx: &mut task::Context<'_>) -> Poll<Option<Result<T, Status>>> {
        let aborted = || {
            self.aborted.load(Ordering::SeqCst).then(|| Err(Status::canceled("the requests were aborted")))
        };
        Poll::Ready(ready!(self.receiver.poll_recv(cx)).map(Ok).or_else(aborted))
    }
}

impl<T> Stream for Fed<T> {
    type Item = T;

    fn poll_next(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Option<T>> {
        ready!(self.get_mut().poll_checked(cx)).transpose().map_or(Poll::Pending, Poll::Ready)
    }
}

/// `requests`, with an error at the end if they come from a sender that aborts.
pub(super) fn checked<T: Send + 'static>(
    requests: impl Stream<Item = T> + Send + 'static,
) -> impl Stream<Item = Result<T, Status>> + Send + 'static {
    let mut slot = Some(requests);
    let mut fed =
        (&mut slot as &mut dyn std::any::Any).downcast_mut::<Option<Fed<T>>>().and_then(Option::take);
    let mut other = slot.map(Box::pin);
    futures_util::stream::poll_fn(move |cx| match (&mut fed, &mut other) {
        (Some(fed), _) => fed.poll_checked(cx),
        (None, Some(other)) => other.as_mut().poll_next(cx).map(|request| request.map(Ok)),
        (None, None) => Poll::Ready(None),
    })
}
