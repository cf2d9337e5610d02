//! Takes a client's call to a server over HTTP. What gRPC and Connect share is here.

pub(super) mod connect;
mod failure;
pub(super) mod grpc;
mod http1;
mod http2;
mod pool;
mod request_body;
mod rotation;

use std::future::poll_fn;

use bytes::Bytes;
use futures_util::StreamExt as _;
use http::header::{CONTENT_TYPE, HeaderName, HeaderValue, USER_AGENT};
use http::uri::PathAndQuery;
use http::{HeaderMap, Method, Request};
use http_body_util::combinators::UnsyncBoxBody;

use self::request_body::RequestBody;
use super::response_pipe::Lender;
use super::response_rules::bad_response;
use super::target::Target;
use super::{excerpt, pipe};
use crate::call::BoxError;
use crate::codec::Codec;
use crate::protocol::compression::{ACCEPTED, Compression};
use crate::protocol::framing::{COMPRESSED, Decoder, Encoder};
use crate::protocol::headers;
use crate::protocol::reader::{PREFIX, PrefixedReader};
use crate::{Code, Conn, Message, Metadata, Result, Status};

type ResponseBody = UnsyncBoxBody<Bytes, BoxError>;

/// The result of sending a request on one connection.
enum Sent {
    Answered(http::Response<ResponseBody>),
    /// The connection was closing, and the server ran nothing.
    Returned(RequestBody),
}

/// The names and forms of one protocol's request headers.
struct ProtocolSpec {
    /// For the binary form, and for JSON.
    content_types: [&'static str; 2],
    /// A header that every POST has.
    marker: (&'static HeaderName, &'static str),
    encoding: &'static HeaderName,
    accept_encoding: &'static HeaderName,
    timeout: &'static HeaderName,
    format_timeout: fn(std::time::Duration) -> String,
}

/// One call on its way to `target`.
struct ClientRequest<'a> {
    target: &'a Target,
    protocol_spec: &'static ProtocolSpec,
    conn: &'a Conn,
}

