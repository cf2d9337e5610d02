//! gRPC: a call ends with HTTP trailers.

use http::HeaderMap;

use super::prefixed::ProtocolSpec;
use crate::protocol::grpc;

pub(super) static PROTOCOL: ProtocolSpec = ProtocolSpec {
    encoding: &grpc::ENCODING,
    accept_encoding: &grpc::ACCEPT_ENCODING,
    timeout: &grpc::TIMEOUT,
    parse_timeout: grpc::parse_timeout,
    // Most gRPC clients accept gzip always, on networks where it only costs time.
    compress_unasked: false,
    end: |failure, metadata, _body| {
        let mut trailers = HeaderMap::new();
        grpc::write_trailers(&mut trailers, failure, metadata);
        Some(trailers)
    },
};
