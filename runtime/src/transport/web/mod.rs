//! For transports that share the server's port: WebSocket, tRPC, and your own.
//!
//! The server applies the guard against other sites' pages and CORS before a request arrives here.

mod body;
mod peer;

pub use body::Body;
use http::header::{CONTENT_TYPE, HeaderValue};
use http::request::Parts;
use http::{HeaderMap, Request, Response, StatusCode};
pub use peer::Peer;
pub(crate) use peer::Phase;

use crate::{Metadata, Routes, SetupError, Status};

/// The settings of a transport that a server can mount.
pub trait Mount: Send + 'static {
    /// The path to answer at, such as `/ws`. Paths below it come too.
    fn path(&self) -> &str;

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

/// Adds a call's response metadata to `headers`, less the names that belong to HTTP and to the
/// protocols, which a handler may not set.
pub fn append_metadata(headers: &mut HeaderMap, metadata: &Metadata) {
    crate::wire::headers::append(headers, metadata);
}

/// A response of plain text, which no browser takes for a page.
pub(crate) fn plain(status: StatusCode, text: &str) -> Response<Body> {
    let mut response = Response::new(Body::from(format!("{text}\n")));
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
    response.headers_mut().insert(http::header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

/// The first value of `name` in a URL's query, decoded as a form's would be.
pub fn query_value(uri: &http::Uri, name: &str) -> Option<Vec<u8>> {
    let mut pairs = uri.query()?.split('&').map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    let (_, value) = pairs.find(|(key, _)| *key == name)?;
    Some(percent_encoding::percent_decode_str(&value.replace('+', " ")).collect())
}
