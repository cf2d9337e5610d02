//! A call whose messages are length-prefixed. gRPC, gRPC-Web and Connect's streams differ only in the names
//! of their headers and in how a call ends.

use std::convert::Infallible;
use std::pin::Pin;
use std::task::{self, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use futures_core::Stream;
use futures_util::{FutureExt as _, StreamExt as _, stream};
use http::header::{CONTENT_TYPE, HeaderName, HeaderValue};
use http::{HeaderMap, Request, Response};
use http_body::Frame;

use super::{ContentType, RpcRequest};
use crate::protocol::compression::{ACCEPTED, Compression};
use crate::protocol::framing::{Decoder, Encoder, write_prefixed};
use crate::protocol::headers;
use crate::protocol::reader::{PrefixedReader, request_body_error};
use crate::transport::refusal::Refusal;
use crate::transport::web::{Answer, Body, at_once};
use crate::transport::{Call, Outcome, Output, Streaming};
use crate::{Code, Message, Metadata, Status};

/// The header names and end-of-call format of one protocol.
pub(super) struct ProtocolSpec {
    pub encoding: &'static HeaderName,
    pub accept_encoding: &'static HeaderName,
    pub timeout: &'static HeaderName,
    pub parse_timeout: fn(&[u8]) -> Result<Duration, Status>,
    /// Whether to compress for any caller that accepts it, and not only for one that compresses too.
    pub compress_unasked: bool,
    /// Ends a call: appends to the body, or returns HTTP trailers.
    pub end: fn(Option<&Status>, &Metadata, &mut Vec<u8>) -> Option<HeaderMap>,
}

pub(super) fn respond(
    protocol_spec: &'static ProtocolSpec,
    rpc: RpcRequest<'_>,
    request: Request<Body>,
) -> Answer<'static> {
    let (content_type, list_accepted) =
        (rpc.content_type, request.headers().contains_key(protocol_spec.encoding));
    let (call, requests, encoder) = match begin(protocol_spec, &rpc, request) {
        Ok(begun) => begun,
        Err(status) => {
            Refusal::BadRequest.count(content_type.transport());
            return at_once(refusal(protocol_spec, content_type, &status));
        }
    };
    let head = Head { protocol_spec, content_type, compression: encoder.compression, list_accepted };

    if !rpc.procedure.spec().shape().streams_responses() {
        let encode = move |message: &Message| {
            let mut body = Vec::with_capacity(encoder.codec.size_hint(message) + 16);
            encoder.prefixed(message, &mut body).map(|()| body)
        };
        return Box::pin(call.reply(requests, encode).map(
            move |Outcome { result, headers, trailers, .. }| match result {
                Ok(body) => head.whole(&headers, body, None, &trailers),
                Err(status) => head.whole(&headers, Vec::new(), Some(&status), &trailers),
            },
        ));
    }

    let encode = move |message: &Message, out: &mut Vec<u8>| encoder.prefixed(message, out);
    let mut streaming = if content_type.json || encoder.compression.is_some() {
        call.stream(requests, encode)
    } else {
        let limits = *encoder.codec.limits();
        call.stream_binary(requests, encode, move |binary, out| {
            let framed = write_prefixed(out, |out| {
                let start = out.len();
                binary(out);
                limits.check_sent(out.len() - start).map(|()| 0)
            });
            framed.is_ok()
        })
    };
    Box::pin(async move {
        match streaming.next().await {
            Some(Output::Headers(headers)) => {
                head.response(&headers, Body::new(ResponseBody { protocol_spec, streaming }))
            }
            Some(Output::End(ended)) => {
                head.whole(&ended.headers, Vec::new(), ended.result.err().as_ref(), &ended.trailers)
            }
            Some(Output::Data(_)) | None => {
                refusal(protocol_spec, content_type, &Status::internal("a stream began without headers"))
            }
        }
    })
}

