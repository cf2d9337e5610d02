use std::fmt;
use std::pin::Pin;
use std::task::{self, Poll};

use bytes::Bytes;
use futures_core::Stream;
use futures_util::StreamExt as _;
use http::HeaderMap;
use http::header::CONTENT_ENCODING;
use http_body::{Frame, SizeHint};
use http_body_util::combinators::UnsyncBoxBody;
use http_body_util::{BodyExt as _, StreamBody};

use crate::call::BoxError;
use crate::protocol::compression::Compression;
use crate::protocol::headers::text;
use crate::protocol::reader::{BodyCollector, request_body_error};
use crate::{Limits, Status};

/// The body of an HTTP request or response.
pub struct Body(Kind);

enum Kind {
    Whole { data: Bytes, trailers: Option<Box<HeaderMap>> },
    Incoming(hyper::body::Incoming),
    Boxed(UnsyncBoxBody<Bytes, BoxError>),
}

impl Body {
    /// Wraps any other body.
    pub fn new<B>(body: B) -> Self
    where
        B: http_body::Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
    {
        Self(Kind::Boxed(body.map_err(Into::into).boxed_unsync()))
    }

    /// A body that sends each chunk as it comes.
    pub fn from_stream(chunks: impl Stream<Item = Bytes> + Send + 'static) -> Self {
        Self::new(StreamBody::new(chunks.map(|chunk| Ok::<_, BoxError>(Frame::data(chunk)))))
    }

    pub(crate) fn incoming(body: hyper::body::Incoming) -> Self {
        Self(Kind::Incoming(body))
    }

    pub(crate) fn with_trailers(data: Bytes, trailers: HeaderMap) -> Self {
        Self(Kind::Whole { data, trailers: Some(Box::new(trailers)) })
    }

    /// Reads the whole body of a request with these `headers`, and undoes its `content-encoding`.
    ///
    /// # Errors
    /// `resource_exhausted` as soon as it is known to be larger than a received message may be;
    /// `unimplemented` for an unknown encoding; `invalid_argument` for a malformed body; `canceled` if the
    /// peer went away.
    pub fn read(
        mut self,
        headers: &HeaderMap,
        limits: Limits,
    ) -> impl Future<Output = Result<Bytes, Status>> + Send + use<> {
        let compression = Compression::named(text(headers, &CONTENT_ENCODING));
        async move {
            let (compression, mut whole) = (compression?, BodyCollector::default());
            let body = std::future::poll_fn(|cx| whole.poll_read(&mut self, &limits, request_body_error, cx))
                .await?;
            match compression {
                Some(compression) => compression.decompress(&body, &limits),
                None => Ok(body),
            }
        }
    }
}

/// An empty body.
impl Default for Body {
    fn default() -> Self {
        Bytes::new().into()
    }
}

impl From<Bytes> for Body {
    fn from(data: Bytes) -> Self {
        Self(Kind::Whole { data, trailers: None })
    }
}

impl From<Vec<u8>> for Body {
    fn from(data: Vec<u8>) -> Self {
        Bytes::from(data).into()
    }
}

impl From<String> for Body {
    fn from(data: String) -> Self {
        Bytes::from(data).into()
    }
}

impl http_body::Body for Body {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        self: Pin<&mut Self>,
        cx: &mut task::Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        match &mut self.get_mut().0 {
            Kind::Whole { data, .. } if !data.is_empty() => {
                Poll::Ready(Some(Ok(Frame::data(std::mem::take(data)))))
            }
            Kind::Whole { trailers, .. } => {
                Poll::Ready(trailers.take().map(|trailers| Ok(Frame::trailers(*trailers))))
            }
            Kind::Incoming(body) => Pin::new(body).poll_frame(cx).map_err(Into::into),
            Kind::Boxed(body) => Pin::new(body).poll_frame(cx),
        }
    }

    fn is_end_stream(&self) -> bool {
        match &self.0 {
            Kind::Whole { data, trailers } => data.is_empty() && trailers.is_none(),
            Kind::Incoming(body) => body.is_end_stream(),
            Kind::Boxed(body) => body.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match &self.0 {
            Kind::Whole { data, trailers: None } => SizeHint::with_exact(data.len() as u64),
            // With a length, some clients stop reading before the trailers.
            Kind::Whole { .. } => SizeHint::default(),
            Kind::Incoming(body) => body.size_hint(),
            Kind::Boxed(body) => body.size_hint(),
        }
    }
}

impl fmt::Debug for Body {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Body").finish_non_exhaustive()
    }
}