impl ClientRequest<'_> {
    fn codec(&self) -> Codec {
        let settings = &self.target.settings;
        settings.json.map_or(Codec::binary(settings.limits), |json| Codec::json(json, settings.limits))
    }

    fn encoder(&self) -> Encoder {
        Encoder { codec: self.codec(), compression: self.target.settings.compression, compress_from: 0 }
    }

    fn content_type(&self) -> &'static str {
        self.protocol_spec.content_types[usize::from(self.target.settings.json.is_some())]
    }

    fn path(&self) -> Bytes {
        match (self.target.path.as_str(), self.conn.context().spec().name()) {
            ("", name) => Bytes::from_static(name.as_bytes()),
            (prefix, name) => [prefix, name].concat().into(),
        }
    }

    /// A request with the headers that GET and POST share.
    fn request(
        &self,
        method: Method,
        path: Bytes,
        body: RequestBody,
    ) -> Result<Request<RequestBody>, Status> {
        let (cx, mut request) = (self.conn.context(), Request::new(body));
        *request.method_mut() = method;
        *request.uri_mut() =
            PathAndQuery::from_maybe_shared(path).map_err(|error| failure::malformed(&error))?.into();
        request
            .headers_mut()
            .insert(self.protocol_spec.accept_encoding, const { HeaderValue::from_static(ACCEPTED) });
        if let Some(remaining) = cx.remaining() {
            let timeout = HeaderValue::try_from((self.protocol_spec.format_timeout)(remaining));
            let timeout = timeout.map_err(|error| failure::malformed(&error))?;
            request.headers_mut().insert(self.protocol_spec.timeout, timeout);
        }
        headers::append(request.headers_mut(), cx.metadata());
        let agent = const { HeaderValue::from_static(concat!("procframe/", env!("CARGO_PKG_VERSION"))) };
        request.headers_mut().entry(USER_AGENT).or_insert(agent);
        Ok(request)
    }

    fn post(&self, body: RequestBody) -> Result<Request<RequestBody>, Status> {
        let mut request = self.request(Method::POST, self.path(), body)?;
        request.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(self.content_type()));
        let (name, value) = self.protocol_spec.marker;
        request.headers_mut().insert(name, HeaderValue::from_static(value));
        if let Some(compression) = self.target.settings.compression {
            request
                .headers_mut()
                .insert(self.protocol_spec.encoding, HeaderValue::from_static(compression.name()));
        }
        Ok(request)
    }

    /// An empty buffer with room for `message`, and for a length prefix.
    fn buffer_for(&self, message: &Message) -> Vec<u8> {
        Vec::with_capacity(PREFIX + self.codec().size_hint(message))
    }

    /// Runs `send` on a body that is the length-prefixed requests. They keep flowing while it runs.
    async fn with_prefixed_requests<F>(&self, send: impl FnOnce(RequestBody) -> F) -> Result<()>
    where
        F: Future<Output = Result<()>>,
    {
        if self.conn.context().spec().shape().streams_requests() {
            // Boxed, so that the other calls do not carry its state.
            return Box::pin(self.with_streamed_requests(send)).await;
        }
        let request = self.conn.only_request().await?;
        let mut body = self.buffer_for(&request);
        self.encoder().prefixed(&request, &mut body)?;
        drop(request);
        send(whole(body)).await
    }

    async fn with_streamed_requests<F>(&self, send: impl FnOnce(RequestBody) -> F) -> Result<()>
    where
        F: Future<Output = Result<()>>,
    {
        let (cx, encoder) = (self.conn.context().clone(), self.encoder());
        let (feed, requests) = pipe::requests(self.conn);
        let chunks = requests.ready_chunks(16).map(move |requests| {
            let mut chunk = Vec::new();
            for request in requests {
                // An error here resets the stream, so the server does not treat it as a normal end.
                if cx.is_cancelled() {
                    return Err(Status::canceled("the call was cancelled"));
                }
                encoder.prefixed(&request?, &mut chunk).inspect_err(|status| cx.cancel(status.clone()))?;
            }
            Ok(Bytes::from(chunk))
        });
        tokio::select! {
            biased;
            Err(error) = feed => Err(error),
            ended = send(RequestBody::Streamed(chunks.boxed())) => ended,
        }
    }

    /// What the application may read of received headers or trailers.
    fn metadata(&self, headers: &HeaderMap) -> Result<Metadata, Status> {
        let metadata = headers::strip(headers);
        self.target.settings.limits.check_metadata(&metadata).map(|()| metadata)
    }

    /// Refuses a response that is not in the protocol (`unknown`), or is in another codec (`internal`).
    fn check_content_type(&self, headers: &HeaderMap, family: &str) -> Result<(), Status> {
        let wanted = self.content_type();
        if headers.get(CONTENT_TYPE).is_some_and(|got| got == wanted) {
            return Ok(());
        }
        let got = headers::media_type(headers).to_ascii_lowercase();
        if got.trim_end_matches("+proto") == wanted.trim_end_matches("+proto") {
            return Ok(());
        }
        let code = if got.starts_with(family) { Code::Internal } else { Code::Unknown };
        Err(Status::new(code, format!("the response's content type is {got:?}, not {wanted}")))
    }

    /// `status`, with an excerpt of a response that is not in the protocol.
    async fn with_excerpt(&self, status: Status, headers: &HeaderMap, body: ResponseBody) -> Status {
        Box::pin(excerpt::quote(status, headers, body, self.conn.context().remaining())).await
    }

    fn compression(&self, headers: &HeaderMap) -> Result<Option<Compression>, Status> {
        Compression::named(headers::text(headers, self.protocol_spec.encoding)).map_err(bad_response)
    }

    fn decoder(&self, compression: Option<Compression>) -> Decoder {
        Decoder { codec: self.codec(), ty: self.conn.context().spec().response_type(), compression }
    }

    /// Passes on the responses in `body`, up to its end or to a length-prefixed message with `end_flag`.
    async fn relay(&self, headers: &HeaderMap, body: ResponseBody, end_flag: u8) -> Result<Relayed> {
        let compression = self.compression(headers);
        let decoder = self.decoder(compression.clone().unwrap_or_default());
        let mut reader =
            PrefixedReader::new(body, self.target.settings.limits, failure::broken, Code::Internal);
        // A filter or a decorator has to see each response.
        let lender = self.conn.context().get::<Lender>().filter(|_| !self.conn.is_wrapped());
        let mut count = 0;
        loop {
            let next = poll_fn(|cx| reader.poll_next(cx)).await?;
            // A server may name a compression that we lack, and never use it.
            if let (Err(unknown), Some(prefixed)) = (&compression, &next)
                && prefixed.flags & COMPRESSED != 0
            {
                return Err(unknown.clone().into());
            }
            let prefixed = match next {
                Some(prefixed) if prefixed.flags & end_flag == 0 => prefixed,
                Some(last) => {
                    // Reading to the body's end, if that has arrived, lets the connection be used again.
                    let _ = futures_util::FutureExt::now_or_never(poll_fn(|cx| reader.poll_next(cx)));
                    let last = decoder.open(last).map_err(bad_response)?;
                    return Ok(Relayed { count, last: Some(last), trailers: None });
                }
                None => return Ok(Relayed { count, last: None, trailers: reader.trailers }),
            };
            count += 1;
            if count > 1 {
                self.check_count(count)?;
            }
            self.conn.send(response(decoder.prefixed(prefixed))?).await?;
            if let Some(lender) = lender
                && !reader.unread().is_empty()
                && let Some(longest) = decoder.codec.unchecked_up_to(decoder.ty)
            {
                let taken = lender.lend(decoder.ty, reader.unread(), longest).await;
                reader.skip(taken);
            }
        }
    }

    fn check_count(&self, count: usize) -> Result<(), Status> {
        super::response_rules::check_count(self.conn.context().spec(), count)
    }
}

struct Relayed {
    /// Responses that were lent to the reader are left out. They always follow one that is counted.
    count: usize,
    /// The payload of the length-prefixed message that ended the stream.
    last: Option<Bytes>,
    trailers: Option<Box<HeaderMap>>,
}

fn whole(body: Vec<u8>) -> RequestBody {
    RequestBody::Whole(body.into())
}

fn response(decoded: Result<Message, Status>) -> Result<Message, Status> {
    decoded.map_err(bad_response)
}
