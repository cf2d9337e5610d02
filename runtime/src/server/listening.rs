//! A server's life: accept connections, then drain them.

use std::fmt;
use std::future::pending;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Semaphore, watch};
use tokio::time::timeout;

use super::connection::{Acceptor, Shared};
use super::dispatcher::Dispatcher;
use super::listener::{Accepted, Listener};
use super::settings::ConnectionSettings;
use crate::transport::web::Phase;

/// After the grace period: the time for cancelled calls to tell their callers.
const FINAL_FLUSH_TIMEOUT: Duration = Duration::from_secs(1);

/// A failed accept usually means that file descriptors have run out, which takes time to change.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// A server that has opened its address. See [`Server::bind`](super::Server::bind).
#[must_use = "a server answers nobody until it is told to serve"]
pub struct Listening {
    listener: Listener,
    shared: Arc<Shared>,
    connections: ConnectionSettings,
    url: String,
}

impl Listening {
    pub(super) fn new(
        listener: Listener,
        acceptor: Acceptor,
        dispatcher: Dispatcher,
        connections: ConnectionSettings,
    ) -> Self {
        let url = listener.url(acceptor.scheme());
        Self { listener, shared: Arc::new(Shared::new(acceptor, dispatcher)), connections, url }
    }

    /// Where clients reach the server: `http://HOST:PORT`, `https://HOST:PORT` or `unix:PATH`.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The address, on TCP.
    pub fn local_addr(&self) -> Option<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves until SIGTERM or Ctrl-C, then drains as [`serve_until`](Listening::serve_until) does. A
    /// second signal ends the grace period.
    ///
    /// The signals are caught from this call on, so announce the server between the call and its `.await`.
    pub fn serve(self) -> impl Future<Output = ()> + Send + use<> {
        self.catch_signals().run(pending(), async {})
    }

    pub(crate) fn catch_signals(self) -> Serving {
        Serving { listening: self, signals: Signals::catch() }
    }

    /// Turns true when the drain begins.
    #[cfg(feature = "cli")]
    pub(crate) fn draining(&self) -> watch::Receiver<bool> {
        self.shared.draining.subscribe()
    }

    #[cfg(all(feature = "cli", feature = "health"))]
    pub(crate) fn health(&self) -> super::Health {
        self.shared.dispatcher.health.clone()
    }

    /// Serves until `stop` returns, then drains: health turns to not serving, nothing new is taken,
    /// running calls have the grace period to finish, and the rest end with `unavailable`.
    ///
    /// Dropping the future closes every connection at once.
    pub async fn serve_until(self, stop: impl Future<Output = ()>) {
        self.accept_until(stop).await.run(async {}, pending()).await;
    }

    async fn accept_until(self, stop: impl Future<Output = ()>) -> Drain {
        let Self { listener, shared, connections, .. } = self;
        let permits = Arc::new(Semaphore::new(connections.max_connections.min(Semaphore::MAX_PERMITS)));
        let phase = watch::Sender::new(Phase::Serving);
        let mut full = false;
        let mut admit = |accepted: Accepted| {
            let permit = permits.clone().try_acquire_owned().ok();
            if std::mem::replace(&mut full, permit.is_none()) != full && full {
                let limit = connections.max_connections;
                tracing::warn!(target: "procframe::server", limit, "closing new connections: --max-connections is reached");
            }
            if let Some(permit) = permit {
                tokio::spawn(shared.clone().serve(accepted, permit, phase.subscribe()));
            }
        };

        let mut stop = pin!(stop);
        let mut failing = false;
        loop {
            let accepted = tokio::select! {
                biased;
                () = &mut stop => break,
                accepted = listener.accept(connections.keep_alive) => accepted,
            };
            let was_failing = std::mem::replace(&mut failing, accepted.is_err());
            match accepted {
                Ok(accepted) => admit(accepted),
                // The peer gave up while it waited.
                Err(error) if error.kind() == std::io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    if !was_failing {
                        tracing::error!(target: "procframe::server", %error, "cannot accept connections; trying again");
                    }
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                }
            }
        }
        #[cfg(feature = "health")]
        shared.dispatcher.health.drain();
        listener.close(connections.keep_alive).into_iter().for_each(admit);
        Drain { shared, phase, grace_period: connections.grace_period }
    }
}

impl fmt::Debug for Listening {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Listening").field("url", &self.url).finish_non_exhaustive()
    }
}

/// A server that has begun to catch signals.
pub(crate) struct Serving {
    listening: Listening,
    signals: Signals,
}

impl Serving {
    /// Serves until a signal or `stop`. The drain waits for `work` as it does for calls.
    pub async fn run(self, stop: impl Future<Output = ()>, work: impl Future<Output = ()>) {
        let Self { listening, mut signals } = self;
        let stop = async {
            tokio::select! {
                () = signals.next() => {}
                () = stop => {}
            }
        };
        let drain = listening.accept_until(stop).await;
        drain.run(work, signals.next()).await;
    }
}

struct Drain {
    shared: Arc<Shared>,
    /// Every connection holds a receiver of this for as long as it lives.
    phase: watch::Sender<Phase>,
    grace_period: Duration,
}

impl Drain {
    async fn run(self, work: impl Future<Output = ()>, hurry: impl Future<Output = ()>) {
        tracing::info!(target: "procframe::server", grace_period = ?self.grace_period, "draining");
        self.phase.send_replace(Phase::Draining);
        self.shared.draining.send_replace(true);
        tokio::select! {
            _ = timeout(self.grace_period, async { tokio::join!(self.phase.closed(), work) }) => {}
            () = hurry => {}
        }
        self.shared.cancel_calls();
        self.phase.send_replace(Phase::Closing);
        // Peers that still have not read their calls' final statuses are cut off, as `phase` is dropped.
        let _ = timeout(FINAL_FLUSH_TIMEOUT, self.phase.closed()).await;
    }
}

/// The signals that ask a server to stop.
pub(crate) struct Signals {
    #[cfg(unix)]
    caught: Vec<tokio::signal::unix::Signal>,
}

impl Signals {
    #[cfg(unix)]
    pub fn catch() -> Self {
        use tokio::signal::unix::{SignalKind, signal};
        // A signal that cannot be caught keeps its default action, which also ends the server.
        Self {
            caught: [SignalKind::terminate(), SignalKind::interrupt()].into_iter().flat_map(signal).collect(),
        }
    }

    #[cfg(unix)]
    pub async fn next(&mut self) {
        use std::task::Poll;
        std::future::poll_fn(|cx| {
            let arrived = self.caught.iter_mut().any(|signal| signal.poll_recv(cx).is_ready());
            if arrived { Poll::Ready(()) } else { Poll::Pending }
        })
        .await;
    }

    #[cfg(not(unix))]
    pub fn catch() -> Self {
        Self {}
    }

    #[cfg(not(unix))]
    pub async fn next(&mut self) {
        if tokio::signal::ctrl_c().await.is_err() {
            pending().await
        }
    }
}
