//! One connection: TLS, then HTTP/1.1 or HTTP/2, until it ends or the server does.

use std::convert::Infallible;
use std::future::poll_fn;
use std::io;
use std::pin::{Pin, pin};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::time::Duration;

use bytes::Bytes;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto;
use slab::Slab;
use tokio::sync::{Notify, OwnedSemaphorePermit, watch};
use tokio::time::timeout;

use super::Server;
use super::listener::Accepted;
use super::site::Site;
use super::socket::Socket;
use super::unread;
use crate::sync::lock;
use crate::transport::web::{Body, Peer, Phase};
use crate::wire::{self, Io};
use crate::{Connection, Limits, SetupError, Status};

/// A draining server waits this long for the first request of a connection that it has accepted.
const FIRST_REQUEST: Duration = Duration::from_millis(500);

type Ended = Result<(), crate::call::BoxError>;

/// How connections are set up.
pub(super) struct Acceptor {
    http: auto::Builder<TokioExecutor>,
    header_timeout: Duration,
    idle_timeout: Duration,
    #[cfg(feature = "tls")]
    tls: Option<tokio_rustls::TlsAcceptor>,
}

impl Acceptor {
    pub fn new(server: &Server, limits: &Limits) -> Result<Self, SetupError> {
        let tuning = &server.tuning;
        let mut http = auto::Builder::new(TokioExecutor::new());
        // Any time will do: see `Socket`, which is its timer.
        http.http1().header_read_timeout(Duration::ZERO);
        // Less would slow down the reading of large bodies.
        http.http1().max_buf_size((wire::header_cap(limits) as usize).max(256 << 10));
        http.http2()
            .timer(TokioTimer::new())
            .keep_alive_interval(Some(tuning.keep_alive).filter(|interval| !interval.is_zero()))
            .keep_alive_timeout(tuning.keep_alive)
            .max_concurrent_streams(tuning.max_concurrent_streams)
            // The default, 20, drops a client that cancels a few dozen calls at once.
            .max_pending_accept_reset_streams(tuning.max_concurrent_streams.max(1024) as usize)
            .max_header_list_size(wire::header_cap(limits))
            .initial_stream_window_size(wire::STREAM_WINDOW)
            .initial_connection_window_size(wire::connection_window(tuning.max_concurrent_streams));
        Ok(Self {
            http,
            header_timeout: tuning.header_timeout,
            idle_timeout: tuning.idle_timeout,
            #[cfg(feature = "tls")]
            tls: server.tls.as_ref().map(super::ServerTls::acceptor).transpose()?,
        })
    }

    pub fn scheme(&self) -> &'static str {
        #[cfg(feature = "tls")]
        if self.tls.is_some() {
            return "https";
        }
        "http"
    }

    /// The connection under TLS, if the server has it, and the peer's certificates.
    async fn secure(&self, io: Box<dyn Io>) -> io::Result<(Box<dyn Io>, Vec<Bytes>)> {
        #[cfg(feature = "tls")]
        if let Some(tls) = &self.tls {
            let stream = timeout(self.header_timeout, Box::pin(tls.accept(io))).await??;
            let certificates = stream.get_ref().1.peer_certificates().unwrap_or_default();
            let certificates = certificates.iter().map(|der| Bytes::copy_from_slice(der)).collect();
            return Ok((Box::new(stream), certificates));
        }
        Ok((io, Vec::new()))
    }
}

/// What all of a server's connections share.
pub(super) struct Shared {
    acceptor: Acceptor,
    pub site: Site,
    open: Mutex<Slab<Connection>>,
}

/// A connection's place among the open ones.
struct Lease {
    shared: Arc<Shared>,
    key: usize,
    _seat: OwnedSemaphorePermit,
}

impl Drop for Lease {
    fn drop(&mut self) {
        lock(&self.shared.open).try_remove(self.key);
    }
}

/// What each request on a connection needs, behind one count that other connections do not touch.
struct Session {
    shared: Arc<Shared>,
    peer: Peer,
    first_request: Notify,
    /// The requests that the last poll of the connection brought.
    arrived: AtomicUsize,
}

impl Shared {
    pub fn new(acceptor: Acceptor, site: Site) -> Self {
        Self { acceptor, site, open: Mutex::default() }
    }

    pub fn cancel_calls(&self) {
        let open: Vec<_> = lock(&self.open).iter().map(|(_, connection)| connection.clone()).collect();
        for connection in open {
            connection.cancel_calls(Status::unavailable("the server is shutting down"));
        }
    }

    pub async fn serve(
        self: Arc<Self>,
        accepted: Accepted,
        seat: OwnedSemaphorePermit,
        mut phase: watch::Receiver<Phase>,
    ) {
        let peer_addr = accepted.peer_addr;
        let ended = tokio::select! {
            ended = self.serve_http(accepted, seat, phase.clone()) => ended,
            // No phase is this one: it returns when the server is gone.
            _ = phase.wait_for(|_| false) => Ok(()),
        };
        if let Err(error) = ended {
            tracing::debug!(target: "procframe::server", ?peer_addr, %error, "a connection failed");
        }
    }

    async fn serve_http(
        self: &Arc<Self>,
        accepted: Accepted,
        seat: OwnedSemaphorePermit,
        phase: watch::Receiver<Phase>,
    ) -> Ended {
        let (io, certificates) = self.acceptor.secure(accepted.io).await?;
        let connection = Connection::new(accepted.peer_addr, certificates);
        let lease =
            Lease { shared: self.clone(), key: lock(&self.open).insert(connection.clone()), _seat: seat };
        let peer = Peer::new(connection, Some(phase), lease);
        let session = Arc::new(Session {
            shared: self.clone(),
            peer,
            first_request: Notify::new(),
            arrived: AtomicUsize::new(0),
        });

        let socket = Socket::new(io, self.acceptor.header_timeout, self.acceptor.idle_timeout);
        let service = hyper::service::service_fn(|request: http::Request<hyper::body::Incoming>| {
            if request.version() < http::Version::HTTP_2 {
                socket.end_head();
            }
            let session = session.clone();
            session.arrived.fetch_add(1, Ordering::Relaxed);
            session.first_request.notify_one();
            // Boxed, because hyper and tokio move a future several times before they poll it.
            Box::pin(async move {
                let request = unread::discarding(request.map(Body::incoming));
                Ok::<_, Infallible>(session.shared.site.respond(request, &session.peer).await)
            })
        });
        let mut http = self.acceptor.http.clone();
        http.http1().timer(socket.clone());
        let mut serving = pin!(http.serve_connection_with_upgrades(TokioIo::new(socket.clone()), service));
        let draining = async {
            session.peer.draining().await;
            let _ = timeout(FIRST_REQUEST, session.first_request.notified()).await;
        };
        tokio::select! {
            biased;
            ended = session.drive(serving.as_mut(), &socket) => return ended,
            () = draining => serving.as_mut().graceful_shutdown(),
        }
        session.drive(serving, &socket).await
    }
}

impl Session {
    /// Polls hyper's connection, so that the responses to requests that arrived together leave together.
    async fn drive(&self, mut serving: Pin<&mut impl Future<Output = Ended>>, socket: &Socket) -> Ended {
        poll_fn(|cx| {
            // The first response wakes this task, and tokio would run it next, ahead of the other calls.
            // Waking itself puts it behind them.
            if self.arrived.swap(0, Ordering::Relaxed) > 1 {
                cx.waker().wake_by_ref();
                return Poll::Pending;
            }
            let poll = serving.as_mut().poll(cx);
            socket.send(cx)?;
            poll
        })
        .await
    }
}
