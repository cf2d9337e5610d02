use std::fmt;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};

use bytes::Bytes;
use slab::Slab;
use tokio::sync::watch;

use super::Status;
use super::state::State;
use crate::support::sync::lock;

/// The connection that a call came in on. Calls that share one share its id.
#[derive(Clone)]
pub struct Connection {
    inner: Arc<Inner>,
    /// The certificates are not the caller's own: see `without_certificates`.
    anonymous: bool,
}

struct Inner {
    id: u64,
    peer_addr: Option<SocketAddr>,
    peer_certificates: Vec<Bytes>,
    calls: Mutex<Calls>,
    /// Whether the server is draining. Set only on the connections of our own server.
    draining: OnceLock<watch::Receiver<bool>>,
}

#[derive(Default)]
struct Calls {
    waiting: Slab<Weak<State>>,
    closed: Option<Status>,
    /// Dropped when no call is left.
    held: Option<Box<dyn Send>>,
}

impl Connection {
    /// A connection with a new id. Transports make one for each peer that they accept.
    pub fn new(peer_addr: Option<SocketAddr>, peer_certificates: Vec<Bytes>) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        Self {
            inner: Arc::new(Inner {
                id,
                peer_addr,
                peer_certificates,
                calls: Mutex::default(),
                draining: OnceLock::new(),
            }),
            anonymous: false,
        }
    }

    /// A number that no other connection of this process has.
    pub fn id(&self) -> u64 {
        self.inner.id
    }

    /// The peer's address, on TCP. Behind a proxy it is the proxy's.
    pub fn peer_addr(&self) -> Option<SocketAddr> {
        self.inner.peer_addr
    }

    /// The verified certificates of a mutual-TLS peer, in DER, its own first.
    pub fn peer_certificates(&self) -> &[Bytes] {
        if self.anonymous { &[] } else { &self.inner.peer_certificates }
    }

    /// The same connection, without the peer's certificates: for a cross-site page that uses a browser's
    /// connection.
    #[cfg(feature = "server")]
    pub(crate) fn without_certificates(&self) -> Self {
        Self { inner: self.inner.clone(), anonymous: true }
    }

    /// Keeps `value` until the calls that are running on the connection have returned.
    #[cfg(feature = "server")]
    pub(crate) fn hold_until_calls_end(&self, value: impl Send + 'static) {
        let mut calls = lock(&self.inner.calls);
        if !calls.waiting.is_empty() {
            calls.held = Some(Box::new(value));
        }
    }

    /// Lets the connection's calls see their server's drain.
    #[cfg(feature = "server")]
    pub(crate) fn watch_drain(&self, draining: watch::Receiver<bool>) {
        self.inner.draining.get_or_init(|| draining);
    }

    pub(super) fn draining(&self) -> Option<&watch::Receiver<bool>> {
        self.inner.draining.get()
    }

    /// Ends every call on the connection with `status`, and any later one as soon as it waits.
    pub fn cancel_calls(&self, status: Status) {
        let waiting: Vec<_> = {
            let mut calls = lock(&self.inner.calls);
            calls.closed.get_or_insert_with(|| status.clone());
            calls.waiting.iter().filter_map(|(_, call)| call.upgrade()).collect()
        };
        for call in waiting {
            call.cancel(status.clone());
        }
    }

    /// Lets `cancel_calls` reach `call` until the result is dropped.
    pub(super) fn register(&self, call: &Arc<State>) -> Registration {
        let mut calls = lock(&self.inner.calls);
        let key = calls.waiting.insert(Arc::downgrade(call));
        let closed = calls.closed.clone();
        drop(calls);
        if let Some(status) = closed {
            call.cancel(status);
        }
        Registration { connection: self.clone(), key }
    }
}

pub(super) struct Registration {
    connection: Connection,
    key: usize,
}

impl Drop for Registration {
    fn drop(&mut self) {
        let mut calls = lock(&self.connection.inner.calls);
        calls.waiting.try_remove(self.key);
        if calls.waiting.is_empty() {
            calls.held = None;
        }
    }
}

/// A connection with a new id and no known peer.
impl Default for Connection {
    fn default() -> Self {
        Self::new(None, Vec::new())
    }
}

impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connection").field("id", &self.id()).field("peer_addr", &self.peer_addr()).finish()
    }
}
