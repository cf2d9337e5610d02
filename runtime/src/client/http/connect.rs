//! The client's side of Connect.

use std::future::poll_fn;
use std::sync::Arc;

use base64::Engine as _;
use bytes::Bytes;
use http::header::{ACCEPT_ENCODING, CONTENT_ENCODING, HeaderName};
use http::{HeaderMap, Method, Response, StatusCode};

use super::pool::Pool;
use super::{ClientRequest, ProtocolSpec, ResponseBody, failure, response, whole};
use crate::call::Handler;
use crate::client::HttpVersion;
use crate::client::target::Target;
use crate::protocol::reader::BodyCollector;
use crate::protocol::{connect, headers, status};
use crate::{Conn, Idempotency, Metadata, Result, Shape, Status};

static UNARY: ProtocolSpec = ProtocolSpec {
    content_types: ["application/proto", "application/json"],
    marker: (&connect::VERSION, "1"),
    encoding: &CONTENT_ENCODING,
    accept_encoding: &ACCEPT_ENCODING,
    timeout: &connect::TIMEOUT,
    format_timeout: connect::format_timeout,
};

static STREAM: ProtocolSpec = ProtocolSpec {
    content_types: ["application/connect+proto", "application/connect+json"],
    marker: (&connect::VERSION, "1"),
    encoding: &connect::STREAM_ENCODING,
    accept_encoding: &connect::STREAM_ACCEPT_ENCODING,
    timeout: &connect::TIMEOUT,
    format_timeout: connect::format_timeout,
};

/// Common proxies refuse a longer URL.
const MAX_URL: usize = 8000;

struct Client {
    target: Arc<Target>,
    pool: Pool,
    /// For bidi calls, if the rest use HTTP/1.1 only because nothing can negotiate a version.
    bidi_pool: Option<Pool>,
}

pub(in crate::client) fn forward(target: Target) -> Handler {
    let target = Arc::new(target);
    let pool = Pool::new(target.clone(), Vec::new(), target.settings.http_version);
    let negotiated = target.secure || target.settings.http_version.is_some();
    let bidi_pool = (!negotiated).then(|| Pool::new(target.clone(), Vec::new(), Some(HttpVersion::Http2)));
    Handler::new(Client { target, pool, bidi_pool }, |client, conn| Box::pin(client.call(conn)))
}

impl Client {
    async fn call(&self, conn: &Conn) -> Result<()> {
        let shape = conn.context().spec().shape();
        let ended = if shape == Shape::Unary {
            self.unary(&ClientRequest { target: &self.target, protocol_spec: &UNARY, conn }).await
        } else {
            let call = ClientRequest { target: &self.target, protocol_spec: &STREAM, conn };
            let pool = self.bidi_pool.as_ref().filter(|_| shape == Shape::Bidi).unwrap_or(&self.pool);
            call.with_prefixed_requests(|body| async {
                read_stream(&call, pool.send(conn.context(), body, |body| call.post(body)).await?).await
            })
            .await
        };
        failure::or_deadline(conn.context(), ended)
    }

    async fn unary(&self, call: &ClientRequest<'_>) -> Result<()> {
        let request = call.conn.only_request().await?;
        let mut message = call.buffer_for(&request);
        call.encoder().bare(&request, &mut message)?;
        drop(request);
        let url = self.get_url(call, &message).map(Bytes::from);
        let body = whole(if url.is_some() { Vec::new() } else { message });
        let request = |body| match &url {
            Some(url) => call.request(Method::GET, url.clone(), body),
            None => call.post(body),
        };
        let (head, body) = self.pool.send(call.conn.context(), body, request).await?.into_parts();
        split_metadata(call, &head.headers)?;
        if head.status != StatusCode::OK {
            return Err(read_error(call, &head, body).await.into());
        }
        if let Err(status) = call.check_content_type(&head.headers, "application/") {
            return Err(call.with_excerpt(status, &head.headers, body).await.into());
        }
        let decoder = call.decoder(call.compression(&head.headers)?);
        let payload = read_whole(call, body).await?;
        call.conn.send(response(decoder.bare(payload))?).await
    }

