//! Connect's unary calls: a message is a whole body, or part of a URL, and a failure is an HTTP error.

use std::task::{Poll, ready};

use base64::Engine as _;
use bytes::Bytes;
use futures_core::Stream;
use futures_util::{FutureExt as _, stream};
use http::header::{ACCEPT_ENCODING, CONTENT_ENCODING, CONTENT_TYPE, HeaderValue, VARY};
use http::request::Parts;
use http::{Request, Response, StatusCode};

use super::{ContentType, RpcRequest, UNARY_JSON, UNARY_PROTO};
use crate::protocol::compression::{ACCEPTED, Compression};
use crate::protocol::framing::Decoder;
use crate::protocol::reader::{BodyCollector, request_body_error};
use crate::protocol::{connect, headers};
use crate::transport::Outcome;
use crate::transport::refusal::Refusal;
use crate::transport::web::{Answer, Body, append_trailers, at_once, http_status, plain, query_value};
use crate::{Message, Status};

pub(super) fn post(rpc: RpcRequest<'_>, request: Request<Body>) -> Answer<'static> {
    let (head, mut body) = request.into_parts();
    let version = headers::text(&head.headers, &connect::VERSION);
    let decoder = match decoder(&rpc, version, "1", headers::text(&head.headers, &CONTENT_ENCODING)) {
        Ok(decoder) => decoder,
        Err(status) => return at_once(refusal(&status)),
    };
    let mut whole = Some(BodyCollector::default());
    let requests = stream::poll_fn(move |cx| {
        let Some(reading) = &mut whole else { return Poll::Ready(None) };
        let read = ready!(reading.poll_read(&mut body, decoder.codec.limits(), request_body_error, cx));
        whole = None;
        Poll::Ready(Some(read.and_then(|payload| decoder.bare(payload))))
    });
    respond(rpc, head, decoder.compression, requests)
}

pub(super) async fn get<'a>(
    rpc: impl FnOnce(ContentType) -> RpcRequest<'a>,
    mut head: Parts,
) -> Response<Body> {
    let uri = head.uri.clone();
    let text = |name| String::from_utf8_lossy(&query_value(&uri, name).unwrap_or_default()).into_owned();
    let rpc = match text("encoding").as_str() {
        "json" => rpc(UNARY_JSON),
        "proto" => rpc(UNARY_PROTO),
        other => {
            Refusal::ContentType.count("connect");
            let text = format!("a GET needs encoding=json or encoding=proto in its query, not {other:?}");
            return plain(StatusCode::UNSUPPORTED_MEDIA_TYPE, &text);
        }
    };
    let decoder = match decoder(&rpc, &text("connect"), "v1", &text("compression")) {
        Ok(decoder) => decoder,
        Err(status) => return refusal(&status),
    };
    let (message, base64) = (query_value(&uri, "message"), text("base64") == "1");
    let requests = stream::iter(std::iter::once_with(move || {
        let mut payload =
            message.ok_or_else(|| Status::invalid_argument("a GET needs message= in its query"))?;
        if base64 {
            let bad = |error| {
                Status::invalid_argument(format!("the query's message is not URL-safe base64: {error}"))
            };
            payload = connect::URL_BASE64.decode(payload).map_err(bad)?;
        }
        decoder.bare(Bytes::from(payload))
    }));
    // Only a GET has these among its values, so they also tell a handler that it may be cached.
    head.extensions.insert(head.method.clone());
    head.extensions.insert(uri);
    let mut response = respond(rpc, head, decoder.compression, requests).await;
    response.headers_mut().append(VARY, HeaderValue::from_static("accept-encoding"));
    response
}

fn decoder(rpc: &RpcRequest<'_>, version: &str, ours: &str, compression: &str) -> Result<Decoder, Status> {
    if !version.is_empty() && version != ours {
        return Err(Status::invalid_argument(format!(
            "Connect protocol version {version:?} is unknown: use {ours}"
        )));
    }
    let ty = rpc.procedure.spec().request_type();
    Ok(Decoder { codec: rpc.codec, ty, compression: Compression::named(compression)? })
}

#[inline(always)]
fn respond(
    rpc: RpcRequest<'_>,
    head: Parts,
    compression: Option<Compression>,
    requests: impl Stream<Item = Result<Message, Status>> + Send + Unpin + 'static,
) -> Answer<'static> {
    let encoder = rpc.encoder(match headers::text(&head.headers, &ACCEPT_ENCODING) {
        "" => compression,
        accepted => Compression::first_of(accepted),
    });
    let encode = move |message: &Message| {
        let mut body = Vec::with_capacity(encoder.codec.size_hint(message));
        encoder.bare(message, &mut body).map(|compression| (body, compression))
    };
    let running = match rpc.call(head, &connect::TIMEOUT, connect::parse_timeout) {
        Ok(call) => call.reply(requests, encode),
        Err(status) => return at_once(refusal(&status)),
    };
    let content_type = rpc.content_type;
    Box::pin(running.map(move |outcome| response(outcome, content_type, compression.is_some())))
}

/// `list_accepted` says which compressions the server reads.
fn response(
    Outcome { result, headers, trailers, .. }: Outcome<(Vec<u8>, Option<Compression>)>,
    content_type: ContentType,
    list_accepted: bool,
) -> Response<Body> {
    let succeeded = result.map(|(body, compression)| {
        let mut response = Response::new(Body::from(body));
        response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type.name));
        if let Some(compression) = compression {
            response.headers_mut().insert(CONTENT_ENCODING, HeaderValue::from_static(compression.name()));
        }
        response
    });
    let mut response = succeeded.unwrap_or_else(|status| error_response(&status));
    if list_accepted {
        response.headers_mut().insert(ACCEPT_ENCODING, HeaderValue::from_static(ACCEPTED));
    }
    headers::append(response.headers_mut(), &headers);
    append_trailers(response.headers_mut(), &trailers);
    response
}

/// The answer to a request that never became a call.
fn refusal(status: &Status) -> Response<Body> {
    Refusal::BadRequest.count("connect");
    let mut response = error_response(status);
    response.headers_mut().insert(ACCEPT_ENCODING, HeaderValue::from_static(ACCEPTED));
    response
}

pub(crate) fn error_response(status: &Status) -> Response<Body> {
    let mut response = Response::new(Body::from(connect::write_error(status).to_string()));
    *response.status_mut() = http_status(status);
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(UNARY_JSON.name));
    response
}
