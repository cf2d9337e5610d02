use std::fmt;
use std::time::Duration;

use bytes::Bytes;
use http::{Request, Response};

use super::dispatcher::{AnyMount, Dispatcher, MountPoint};
use super::listener::Listener;
use super::{HttpService, Listening};
use crate::call::BoxError;
use crate::transport::web::{Body, Mount};
#[cfg(feature = "ws")]
use crate::transport::ws::WebSocket;
use crate::{Routes, SetupError};

/// How to serve a router on the network.
///
/// ```no_run
/// # async fn serve(router: procframe::Router) -> Result<(), procframe::SetupError> {
/// use procframe::server::Server;
///
/// let listening = Server::new().listen("0.0.0.0:8080").bind(router.build()?).await?;
/// listening.serve().await; // until SIGTERM or Ctrl-C
/// # Ok(()) }
/// ```
#[must_use]
pub struct Server {
    pub(super) address: String,
    pub(super) origins: Vec<String>,
    pub(super) hosts: Vec<String>,
    pub(super) compress: bool,
    pub(super) memory_budget: Option<usize>,
    pub(super) connections: ConnectionSettings,
    pub(super) mounts: Vec<Box<dyn AnyMount>>,
    pub(super) routes: Vec<MountPoint>,
    #[cfg(feature = "tls")]
    pub(super) tls: Option<super::ServerTls>,
    #[cfg(feature = "health")]
    pub(super) health: super::Health,
    #[cfg(feature = "reflection")]
    pub(super) reflection: bool,
    #[cfg(feature = "ws")]
    pub(super) websocket: Option<WebSocket>,
}

/// The settings that concern connections, not requests.
#[derive(Clone, Copy, Debug)]
pub(super) struct ConnectionSettings {
    pub grace_period: Duration,
    pub header_timeout: Duration,
    pub idle_timeout: Duration,
    pub max_age: Option<Duration>,
    pub keep_alive: Duration,
    pub max_connections: usize,
    pub max_concurrent_streams: u32,
}

/// Longer than anyone waits, and short enough to add to any instant.
const FOREVER: Duration = Duration::from_secs(10 * 365 * 24 * 60 * 60);

fn or_forever(timeout: Duration) -> Duration {
    if timeout.is_zero() { FOREVER } else { timeout.min(FOREVER) }
}

impl Default for Server {
    fn default() -> Self {
        Self {
            address: "127.0.0.1:8080".to_owned(),
            origins: Vec::new(),
            hosts: Vec::new(),
            compress: true,
            memory_budget: None,
            connections: ConnectionSettings {
                // Under the 30 s after which Kubernetes kills a pod.
                grace_period: Duration::from_secs(20),
                header_timeout: Duration::from_secs(10),
                // Over the 10 minutes for which the most patient load balancers reuse a connection.
                idle_timeout: Duration::from_secs(11 * 60),
                max_age: None,
                keep_alive: Duration::from_secs(30),
                max_connections: 65_536,
                max_concurrent_streams: 256,
            },
            mounts: Vec::new(),
            routes: Vec::new(),
            #[cfg(feature = "tls")]
            tls: None,
            #[cfg(feature = "health")]
            health: super::Health::new(),
            #[cfg(feature = "reflection")]
            reflection: true,
            #[cfg(feature = "ws")]
            websocket: Some(Default::default()),
        }
    }
}

impl Server {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Where to listen: `HOST:PORT` (port 0 picks a free one), `:PORT` for every IPv4 address, or
    /// `unix:PATH`. The default is `127.0.0.1:8080`.
    pub fn listen(mut self, address: impl Into<String>) -> Self {
        self.address = address.into();
        self
    }

    /// Lets the pages of another site call this server, with their cookies: `https://app.example.com`.
    ///
    /// `*` allows every site, without cookies or client certificates. Until an origin is named, there is no CORS.
    pub fn allow_origin(mut self, origin: impl Into<String>) -> Self {
        self.origins.push(origin.into());
        self
    }

    /// On a loopback address, also answers requests for this host name, such as those that a proxy
    /// passes on. `*` allows every name.
    ///
    /// Other names are refused there, because a page can point its own name at 127.0.0.1.
    pub fn allow_host(mut self, host: impl Into<String>) -> Self {
        self.hosts.push(host.into());
        self
    }

    /// Serves TLS, and nothing without it.
    #[cfg(feature = "tls")]
    pub fn tls(mut self, tls: super::ServerTls) -> Self {
        self.tls = Some(tls);
        self
    }

    /// How long running calls may go on after the signal to stop. The default is 20 s.
    pub fn grace_period(mut self, period: Duration) -> Self {
        self.connections.grace_period = period.min(FOREVER);
        self
    }

    /// How long a peer may take over a TLS handshake or a request's headers. The default is 10 s, and zero
    /// means for ever.
    pub fn header_timeout(mut self, timeout: Duration) -> Self {
        self.connections.header_timeout = or_forever(timeout);
        self
    }

    /// How long an HTTP/1.1 connection may wait for its next request. The default is 11 minutes, and zero
    /// means for ever.
    pub fn idle_timeout(mut self, timeout: Duration) -> Self {
        self.connections.idle_timeout = or_forever(timeout);
        self
    }

    /// Probes a peer that has been silent for `interval`, and drops it if it is silent for as long again.
    /// One that is too far behind to see a probe is dropped after four intervals without taking any data.
    /// The default is 30 s, and zero turns both off.
    pub fn keep_alive(mut self, interval: Duration) -> Self {
        self.connections.keep_alive = interval.min(FOREVER);
        self
    }