#[inline(always)]
fn begin(
    protocol_spec: &ProtocolSpec,
    rpc: &RpcRequest<'_>,
    request: Request<Body>,
) -> Result<(Call, impl Stream<Item = Result<Message, Status>> + Send + Unpin + use<>, Encoder), Status> {
    let (head, body) = request.into_parts();
    let compression = Compression::named(headers::text(&head.headers, protocol_spec.encoding))?;
    let accepted = (protocol_spec.compress_unasked || compression.is_some())
        .then(|| headers::text(&head.headers, protocol_spec.accept_encoding));
    let encoder = rpc.encoder(match accepted {
        Some("") => compression,
        Some(accepted) => Compression::first_of(accepted),
        None => None,
    });
    let decoder = Decoder { codec: rpc.codec, ty: rpc.procedure.spec().request_type(), compression };
    let mut reader =
        PrefixedReader::new(body, *rpc.codec.limits(), request_body_error, Code::InvalidArgument);
    let requests = stream::poll_fn(move |cx| {
        reader.poll_next(cx).map(|next| next.transpose().map(|prefixed| decoder.prefixed(prefixed?)))
    });
    Ok((rpc.call(head, protocol_spec.timeout, protocol_spec.parse_timeout)?, requests, encoder))
}

/// The answer to a request that never became a call.
pub(super) fn refusal(
    protocol_spec: &'static ProtocolSpec,
    content_type: ContentType,
    status: &Status,
) -> Response<Body> {
    let head = Head { protocol_spec, content_type, compression: None, list_accepted: true };
    head.whole(&Metadata::new(), Vec::new(), Some(status), &Metadata::new())
}

/// What goes into a response's headers besides the call's own metadata.
struct Head {
    protocol_spec: &'static ProtocolSpec,
    content_type: ContentType,
    compression: Option<Compression>,
    /// Whether to say which compressions the server reads.
    list_accepted: bool,
}

impl Head {
    fn response(&self, metadata: &Metadata, body: Body) -> Response<Body> {
        let mut response = Response::new(body);
        let headers = response.headers_mut();
        headers.insert(CONTENT_TYPE, HeaderValue::from_static(self.content_type.name));
        if let Some(compression) = self.compression {
            headers.insert(self.protocol_spec.encoding, HeaderValue::from_static(compression.name()));
        }
        if self.list_accepted {
            headers.insert(self.protocol_spec.accept_encoding, HeaderValue::from_static(ACCEPTED));
        }
        headers::append(headers, metadata);
        response
    }

    /// The response of a call that has ended.
    fn whole(
        &self,
        headers: &Metadata,
        mut body: Vec<u8>,
        failure: Option<&Status>,
        trailers: &Metadata,
    ) -> Response<Body> {
        match (self.protocol_spec.end)(failure, trailers, &mut body) {
            None => self.response(headers, body.into()),
            // gRPC's "trailers-only" form. Only a call that fails this way may be retried by gRPC's own
            // clients, and it cannot keep headers apart from trailers.
            Some(trailers) if body.is_empty() && failure.is_some() && may_be_trailers(headers) => {
                let mut response = self.response(headers, Body::default());
                trailers
                    .iter()
                    .for_each(|(name, value)| drop(response.headers_mut().try_append(name, value.clone())));
                response
            }
            Some(trailers) => self.response(headers, Body::with_trailers(body.into(), trailers)),
        }
    }
}

/// Whether a failed call's `headers` are only those that say more about the failure, as the built-in
/// interceptors' do. Sending them separately would stop the client from retrying.
fn may_be_trailers(headers: &Metadata) -> bool {
    let mut names = headers.as_headers().keys();
    names.all(|name| matches!(name.as_str(), "x-request-id" | "www-authenticate" | "retry-after"))
}

struct ResponseBody {
    protocol_spec: &'static ProtocolSpec,
    streaming: Streaming,
}

impl http_body::Body for ResponseBody {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut task::Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let frame = ready!(self.streaming.poll_next_unpin(cx)).map(|output| match output {
            Output::Headers(_) => Frame::data(Bytes::new()),
            Output::Data(data) => Frame::data(data),
            Output::End(ended) => {
                let mut last = Vec::new();
                let trailers =
                    (self.protocol_spec.end)(ended.result.err().as_ref(), &ended.trailers, &mut last);
                trailers.map_or_else(|| Frame::data(last.into()), Frame::trailers)
            }
        });
        Poll::Ready(frame.map(Ok))
    }
}
