//! Discards what a peer is still sending when its response is ready. Closing a socket that has unread input
//! resets it, and a reset can destroy the answer before the peer has read it.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use http::{Request, Version};
use http_body::{Body as _, Frame, SizeHint};
use http_body_util::BodyExt as _;
use tokio::io::{AsyncRead, ReadBuf};
use tokio::time::{Instant, Sleep, sleep};

use crate::call::BoxError;
use crate::transport::web::Body;

/// The most of a body that is read and thrown away to keep its connection.
const DISCARD_BYTES: u64 = 4 << 20;
/// The longest that either kind of discarding goes on.
const DISCARD_TIME: Duration = Duration::from_secs(2);
/// A peer that is silent for this long has stopped sending.
const SILENCE: Duration = Duration::from_millis(200);

/// A request whose body is read to its end even if nobody wants it. On HTTP/1.1 hyper would close the
/// connection instead, under the client's next request. On HTTP/2 the stream would be reset, and curl then
/// drops the answer; but a stream of unknown length may never end, so that one is reset.
#[inline]
pub(super) fn discarding(mut request: Request<Body>) -> Request<Body> {
    // A client that waits for "100 Continue" must not be asked for a body that nobody wants.
    let plain = (request.version() >= Version::HTTP_2 && request.body().size_hint().exact().is_none())
        || request.body().is_end_stream()
        || request.headers().contains_key(http::header::EXPECT);
    if !plain {
        let body = request.body_mut();
        *body = Body::new(Discarding(Some(std::mem::take(body))));
    }
    request
}

/// `None` once the body has ended.
struct Discarding(Option<Body>);

impl http_body::Body for Discarding {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        let Some(body) = &mut self.0 else { return Poll::Ready(None) };
        let frame = ready!(Pin::new(body).poll_frame(cx));
        self.0.take_if(|body| body.is_end_stream() || !matches!(frame, Some(Ok(_))));
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.0.is_none()
    }

    fn size_hint(&self) -> SizeHint {
        self.0.as_ref().map_or(SizeHint::with_exact(0), Body::size_hint)
    }
}

impl Drop for Discarding {
    fn drop(&mut self) {
        let Some(body) = self.0.take().filter(|body| body.size_hint().lower() <= DISCARD_BYTES) else {
            return;
        };
        let Ok(runtime) = tokio::runtime::Handle::try_current() else { return };
        let mut body = http_body_util::Limited::new(body, DISCARD_BYTES as usize);
        runtime.spawn(async move {
            let discard = async { while let Some(Ok(_)) = body.frame().await {} };
            let _ = tokio::time::timeout(DISCARD_TIME, discard).await;
        });
    }
}

/// Reads and throws away what arrives on a connection that we have finished writing to.
pub(super) struct Linger {
    /// Before this, silence may be that of a peer which is still reading.
    caught_up: Instant,
    silence: Pin<Box<Sleep>>,
}

impl Linger {
    /// `lag` is how long the peer may go on reading, and writing as it reads.
    pub fn new(lag: Duration) -> Self {
        Self { caught_up: Instant::now() + lag, silence: Box::pin(sleep(lag + SILENCE)) }
    }

    /// Ready when the connection can be closed. Keeps `last_read` up to date.
    pub fn poll(
        &mut self,
        io: &mut (impl AsyncRead + Unpin),
        last_read: &mut Instant,
        cx: &mut Context<'_>,
    ) -> Poll<io::Result<()>> {
        let mut scratch = [0; 8192];
        while Instant::now() < self.caught_up + DISCARD_TIME {
            let mut read = ReadBuf::new(&mut scratch);
            match Pin::new(&mut *io).poll_read(cx, &mut read) {
                Poll::Pending => return self.silence.as_mut().poll(cx).map(Ok),
                Poll::Ready(Ok(())) if !read.filled().is_empty() => {
                    *last_read = Instant::now();
                    self.silence.as_mut().reset(self.caught_up.max(*last_read) + SILENCE)
                }
                Poll::Ready(_) => break,
            }
        }
        Poll::Ready(Ok(()))
    }
}
