//! hyper's pool of connections, over a `Target`.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use hyper::rt::{Read, ReadBufCursor, Write};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::{Connected, Connection};
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};

use super::RequestBody;
use crate::Status;
use crate::call::BoxFuture;
use crate::client::HttpVersion;
use crate::client::target::Target;
use crate::wire::{self, Io};

/// Shorter than the time after which common servers close an idle connection (Node's is 5 s), so that a
/// request is not written to one that is just being closed.
const IDLE: Duration = Duration::from_secs(4);

pub(super) type Pool = Client<Connector, RequestBody>;

/// With no `version`: what TLS agrees on, else HTTP/1.1.
pub(super) fn new(target: &Arc<Target>, version: Option<HttpVersion>) -> Pool {
    let alpn: &[&str] = match version {
        None => &["h2", "http/1.1"],
        Some(HttpVersion::Http1) => &["http/1.1"],
        Some(HttpVersion::Http2) => &["h2"],
    };
    let mut builder = Client::builder(TokioExecutor::new());
    if let Some(interval) = target.settings.keep_alive {
        builder.http2_keep_alive_interval(interval).http2_keep_alive_timeout(interval);
    }
    builder
        .timer(TokioTimer::new())
        .pool_timer(TokioTimer::new())
        .pool_idle_timeout(IDLE)
        .http2_only(version == Some(HttpVersion::Http2))
        .http2_initial_stream_window_size(wire::STREAM_WINDOW)
        .http2_initial_connection_window_size(wire::connection_window(wire::CLIENT_STREAMS))
        .http2_max_header_list_size(wire::header_cap(&target.settings.limits))
        .build(Connector { target: target.clone(), alpn })
}

#[derive(Clone)]
pub(super) struct Connector {
    target: Arc<Target>,
    alpn: &'static [&'static str],
}

impl tower_service::Service<http::Uri> for Connector {
    type Response = Stream;
    type Error = Status;
    type Future = BoxFuture<'static, Result<Stream, Status>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Status>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: http::Uri) -> Self::Future {
        let Self { target, alpn } = self.clone();
        Box::pin(async move {
            target.connect(alpn).await.map(|made| Stream { io: TokioIo::new(made.io), http2: made.http2 })
        })
    }
}

pub(super) struct Stream {
    io: TokioIo<Box<dyn Io>>,
    http2: bool,
}

impl Connection for Stream {
    fn connected(&self) -> Connected {
        if self.http2 { Connected::new().negotiated_h2() } else { Connected::new() }
    }
}

impl Read for Stream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buf: ReadBufCursor<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_read(cx, buf)
    }
}

impl Write for Stream {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, buf: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.io).poll_write(cx, buf)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.io).poll_shutdown(cx)
    }
}
