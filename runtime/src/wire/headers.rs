//! Metadata among the headers of HTTP and of the protocols.

use http::HeaderMap;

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

/// Adds all of `metadata` that is not reserved.
pub(crate) fn append(headers: &mut HeaderMap, metadata: &Metadata) {
    for (name, value) in metadata.as_headers().iter().filter(|(name, _)| !is_reserved(name.as_str())) {
        // A map is full at 32,768 names, far past what any peer accepts.
        let _ = headers.try_append(name, value.clone());
    }
}
