//! Lets a call that was dropped while it was backed up both ways reach its reset.
//!
//! hyper resets a stream when its request body fails, but does not poll that body while the server's window
//! is shut, and the server keeps it shut for as long as its own responses go unread.

use std::convert::Infallible;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use http_body::Frame;
use http_body_util::BodyExt as _;
use tokio::sync::oneshot;

use super::ResponseBody;
use crate::call::BoxError;

const PATIENCE: Duration = Duration::from_secs(10);

/// Closes when hyper drops the body of a stream of requests. `None` for a body that is whole from the start.
pub(super) struct Sending(pub Option<oneshot::Receiver<Infallible>>);

impl Sending {
    /// If the result is dropped while requests are still being sent, it is read and thrown away until they
    /// no longer are.
    pub fn outlive(self, body: ResponseBody) -> ResponseBody {
        if self.0.is_some() { Outliving { body, sending: self }.boxed_unsync() } else { body }
    }
}

struct Outliving {
    body: ResponseBody,
    sending: Sending,
}

impl http_body::Body for Outliving {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let frame = std::task::ready!(Pin::new(&mut self.body).poll_frame(cx));
        self.sending.0.take_if(|_| !matches!(frame, Some(Ok(_))));
        Poll::Ready(frame)
    }
}

impl Drop for Outliving {
    fn drop(&mut self) {
        let (Some(sent), Ok(runtime)) = (self.sending.0.take(), tokio::runtime::Handle::try_current()) else {
            return;
        };
        let mut body = std::mem::take(&mut self.body);
        runtime.spawn(async move {
            tokio::select! {
                biased;
                _ = tokio::time::timeout(PATIENCE, sent) => {}
                () = async { while let Some(Ok(_)) = body.frame().await {} } => {}
            }
        });
    }
}
