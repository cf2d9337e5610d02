use std::fmt;
use std::sync::Arc;

use http::request::Parts;
use tokio::sync::watch;
use tokio::time::Instant;

use super::body::Body;
use crate::call::memory::Budget;
use crate::transport::{Call, Procedure};
use crate::{Connection, Limits, Status};

/// How far a server is with shutting down.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Phase {
    Serving,
    Draining,
    Closing,
}

/// The other end of one HTTP connection.
///
/// While a clone lives, the connection counts toward the server's cap and a draining server waits for
/// it. So a transport that upgrades a connection keeps one for as long as it uses the socket.
#[derive(Clone)]
pub struct Peer(Arc<Inner>);

struct Inner {
    connection: Connection,
    /// `None` inside a server that is not ours, which has its own way to shut down.
    phase: Option<watch::Receiver<Phase>>,
    /// When the connection is to be asked to reconnect.
    retires_at: Option<Instant>,
    budget: Arc<Budget>,
    _lease: Box<dyn Send + Sync>,
}

impl Peer {
    /// `lease` is dropped with the last clone.
    pub(crate) fn new(
        connection: Connection,
        phase: Option<watch::Receiver<Phase>>,
        retires_at: Option<Instant>,
        budget: Arc<Budget>,
        lease: impl Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(Inner { connection, phase, retires_at, budget, _lease: Box::new(lease) }))
    }

    /// The same peer, whose calls do not see its certificates.
    pub(crate) fn without_certificates(&self) -> Self {
        Self::new(
            self.connection().without_certificates(),
            self.0.phase.clone(),
            self.0.retires_at,
            self.0.budget.clone(),
            self.clone(),
        )
    }

    /// Whether the connection has reached the server's maximum age.
    pub(crate) fn is_too_old(&self) -> bool {
        self.0.retires_at.is_some_and(|at| at <= Instant::now())
    }

    /// Waits until [`is_too_old`](Peer::is_too_old).
    pub(crate) async fn too_old(&self) {
        match self.0.retires_at {
            // Boxed, so that connections with no maximum age carry no timer.
            Some(at) => Box::pin(tokio::time::sleep_until(at)).await,
            None => std::future::pending().await,
        }
    }

    /// The server's memory budget, for requests that wait outside a call.
    pub(crate) fn budget(&self) -> &Arc<Budget> {
        &self.0.budget
    }

    /// The connection, for [`Call::connection`].
    pub fn connection(&self) -> &Connection {
        &self.0.connection
    }

    /// Begins a call on this connection, with the request's headers as its metadata and the request's
    /// extensions as its values.
    pub fn call(&self, procedure: &Procedure, request: Parts) -> Call {
        procedure
            .call()
            .connection(self.connection().clone())
            .metadata(request.headers.into())
            .extensions(request.extensions)
    }

    /// As [`Body::read`], for a protocol that must read the body to learn which procedure it calls. The bytes
    /// count toward the server's memory budget until they are dropped.
    ///
    /// # Errors
    /// Also a retryable `unavailable` if the budget is exhausted, or if half of it is in use while the body is
    /// still arriving.
    pub fn read<'a>(
        &'a self,
        body: Body,
        headers: &http::HeaderMap,
        limits: Limits,
    ) -> impl Future<Output = Result<bytes::Bytes, Status>> + Send + use<'a> {
        crate::call::memory::read_charged(self.budget(), body.read(headers, limits))
    }

    /// Whether the server is shutting down, so that no new call should begin.
    pub fn is_draining(&self) -> bool {
        self.0.phase.as_ref().is_some_and(|phase| *phase.borrow() >= Phase::Draining)
    }

    /// Waits until the server begins to shut down. Running calls may still finish.
    pub async fn draining(&self) {
        self.reached(Phase::Draining).await;
    }

    /// Waits until the grace period is over. The server has then cancelled the connection's calls, and waits
    /// one more second for their final statuses to be sent.
    pub async fn closing(&self) {
        self.reached(Phase::Closing).await;
    }

    async fn reached(&self, wanted: Phase) {
        match self.0.phase.clone() {
            // An error means that the server is gone, which is past every phase.
            Some(mut phase) => drop(phase.wait_for(|phase| *phase >= wanted).await),
            None => std::future::pending().await,
        }
    }
}

impl fmt::Debug for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Peer").field(self.connection()).finish()
    }
}
