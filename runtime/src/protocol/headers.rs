//! Metadata among the headers of HTTP and of the protocols.

use std::borrow::Cow;

use http::{HeaderMap, HeaderName, HeaderValue};

use crate::Metadata;

/// Whether a header says how a message is framed or how a call ended. Metadata with such a name
/// would corrupt the exchange.
pub(crate) fn is_reserved(name: &str) -> bool {
    matches!(
        name,
        "accept-encoding"
            | "connect-accept-encoding"
            | "connect-content-encoding"
            | "connect-protocol-version"
            | "connect-timeout-ms"
            | "connection"
            | "content-encoding"
            | "content-length"
            | "content-type"
            | "grpc-accept-encoding"
            | "grpc-encoding"
            | "grpc-message"
            | "grpc-status"
            | "grpc-status-details-bin"
            | "grpc-timeout"
            | "host"
            | "keep-alive"
            | "proxy-connection"
            | "te"
            | "trailer"
            | "transfer-encoding"
            | "upgrade"
    )
}

/// Whether a response header is a cookie that a page's scripts must not read. A browser hides a real header
/// from them, but not metadata that travels in a body, in a frame or under another name.
fn is_http_only_cookie(name: &str, value: &[u8]) -> bool {
    let is_http_only = |attribute: &[u8]| {
        let name = attribute.split(|&byte| byte == b'=').next().unwrap_or_default();
        name.trim_ascii().eq_ignore_ascii_case(b"httponly")
    };
    name == "set-cookie" && value.split(|&byte| byte == b';').skip(1).any(is_http_only)
}

/// `metadata` without its [`HttpOnly` cookies](is_http_only_cookie).
pub(crate) fn for_scripts(metadata: &Metadata) -> Cow<'_, Metadata> {
    let pairs = metadata.as_headers().iter();
    let hidden =
        |(name, value): &(&HeaderName, &HeaderValue)| is_http_only_cookie(name.as_str(), value.as_bytes());
    if !metadata.as_headers().iter().any(|pair| hidden(&pair)) {
        return Cow::Borrowed(metadata);
    }
    tracing::warn!(
    target: "procframe::server",
    "an HttpOnly cookie was not sent: it needs an HTTP header, and not a trailer or a WebSocket frame",
    );
    let kept = pairs.filter(|pair| !hidden(pair)).map(|(name, value)| (name.clone(), value.clone()));
    Cow::Owned(kept.collect::<HeaderMap>().into())
}

/// Adds `metadata` to `headers`, less the names that belong to HTTP and to the protocols, which a handler
/// may not set.
pub fn append(headers: &mut HeaderMap, metadata: &Metadata) {
    if metadata.is_empty() {
        return;
    }
    for (name, value) in metadata.as_headers().iter().filter(|(name, _)| !is_reserved(name.as_str())) {
        // A map is full at 32,768 names, far past what any peer accepts.
        let _ = headers.try_append(name, value.clone());
    }
}

/// What is left of received headers for the application to read.
pub(crate) fn strip(headers: &HeaderMap) -> Metadata {
    let kept = headers.iter().filter(|(name, _)| !is_reserved(name.as_str()));
    kept.map(|(name, value)| (name.clone(), value.clone())).collect::<HeaderMap>().into()
}

/// The first value of a header, or `""`.
pub(crate) fn text<'a>(headers: &'a HeaderMap, name: &HeaderName) -> &'a str {
    headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

/// The content type, less its parameters.
pub(crate) fn media_type(headers: &HeaderMap) -> &str {
    text(headers, &http::header::CONTENT_TYPE).split(';').next().unwrap_or_default().trim()
}

/// A number of one to `most` decimal digits, with no sign and no spaces.
pub(crate) fn digits(value: &[u8], most: usize) -> Option<u64> {
    let digits = Some(value).filter(|value| (1..=most).contains(&value.len()))?;
    digits.iter().try_fold(0, |number, digit| Some(number * 10 + u64::from(char::from(*digit).to_digit(10)?)))
}