    fn get_url(&self, call: &ClientRequest<'_>, message: &[u8]) -> Option<String> {
        let settings = &self.target.settings;
        if !settings.http_get || call.conn.context().spec().idempotency() != Idempotency::NoSideEffects {
            return None;
        }
        // The order is the one that the protocol asks for, so that caches see one URL.
        let (form, message) = match (settings.json, settings.compression) {
            (Some(_), None) => (
                String::new(),
                percent_encoding::percent_encode(message, percent_encoding::NON_ALPHANUMERIC).to_string(),
            ),
            (_, None) => ("&base64=1".to_owned(), connect::URL_BASE64.encode(message)),
            (_, Some(used)) => {
                (format!("&base64=1&compression={}", used.name()), connect::URL_BASE64.encode(message))
            }
        };
        let encoding = if settings.json.is_some() { "json" } else { "proto" };
        let (prefix, name) = (&self.target.path, call.conn.context().spec().name());
        Some(format!("{prefix}{name}?connect=v1{form}&encoding={encoding}&message={message}"))
            .filter(|path| "https://".len() + self.target.authority.as_str().len() + path.len() <= MAX_URL)
    }
}

async fn read_whole(call: &ClientRequest<'_>, mut body: ResponseBody) -> Result<Bytes, Status> {
    let mut whole = BodyCollector::default();
    poll_fn(|cx| whole.poll_read(&mut body, &call.target.settings.limits, failure::broken, cx)).await
}

/// A response that is not 200: Connect's own error, or else one from a proxy or from the server's origin
/// check.
async fn read_error(call: &ClientRequest<'_>, head: &http::response::Parts, body: ResponseBody) -> Status {
    let inferred = status::of_http(head.status);
    if headers::media_type(&head.headers) != "application/json" || head.status.is_redirection() {
        return call.with_excerpt(inferred, &head.headers, body).await;
    }
    let unary = ClientRequest { protocol_spec: &UNARY, ..*call };
    let json = read_whole(call, body)
        .await
        .and_then(|body| unary.decoder(unary.compression(&head.headers)?).decompress(body));
    connect::read_error(&serde_json::from_slice(&json.unwrap_or_default()).unwrap_or_default(), inferred)
}

fn split_metadata(call: &ClientRequest<'_>, received: &HeaderMap) -> Result<(), Status> {
    let (mut headers, mut trailers) = (HeaderMap::new(), HeaderMap::new());
    for (name, value) in call.metadata(received)?.as_headers() {
        match name.as_str().strip_prefix(connect::TRAILER_PREFIX).map(HeaderName::try_from) {
            Some(Ok(name)) => trailers.append(name, value.clone()),
            _ => headers.append(name, value.clone()),
        };
    }
    call.conn.context().replace_headers(headers.into());
    call.conn.context().replace_trailers(trailers.into());
    Ok(())
}

async fn read_stream(call: &ClientRequest<'_>, response: Response<ResponseBody>) -> Result<()> {
    let (cx, (head, body)) = (call.conn.context(), response.into_parts());
    cx.replace_headers(call.metadata(&head.headers)?);
    cx.replace_trailers(Metadata::new());
    if head.status != StatusCode::OK {
        return Err(read_error(call, &head, body).await.into());
    }
    if let Err(status) = call.check_content_type(&head.headers, "application/connect") {
        return Err(call.with_excerpt(status, &head.headers, body).await.into());
    }
    call.conn.send_headers();

    let relayed = call.relay(&head.headers, body, connect::END_STREAM).await?;
    let last = relayed
        .last
        .ok_or_else(|| Status::internal("the response ended without an end-of-stream message"))?;
    let (trailers, ended) = connect::read_end(&last)?;
    cx.replace_trailers(call.metadata(trailers.as_headers())?);
    ended?;
    Ok(call.check_count(relayed.count)?)
}
