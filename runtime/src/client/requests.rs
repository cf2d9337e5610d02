use std::fmt;

use futures_core::Stream;
use tokio::sync::mpsc;

use super::ClientError;
use crate::Status;

/// A stream of requests for a client-stream or bidi call, and the sender that feeds it.
///
/// Any other [`Stream`] will do as well. Dropping every sender ends the requests.
pub fn requests<T: Send + 'static>() -> (RequestSender<T>, impl Stream<Item = T> + Send + Unpin + 'static) {
    let (sender, mut receiver) = mpsc::channel(8);
    (RequestSender(sender), futures_util::stream::poll_fn(move |cx| receiver.poll_recv(cx)))
}

/// Sends the requests of a call. See [`requests`].
pub struct RequestSender<T>(mpsc::Sender<T>);

impl<T> RequestSender<T> {
    /// Sends a request, waiting while the server is behind.
    ///
    /// # Errors
    /// `canceled` once the call has ended; the call's own result says why it did.
    pub async fn send(&self, request: T) -> Result<(), ClientError> {
        self.0.send(request).await.map_err(|_| ClientError::local(Status::canceled("the call has ended")))
    }
}

impl<T> Clone for RequestSender<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for RequestSender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RequestSender").finish_non_exhaustive()
    }
}
