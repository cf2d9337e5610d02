//! The public API for mounting a transport on the server's HTTP port, as WebSocket, tRPC and the JSON
//! envelope do. It implements no protocol: gRPC, gRPC-Web and Connect are in the private module
//! `grpc_connect`, which is always served and is not mounted.
//!
//! The server applies its origin check and CORS before a request arrives here.

mod body;
mod peer;

pub use body::Body;
use http::header::{CONTENT_TYPE, HeaderName, HeaderValue};
use http::request::Parts;
use http::{HeaderMap, Request, Response, StatusCode};
pub use peer::Peer;
pub(crate) use peer::Phase;

use crate::protocol::connect::TRAILER_PREFIX;
pub use crate::protocol::headers::append as append_metadata;
use crate::protocol::headers::{for_scripts, is_reserved, media_type};
use crate::{Metadata, Routes, SetupError, Status};

/// The response to a request, in time.
pub(crate) type Answer<'a> = crate::call::BoxFuture<'a, Response<Body>>;

pub(crate) fn at_once(response: Response<Body>) -> Answer<'static> {
    Box::pin(std::future::ready(response))
}

/// The settings of a transport that a server can mount.
pub trait Mount: Send + 'static {
    /// The path to answer at, such as `/ws`. Paths below it come too.
    fn path(&self) -> &str;

    /// More paths to answer at, such as one below `/.well-known`.
    fn other_paths(&self) -> Vec<String> {
        Vec::new()
    }

    /// Whether a visitor may arrive by a link on another site, which the origin check otherwise refuses.
    /// Say so only if no GET changes anything.
    fn serves_pages(&self) -> bool {
        false
    }

    /// Whether the transport has only some of the paths below its own, as [`Responding::has_path`] says. The
    /// others go to whatever would get them without it, which may be mounted at the same path.
    fn shares_path(&self) -> bool {
        false
    }

    /// Prepares to serve `routes`.
    fn mount(self, routes: &Routes) -> Result<impl Responding, SetupError>;
}

/// A mounted transport.
pub trait Responding: Send + Sync + 'static {
    /// Answers one request. The future is dropped if the peer goes away.
    fn respond(&self, request: Request<Body>, peer: &Peer) -> impl Future<Output = Response<Body>> + Send;

    /// Says, in the transport's own format, that the server has refused a request.
    fn refuse(&self, request: &Parts, status: &Status) -> Response<Body> {
        let _ = request;
        plain(http_status(status), status.message())
    }

    /// For a transport that [shares its path](Mount::shares_path): whether `path` is one of its own. It still
    /// gets the requests that nothing else would answer.
    fn has_path(&self, path: &str) -> bool {
        let _ = path;
        true
    }
}

/// The usual HTTP status for a failure, as Connect and Google's APIs map them.
pub fn http_status(status: &Status) -> StatusCode {
    use crate::Code::*;
    match status.code() {
        Canceled => StatusCode::from_u16(499).unwrap_or(StatusCode::BAD_REQUEST),
        InvalidArgument | FailedPrecondition | OutOfRange => StatusCode::BAD_REQUEST,
        DeadlineExceeded => StatusCode::GATEWAY_TIMEOUT,
        NotFound => StatusCode::NOT_FOUND,
        AlreadyExists | Conflict => StatusCode::CONFLICT,
        PermissionDenied => StatusCode::FORBIDDEN,
        ResourceExhausted => StatusCode::TOO_MANY_REQUESTS,
        Unimplemented => StatusCode::NOT_IMPLEMENTED,
        Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        Unauthenticated => StatusCode::UNAUTHORIZED,
        Unknown | Internal | DataLoss => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

/// Adds a call's trailers to `headers`, each with `trailer-` before its name, as Connect does for a
/// response that has no other place for them.
pub fn append_trailers(headers: &mut HeaderMap, trailers: &Metadata) {
    if trailers.is_empty() {
        return;
    }
    for (name, value) in
        for_scripts(trailers).as_headers().iter().filter(|(name, _)| !is_reserved(name.as_str()))
    {
        if let Ok(name) = HeaderName::try_from(format!("{TRAILER_PREFIX}{name}")) {
            let _ = headers.try_append(name, value.clone());
        }
    }
}

/// Whether the content type is `application/json`, which no form can send, and no page of another site
/// without a CORS preflight.
pub fn is_json(headers: &HeaderMap) -> bool {
    media_type(headers).eq_ignore_ascii_case("application/json")
}

/// A response of JSON, which no browser takes for a page.
pub fn json_response(status: StatusCode, json: impl Into<Body>) -> Response<Body> {
    typed(status, "application/json", json.into())
}

/// A response of plain text, which no browser takes for a page.
pub(crate) fn plain(status: StatusCode, text: &str) -> Response<Body> {
    typed(status, "text/plain; charset=utf-8", format!("{text}\n").into())
}

fn typed(status: StatusCode, content_type: &'static str, body: Body) -> Response<Body> {
    let mut response = Response::new(body);
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response.headers_mut().insert(http::header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// The first value of `name` in a URL's query, decoded as a form's would be.
pub fn query_value(uri: &http::Uri, name: &str) -> Option<Vec<u8>> {
    let mut pairs = uri.query()?.split('&').map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    let (_, value) = pairs.find(|(key, _)| *key == name)?;
    Some(percent_encoding::percent_decode_str(&value.replace('+', " ")).collect())
}