    /// Asks a connection to reconnect once it is `age` old, give or take a tenth, so that new replicas get
    /// traffic. Its running calls finish. Off by default, and with zero.
    pub fn max_connection_age(mut self, age: Duration) -> Self {
        self.connections.max_age = Some(age.min(FOREVER)).filter(|age| !age.is_zero());
        self
    }

    /// The most connections at once; one more is closed as soon as it is accepted. The default is 65,536.
    pub fn max_connections(mut self, connections: usize) -> Self {
        self.connections.max_connections = connections;
        self
    }

    /// The most calls at once on one HTTP/2 connection; clients queue the rest. The default is 256.
    pub fn max_concurrent_streams(mut self, streams: u32) -> Self {
        self.connections.max_concurrent_streams = streams;
        self
    }

    /// How much memory requests may take in all: the bytes that are buffered, and each single request as it
    /// is decoded, until its call ends. Past it, new calls fail with a retryable `unavailable`; running calls
    /// and health checks go on.
    ///
    /// The default is 256 times the [largest received message](crate::Limits::with_max_receive_bytes), and at
    /// least 16 MiB.
    pub fn memory_budget(mut self, bytes: usize) -> Self {
        self.memory_budget = Some(bytes);
        self
    }

    /// Whether responses of 1 KiB and more are compressed for callers that accept it. They are by
    /// default; over gRPC, only for callers that compress their requests.
    pub fn compress_responses(mut self, compress: bool) -> Self {
        self.compress = compress;
        self
    }

    /// Reports `health`, of which the application keeps a clone to change it with.
    #[cfg(feature = "health")]
    pub fn health(mut self, health: super::Health) -> Self {
        self.health = health;
        self
    }

    /// Whether tools can ask for the schema, through gRPC's reflection service. They can by default.
    #[cfg(feature = "reflection")]
    pub fn reflection(mut self, enabled: bool) -> Self {
        self.reflection = enabled;
        self
    }

    /// Sets up the WebSocket transport, or with `None` leaves it out. By default it is at `/ws`.
    #[cfg(feature = "ws")]
    pub fn websocket(mut self, settings: Option<WebSocket>) -> Self {
        self.websocket = settings;
        self
    }

    /// Adds a transport, at the path that it names.
    pub fn mount(mut self, transport: impl Mount) -> Self {
        self.mounts.push(Box::new(transport));
        self
    }

    /// Gives the requests for `path` and the paths below it to a tower service: a tonic server at
    /// `/pkg.Service`, or an axum router at `/`. Procedures come first, then the longest path.
    ///
    /// The router's interceptors do not run for it.
    pub fn route<S, B>(mut self, path: &str, service: S) -> Self
    where
        S: tower_service::Service<Request<Body>, Response = Response<B>> + Clone + Send + Sync + 'static,
        S::Future: Send,
        S::Error: Into<BoxError>,
        B: http_body::Body<Data = Bytes> + Send + 'static,
        B::Error: Into<BoxError>,
    {
        self.routes.push(MountPoint::tower(path, service));
        self
    }

    /// Opens the address. Connections wait until [`Listening::serve`] takes them.
    ///
    /// # Errors
    /// If the address cannot be opened, a setting cannot work, or no procedure is exposed.
    pub async fn bind(self, routes: Routes) -> Result<Listening, SetupError> {
        if self.connections.max_connections == 0 || self.connections.max_concurrent_streams == 0 {
            return Err(SetupError::new(
                "max_connections and max_concurrent_streams must each be at least 1",
            ));
        }
        let listener = Listener::bind(&self.address).await?;
        if listener.local_addr().is_none() {
            tracing::info!(
            target: "procframe::server",
            "if a gRPC client's calls over this socket are reset, set its authority to localhost \
                             (grpc.default_authority, or overrideAuthority in Java)",
            );
        }
        let acceptor = super::connection::Acceptor::new(&self, &routes.limits())?;
        let connections = self.connections;
        let dispatcher = Dispatcher::new(self, &routes, listener.is_loopback())?;
        Ok(Listening::new(listener, acceptor, dispatcher, connections))
    }

    /// Logs one warning if the schema has HTTP bindings, and REST is not mounted.
    #[cfg(feature = "cli")]
    pub(crate) fn warn_of_unserved_bindings(&self, routes: &Routes) {
        if !self.mounts.iter().any(|mount| mount.is_rest()) {
            super::bindings::warn_if_any(routes);
        }
    }

    /// For `serve`'s flags.
    #[cfg(all(feature = "cli", feature = "ws"))]
    pub(crate) fn map_websocket(mut self, change: impl FnOnce(WebSocket) -> WebSocket) -> Self {
        self.websocket = self.websocket.map(change);
        self
    }

    #[cfg(all(feature = "cli", unix))]
    pub(crate) fn connection_limit(&self) -> usize {
        self.connections.max_connections
    }

    /// Makes a tower service for another server to run, such as axum's or tonic's.
    ///
    /// The address, TLS, the caps and timeouts on connections, and shutting down are then that server's.
    /// `Host` is checked only if [`allow_host`](Server::allow_host) was called.
    ///
    /// # Errors
    /// If a setting cannot work, or no procedure is exposed.
    pub fn into_service(self, routes: Routes) -> Result<HttpService, SetupError> {
        let check_host = !self.hosts.is_empty();
        Dispatcher::new(self, &routes, check_host).map(HttpService::new)
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server")
            .field("address", &self.address)
            .field("connections", &self.connections)
            .finish_non_exhaustive()
    }
}
