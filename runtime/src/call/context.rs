use std::any::Any;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::clock::now;
use super::state::State;
use super::{Connection, Metadata, Result, Spec, Status};
use crate::support::sync::lock;

/// Everything about a call but its messages.
///
/// A clone is cheap and may move to another task.
#[derive(Clone)]
pub struct Context {
    pub(super) state: Arc<State>,
    pub(super) deadline: Option<Instant>,
    layer: Option<Arc<ValueNode>>,
}

/// A value that an interceptor added for the rest of the chain. The newest comes first.
struct ValueNode {
    value: Box<dyn Any + Send + Sync>,
    older: Option<Arc<ValueNode>>,
}

/// The value that replaces the request's metadata. Its private type hides it from `get`.
struct RequestMetadata(Metadata);

impl Context {
    #[inline(always)]
    pub(super) fn new(state: State, deadline: Option<Instant>) -> Self {
        Self { state: Arc::new(state), deadline, layer: None }
    }

    /// The procedure that was called.
    pub fn spec(&self) -> &'static Spec {
        self.state.chain.spec
    }

    /// What carries the call: `cli`, `grpc`, `grpc_web`, `connect`, `ws`, `trpc`, `http` (the JSON
    /// envelope), `local` (in-process), or the name of a transport of your own.
    pub fn transport(&self) -> &'static str {
        self.state.chain.policy.transport
    }

    /// Whether the caller is this process, or the user who started it, and so needs no credentials.
    pub fn is_local(&self) -> bool {
        self.state.chain.policy.local
    }

    /// Whether this is the calling side: the chain of a [`Channel`](crate::client::Channel).
    pub fn is_client(&self) -> bool {
        self.state.chain.policy.client
    }

    /// A name for this call in logs: the WebSocket session's id, else the caller's `x-request-id` if
    /// that is up to 128 visible ASCII characters, else a random one.
    pub fn request_id(&self) -> &str {
        self.state.request_id.get_or_init(|| {
            let usable =
                |id: &&str| (1..=128).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_graphic());
            match self.state.metadata.get("x-request-id").filter(usable) {
                Some(id) => id.to_owned(),
                None => format!("{:032x}", fastrand::u128(..)),
            }
        })
    }

    /// The connection that the call came in on.
    pub fn connection(&self) -> &Connection {
        self.state.connection.get_or_init(Connection::default)
    }

    /// The request's metadata.
    pub fn metadata(&self) -> &Metadata {
        self.layered::<RequestMetadata>().map_or(&self.state.metadata, |metadata| &metadata.0)
    }

    /// The value of type `T` that an interceptor added, else the one in the HTTP request's
    /// extensions, else the one that the router holds for this procedure.
    pub fn get<T: Send + Sync + 'static>(&self) -> Option<&T> {
        self.layered().or_else(|| self.state.extensions.get()).or_else(|| self.state.chain.values.get())
    }

    /// When the caller stops waiting.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// The time left until the deadline; zero once it has passed.
    pub fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(now()))
    }

    /// Whether the call is over: cancelled, past its deadline, or finished.
    pub fn is_cancelled(&self) -> bool {
        self.state.is_over() || self.is_expired()
    }

    /// Waits until the call is over. A handler is simply dropped then; this is for work it spawned.
    pub async fn cancelled(&self) {
        let Some(deadline) = self.deadline else { return self.state.over().await };
        tokio::select! {
            () = self.state.over() => {}
            () = tokio::time::sleep_until(deadline.into()) => {}
        }
    }

    /// Whether the server has begun to shut down. See [`draining`](Context::draining).
    pub fn is_draining(&self) -> bool {
        self.connection().draining().is_some_and(|draining| *draining.borrow())
    }

    /// Waits until the server begins to shut down. The call then has the grace period to finish.
    ///
    /// It never returns for a local call, or inside another framework's server.
    pub async fn draining(&self) {
        match self.connection().draining().cloned() {
            // An error means that the server is gone.
            Some(mut draining) => drop(draining.wait_for(|draining| *draining).await),
            None => std::future::pending().await,
        }
    }

    /// Runs `future` until the server begins to shut down, so that an endless stream does not hold it up.
    ///
    /// ```
    /// use procframe::{Context, Result, Sender};
    ///
    /// async fn watch(cx: &Context, out: Sender<()>) -> Result<()> {
    ///     cx.until_draining(async {
    ///         loop {
    ///             out.send(()).await?;
    ///         }
    ///     })
    ///     .await
    /// }
    /// ```
    ///
    /// # Errors
    /// The future's own, or a retryable `unavailable` if the drain begins first. The future is then dropped.
    pub async fn until_draining<T>(&self, future: impl Future<Output = Result<T>>) -> Result<T> {
        tokio::select! {
            biased;
            () = self.draining() => {
                Err(Status::unavailable("the server is shutting down").with_retryable(true).into())
            }
            result = future => result,
        }
    }

    /// Ends the call with `status`, unless it is over already.
    pub fn cancel(&self, status: Status) {
        self.state.cancel(status);
    }

    /// Makes `value` the only value of a response header.
    ///
    /// # Errors
    /// As [`update_headers`](Context::update_headers).
    pub fn set_header(&self, key: &str, value: &str) -> Result<()> {
        self.update_headers(|headers| headers.insert(key, value))
    }

    /// Makes `value` the only value of a response trailer.
    ///
    /// # Errors
    /// As [`update_trailers`](Context::update_trailers).
    pub fn set_trailer(&self, key: &str, value: &str) -> Result<()> {
        self.update_trailers(|trailers| trailers.insert(key, value))
    }

    /// Changes the response headers: for repeated and binary values.
    ///
    /// Headers that belong to the protocol, such as `content-type` and `grpc-status`, are not sent.
    ///
    /// # Errors
    /// An unclassified error if `change` fails, or if the headers have been sent, which happens with
    /// the first message of a stream.
    pub fn update_headers(&self, change: impl FnOnce(&mut Metadata) -> Result<(), Status>) -> Result<()> {
        let mut response = lock(&self.state.response);
        if response.headers_sent {
            return Err("the response headers have been sent: set them before the first message".into());
        }
        change(&mut response.headers).map_err(as_unclassified)
    }

    /// Changes the response trailers: for repeated and binary values.
    ///
    /// # Errors
    /// An unclassified error if `change` fails.
    pub fn update_trailers(&self, change: impl FnOnce(&mut Metadata) -> Result<(), Status>) -> Result<()> {
        change(&mut lock(&self.state.response).trailers).map_err(as_unclassified)
    }

    /// The response headers so far.
    pub fn response_headers(&self) -> Metadata {
        lock(&self.state.response).headers.clone()
    }

    /// The response trailers so far.
    pub fn response_trailers(&self) -> Metadata {
        lock(&self.state.response).trailers.clone()
    }

    /// In a client: stores the headers that the server sent, replacing those of an earlier attempt.
    pub(crate) fn replace_headers(&self, headers: Metadata) {
        lock(&self.state.response).headers = headers;
    }

    /// As `replace_headers`.
    pub(crate) fn replace_trailers(&self, trailers: Metadata) {
        lock(&self.state.response).trailers = trailers;
    }

    pub(super) fn is_expired(&self) -> bool {
        self.deadline.is_some_and(|deadline| now() >= deadline)
    }

    pub(super) fn push<T: Send + Sync + 'static>(&mut self, value: T) {
        self.layer = Some(Arc::new(ValueNode { value: Box::new(value), older: self.layer.take() }));
    }

    pub(super) fn push_metadata(&mut self, metadata: Metadata) {
        self.push(RequestMetadata(metadata));
    }

    fn layered<T: 'static>(&self) -> Option<&T> {
        std::iter::successors(self.layer.as_deref(), |layer| layer.older.as_deref())
            .find_map(|layer| layer.value.downcast_ref())
    }
}

/// An invalid response header is a server bug, so it must not reach the caller as `invalid_argument`.
fn as_unclassified(status: Status) -> super::Error {
    status.message().to_owned().into()
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("procedure", &self.spec().name())
            .field("transport", &self.transport())
            .finish_non_exhaustive()
    }
}
