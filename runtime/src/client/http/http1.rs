//! An HTTP/1.1 connection, which carries one call at a time, and the list of those that are idle.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::pin::Pin;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt as _;
use http::Request;
use http::header::{HOST, HeaderValue};
use http_body::{Body, Frame, SizeHint};
use http_body_util::BodyExt as _;
use hyper::body::Incoming;
use hyper::client::conn::http1::{SendRequest, handshake};
use hyper_util::rt::TokioIo;
use tokio::sync::oneshot;
use tokio::task::AbortHandle;
use tokio::time::{Instant, timeout};

use super::Sent;
use super::{RequestBody, failure};
use crate::Status;
use crate::call::BoxError;
use crate::client::causes::root_cause;
use crate::client::target::Target;
use crate::protocol::Io;
use crate::support::sync::lock;

/// Shorter than the time after which common servers close an idle connection (Node's is 5 s), so that a
/// request is not written to one that is just being closed.
const MAX_IDLE: Duration = Duration::from_secs(4);

/// How long a connection has, after its call, to finish the exchange and become idle.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

/// Dropping it closes the socket, even one whose writes are blocked.
pub(super) struct Http1 {
    sender: SendRequest<RequestBody>,
    task: AbortHandle,
    /// Dropping it starts the task. hyper reports what it reads only to a request, and the first thing to
    /// read may be a TLS alert.
    start: Option<oneshot::Sender<Infallible>>,
}

impl Drop for Http1 {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Http1 {
    pub async fn handshake(target: &Target, io: Box<dyn Io>) -> Result<Self, Status> {
        let (sender, connection) =
            handshake(TokioIo::new(io)).await.map_err(|error| target.unreachable(&root_cause(&error)))?;
        let (start, started) = oneshot::channel();
        let task = tokio::spawn(started.then(|_| connection)).abort_handle();
        Ok(Self { sender, task, start: Some(start) })
    }

    /// The connection goes to `idle` when the response has been read.
    pub async fn send(
        mut self,
        target: &Target,
        idle: &IdleList,
        mut request: Request<RequestBody>,
    ) -> Result<Sent, Status> {
        if let Ok(host) = HeaderValue::from_str(target.authority.as_str()) {
            request.headers_mut().insert(HOST, host);
        }
        let response = self.sender.try_send_request(request);
        self.start = None;
        match response.await {
            Ok(response) => Ok(Sent::Answered(response.map(|body| {
                IncomingBody { body, connection: Some(self), idle: idle.clone() }.boxed_unsync()
            }))),
            Err(mut error) => match error.take_message() {
                Some(request) => failure::refused(error.error(), target)
                    .map_or(Ok(Sent::Returned(request.into_body())), Err),
                None => Err(failure::unanswered(error.into_error().into(), target)),
            },
        }
    }
}

/// A response's body, and the connection that it occupies.
struct IncomingBody {
    body: Incoming,
    connection: Option<Http1>,
    idle: IdleList,
}

impl Body for IncomingBody {
    type Data = Bytes;
    type Error = BoxError;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, BoxError>>> {
        Pin::new(&mut self.body).poll_frame(cx).map_err(BoxError::from)
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl Drop for IncomingBody {
    fn drop(&mut self) {
        let (Some(mut connection), Ok(runtime)) =
            (self.connection.take(), tokio::runtime::Handle::try_current())
        else {
            return;
        };
        if connection.sender.is_ready() {
            return self.idle.put(connection);
        }
        let idle = self.idle.clone();
        runtime.spawn(async move {
            if let Ok(Ok(())) = timeout(CLOSE_TIMEOUT, connection.sender.ready()).await {
                idle.put(connection);
            }
        });
    }
}

#[derive(Clone, Default)]
pub(super) struct IdleList(Arc<Mutex<Idle>>);

#[derive(Default)]
struct Idle {
    /// Each with the time at which it expires, the oldest first.
    connections: VecDeque<(Http1, Instant)>,
    sweeper: Option<AbortHandle>,
}

impl IdleList {
    /// The connection that was used last, so that those which a burst left behind expire.
    pub fn take(&self) -> Option<Http1> {
        let mut idle = lock(&self.0);
        std::iter::from_fn(|| idle.connections.pop_back())
            .find(|(connection, expires)| !connection.sender.is_closed() && *expires > Instant::now())
            .map(|(connection, _)| connection)
    }

    pub fn put(&self, connection: Http1) {
        let mut idle = lock(&self.0);
        idle.connections.push_back((connection, Instant::now() + MAX_IDLE));
        if idle.sweeper.as_ref().is_none_or(AbortHandle::is_finished) {
            idle.sweeper = Some(tokio::spawn(sweep(Arc::downgrade(&self.0))).abort_handle());
        }
    }
}

/// Closes connections that have expired, until none is left.
async fn sweep(list: Weak<Mutex<Idle>>) {
    loop {
        tokio::time::sleep(MAX_IDLE).await;
        let Some(list) = list.upgrade() else { return };
        let (mut idle, now) = (lock(&list), Instant::now());
        idle.connections.retain(|(_, expires)| *expires > now);
        if idle.connections.is_empty() {
            idle.sweeper = None;
            return;
        }
    }
}
