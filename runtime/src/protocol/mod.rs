//! The formats of gRPC, gRPC-Web and Connect, as servers and clients both need them.

// Each side uses its own half of most formats.
#![cfg_attr(not(all(feature = "server", feature = "client")), allow(dead_code))]

pub(crate) mod backlog;
pub(crate) mod compression;
pub(crate) mod connect;
pub(crate) mod framing;
pub(crate) mod grpc;
pub(crate) mod headers;
#[cfg(feature = "tls")]
pub(crate) mod pem;
pub(crate) mod reader;
pub(crate) mod status;
#[cfg(feature = "tonic-0-14")]
mod tonic_status;
#[cfg(feature = "_ws")]
#[cfg_attr(not(feature = "ws"), allow(dead_code))]
pub(crate) mod ws;

/// How much a peer may send on one HTTP/2 stream before it is read.
pub(crate) const STREAM_WINDOW: u32 = 512 << 10;
/// And on a whole connection: enough for each of its `streams`, so that calls which have stopped reading
/// never stall the others.
pub(crate) fn connection_window(streams: u32) -> u32 {
    const MOST: u32 = (1 << 31) - 1;
    STREAM_WINDOW.saturating_mul(streams).min(MOST)
}

/// A client sizes its window for this many. Servers commonly allow 100 to 256.
pub(crate) const CLIENT_STREAMS: u32 = 1024;

/// A peer that is behind cannot answer a ping. It is dropped once it has taken no data, and sent none, for
/// this many keep-alive intervals.
pub(crate) const STALL_INTERVALS: u32 = 4;

/// HTTP's own cap on headers. It is well above the limit on metadata, so that a call past that limit
/// gets an error which names it, not a broken connection.
pub(crate) fn header_cap(limits: &crate::Limits) -> u32 {
    u32::try_from(limits.max_metadata_bytes().saturating_mul(4).max(64 << 10)).unwrap_or(u32::MAX)
}

/// A connection: TCP or a Unix socket, under TLS or not.
pub(crate) trait Io: tokio::io::AsyncRead + tokio::io::AsyncWrite + Send + Unpin {}

impl<T: tokio::io::AsyncRead + tokio::io::AsyncWrite + Send + Unpin> Io for T {}
