//! One connection: TLS, then HTTP/1.1 or HTTP/2, until it ends or the server does.

mod when_woken;

use std::convert::Infallible;
use std::future::poll_fn;
use std::io;
use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt as _;
use http::header::{CONNECTION, HeaderValue};
use http::{Request, StatusCode};
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use slab::Slab;
use tokio::sync::{Notify, OwnedSemaphorePermit, watch};
use tokio::time::timeout;

use self::when_woken::when_woken;
use super::Server;
use super::discard;
use super::dispatcher::Dispatcher;
use super::http2::{Http2, RequestHandler};
use super::listener::Accepted;
use super::socket::{Socket, Timeouts};
use crate::call::memory::Budget;
use crate::protocol::{self, Io};
use crate::support::sync::lock;
use crate::transport::web::{Answer, Body, Peer, Phase};
use crate::{Connection, Limits, SetupError, Status};

/// A draining server waits this long for the first request of a connection that it has accepted.
const FIRST_REQUEST: Duration = Duration::from_millis(500);

type Ended = Result<(), crate::call::BoxError>;

/// How connections are set up.
pub(super) struct Acceptor {
    http1: http1::Builder,
    http2: Http2,
    timeouts: Timeouts,
    max_age: Option<Duration>,
    #[cfg(feature = "tls")]
    tls: Option<super::tls::Reloading>,
}

impl Acceptor {
    pub fn new(server: &Server, limits: &Limits) -> Result<Self, SetupError> {
        let connections = &server.connections;
        let mut http1 = http1::Builder::new();
        // Any time will do: see `Socket`, which is its timer.
        http1.header_read_timeout(Duration::ZERO);
        // Less would slow down the reading of large bodies.
        http1.max_buf_size((protocol::header_cap(limits) as usize).max(256 << 10));
        let stall = Some(connections.keep_alive * protocol::STALL_INTERVALS).filter(|stall| !stall.is_zero());
        Ok(Self {
            http1,
            http2: Http2::new(connections.max_concurrent_streams, connections.keep_alive, limits),
            max_age: connections.max_age,
            timeouts: Timeouts { header: connections.header_timeout, idle: connections.idle_timeout, stall },
            #[cfg(feature = "tls")]
            tls: server.tls.as_ref().map(super::tls::Reloading::start).transpose()?,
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
            let stream = timeout(self.timeouts.header, Box::pin(tls.acceptor().accept(io))).await??;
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
    pub dispatcher: Dispatcher,
    /// What handlers and tasks watch. Unlike the phase, its receivers do not hold up a drain.
    pub draining: watch::Sender<bool>,
    open: Mutex<Slab<Connection>>,
}

/// Keeps a connection in the list of open ones, and holds its permit.
struct ConnectionGuard {
    shared: Arc<Shared>,
    key: usize,
    phase: watch::Receiver<Phase>,
    _permit: OwnedSemaphorePermit,
}

impl Drop for ConnectionGuard {
    fn drop(&mut self) {
        // The interceptors of a call whose caller has gone may still be finishing, and a drain waits for them.
        let connection = lock(&self.shared.open).try_remove(self.key);
        connection.inspect(|connection| connection.hold_until_calls_end(self.phase.clone()));
    }
}

/// What each request on a connection needs, behind a reference count that other connections do not touch.
struct ConnectionService {
    shared: Arc<Shared>,
    peer: Peer,
    first_request: Notify,
}

impl Shared {
    pub fn new(acceptor: Acceptor, dispatcher: Dispatcher) -> Self {
        Self { acceptor, dispatcher, draining: watch::Sender::new(false), open: Mutex::default() }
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
        permit: OwnedSemaphorePermit,
        mut phase: watch::Receiver<Phase>,
    ) {
        let peer_addr = accepted.peer_addr;
        let watched = phase.clone();
        // The predicate is never true, so this returns only when the server is gone.
        let gone = pin!(async { drop(phase.wait_for(|_| false).await) });
        let ended = tokio::select! {
            biased;
            () = when_woken(gone) => Ok(()),
            ended = self.serve_http(accepted, permit, watched) => ended,
        };
        if let Err(error) = ended {
            tracing::debug!(target: "procframe::server", ?peer_addr, %error, "a connection failed");
        }
    }

    async fn serve_http(
        self: &Arc<Self>,
        accepted: Accepted,
        permit: OwnedSemaphorePermit,
        phase: watch::Receiver<Phase>,
    ) -> Ended {
        let (io, certificates) = self.acceptor.secure(accepted.io).await?;
        let connection = Connection::new(accepted.peer_addr, certificates);
        connection.watch_drain(self.draining.subscribe());
        let key = lock(&self.open).insert(connection.clone());
        let lease = ConnectionGuard { shared: self.clone(), key, phase: phase.clone(), _permit: permit };
        // Connections that were made together must not all come back together.
        let age = self.acceptor.max_age.map(|age| age.mul_f64(0.9 + fastrand::f64() / 5.0));
        let retires_at = age.map(|age| tokio::time::Instant::now() + age);
        let peer = Peer::new(connection, Some(phase), retires_at, self.dispatcher.budget.clone(), lease);
        let state = Arc::new(ConnectionService { shared: self.clone(), peer, first_request: Notify::new() });

        let socket = Socket::new(io, self.acceptor.timeouts, accepted.peer_addr.is_none());
        let mut draining = pin!(async {
            state.peer.draining().await;
            let _ = timeout(FIRST_REQUEST, state.first_request.notified()).await;
        });
        let is_http2 = tokio::select! {
            biased;
            is_http2 = poll_fn(|cx| socket.poll_is_http2(cx)) => is_http2?,
            () = &mut draining => return Ok(()),
        };
        if is_http2 {
            let going_away = pin!(async {
                tokio::select! {
                    () = draining => {}
                    () = state.peer.too_old() => {}
                }
            });
            return Box::pin(self.acceptor.http2.serve(socket, state.clone(), when_woken(going_away))).await;
        }

        let service = hyper::service::service_fn(|request: Request<hyper::body::Incoming>| {
            socket.end_head();
            let (answer, peer) =
                (state.answer(discard::discarding(request.map(Body::incoming))), &state.peer);
            answer.map(|mut response| {
                // Closing an idle connection instead could lose a request that is on its way.
                if peer.is_too_old() && response.status() != StatusCode::SWITCHING_PROTOCOLS {
                    response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
                }
                Ok::<_, Infallible>(response)
            })
        });
        let mut http1 = self.acceptor.http1.clone();
        http1.timer(socket.clone());
        let mut serving = pin!(http1.serve_connection(TokioIo::new(socket.clone()), service).with_upgrades());
        tokio::select! {
            biased;
            ended = &mut serving => ended?,
            () = when_woken(draining) => {
                serving.as_mut().graceful_shutdown();
                serving.await?;
            }
        }
        socket.upgraded();
        Ok(())
    }
}

impl RequestHandler for ConnectionService {
    #[inline]
    fn answer(&self, request: Request<Body>) -> Answer<'_> {
        self.first_request.notify_one();
        self.shared.dispatcher.respond(request, &self.peer)
    }

    fn budget(&self) -> &Arc<Budget> {
        self.peer.budget()
    }
}
