//! A call from a transport's side: begin it, run it, and learn how it ended.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll};
use std::time::{Duration, Instant};

use futures_core::Stream;

use super::clock::sooner;
use super::connection::Registration;
use super::io::{ResponseState, SingleResponder, TypedIo};
use super::memory::Account;
use super::panic::Panic;
use super::state::{Arrival, State};
use super::{BoxFuture, Chain, Conn, Connection, Context, Error, Message, Metadata, Responder, Status};
use crate::support::sync::lock;

/// A call that has not begun: what the transport knows before the first message.
///
/// Every way to run it takes the requests as a stream, which is polled only when the chain asks for a
/// request, so it should decode each one only then. An `Err` from it ends the call with that status.
pub struct Call {
    chain: Arc<Chain>,
    arrival: Arrival,
    deadline: Option<Instant>,
    /// Why the call fails before it has begun.
    refusal: Option<Status>,
}

impl Call {
    pub(crate) fn new(chain: Arc<Chain>) -> Self {
        Self { chain, arrival: Arrival::default(), deadline: None, refusal: None }
    }

    pub(crate) fn spec(&self) -> &'static super::Spec {
        self.chain.spec
    }

    /// The first refusal is kept.
    fn refuse(&mut self, checked: Result<(), Status>) {
        if let Err(status) = checked {
            self.refusal.get_or_insert(status);
        }
    }

    /// Sets the request's metadata. Past the router's limit, the call fails with
    /// `resource_exhausted`.
    #[must_use]
    pub fn metadata(mut self, metadata: Metadata) -> Self {
        self.refuse(self.chain.policy.limits.map_or(Ok(()), |limits| limits.check_metadata(&metadata)));
        self.arrival.metadata = metadata;
        self
    }

    /// Sets the deadline to `timeout` from now, unless an earlier one is set.
    #[must_use]
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.deadline = sooner(self.deadline, timeout);
        self
    }

    /// Sets the request id, if the protocol has one of its own.
    #[must_use]
    pub fn request_id(mut self, id: impl Into<String>) -> Self {
        self.arrival.request_id = Some(id.into());
        self
    }

    /// Says which connection the call came in on.
    #[must_use]
    pub fn connection(mut self, connection: Connection) -> Self {
        self.arrival.connection = Some(connection);
        self
    }

    /// Sets values that the chain reads with [`Context::get`].
    #[must_use]
    pub fn extensions(mut self, extensions: http::Extensions) -> Self {
        self.arrival.extensions = extensions;
        self
    }

    #[cfg(feature = "server")]
    pub(crate) fn direct(mut self, send: super::state::SendDirect) -> Self {
        self.arrival.direct = Some(send);
        self
    }

    /// Runs a call of any shape, giving its responses to `responder`.
    pub fn run<S>(self, requests: S, responder: impl Responder) -> Running<()>
    where
        S: Stream<Item = Result<Message, Status>> + Send + Unpin + 'static,
    {
        self.start(requests, responder, |cx, mut responses| {
            if cx.spec().shape().streams_responses() {
                return Ok(());
            }
            let message = responses.held.take().ok_or_else(|| no_response(cx))?;
            responses.start(&cx.state);
            responses.responder.map_or(Ok(()), |mut responder| responder.send(message))
        })
    }

    /// Runs a call that has one response, and returns the result of `encode` in the outcome.
    ///
    /// `encode` runs inside the chain, as [`Responder::prepare`] does, so the interceptors see it fail.
    pub fn reply<S, E, T>(self, requests: S, encode: E) -> Running<T>
    where
        S: Stream<Item = Result<Message, Status>> + Send + Unpin + 'static,
        E: FnMut(&Message) -> Result<T, Status> + Send + 'static,
        T: Send + 'static,
    {
        self.refuse_stream().start(requests, SingleResponder { encode, encoded: None }, |cx, responses| {
            responses.responder.and_then(|only| only.encoded).ok_or_else(|| no_response(cx))
        })
    }

    /// As [`reply`](Call::reply), for a caller that wants the message itself.
    pub(crate) fn reply_message<S>(self, requests: S) -> Running<Message>
    where
        S: Stream<Item = Result<Message, Status>> + Send + Unpin + 'static,
    {
        let only = SingleResponder { encode: |_: &Message| Ok(()), encoded: None };
        self.refuse_stream()
            .start(requests, only, |cx, responses| responses.held.ok_or_else(|| no_response(cx)))
    }

    fn refuse_stream(mut self) -> Self {
        let spec = self.chain.spec;
        if spec.shape().streams_responses() {
            self.refuse(Err(Status::unimplemented(format!("{} answers with a stream", spec.name()))));
        }
        self
    }

    /// The call's context, and its account in the server's memory budget.
    fn begin(mut self) -> (Context, Option<Account>) {
        self.refuse(self.chain.budget.as_ref().map_or(Ok(()), |budget| budget.admit()));
        let Self { chain, arrival, deadline, refusal } = self;
        let single = !chain.spec.shape().streams_requests();
        let account = chain.budget.clone().map(|budget| Account::new(budget, single));
        let cx = Context::new(State::new(chain, arrival, deadline), deadline);
        refusal.into_iter().for_each(|status| cx.cancel(status));
        (cx, account)
    }

    // Inlined, because each move of `requests` is a copy of hundreds of bytes.
    #[inline(always)]
    fn start<S, R, T>(
        self,
        requests: S,
        responder: R,
        finish: impl FnOnce(&Context, ResponseState<R>) -> Result<T, Status> + Send + 'static,
    ) -> Running<T>
    where
        S: Stream<Item = Result<Message, Status>> + Send + Unpin + 'static,
        R: Responder,
        T: Send + 'static,
    {
        let (handle, account) = self.begin();
        let cx = handle.clone();
        let io = Arc::new(TypedIo::new(requests, account, responder));
        let future = Box::pin(async move {
            let result = cx.state.chain.run(0, Conn::new(cx.clone(), io.clone())).await;
            let unclassified = result.as_ref().is_err_and(|error| error.status().is_none());
            let result = result.map_err(|error| for_caller(&cx, &error)).and_then(|()| cx.state.check());
            cx.state.end();
            let responses = io.close();
            let result = result.and_then(|()| finish(&cx, responses));
            let response = lock(&cx.state.response);
            let (headers, trailers) = (response.headers.clone(), response.trailers.clone());
            Outcome { result, unclassified, headers, trailers }
        });
        Running { cx: handle, future: Some(future), registration: None }
    }
}

impl fmt::Debug for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Call").field(&self.chain.spec.name()).finish()
    }
}

fn no_response(cx: &Context) -> Status {
    for_caller(cx, &"an interceptor returned `Ok` without running the handler or sending a response".into())
}

/// Converts `error` to the status that the caller may see, and logs it if it is unclassified.
fn for_caller(cx: &Context, error: &Error) -> Status {
    let policy = &cx.state.chain.policy;
    if let Some(status) = error.any_status().filter(|status| policy.reveal || !status.is_private()) {
        return status.clone();
    }
    let text = format!("{error:#}");
    if !policy.client {
        let backtrace =
            error.find::<Box<Panic>>().and_then(|panic| panic.backtrace()).map(tracing::field::display);
        // As strings, which subscribers escape: they may hold anything that a caller sent.
        tracing::error!(
            target: "procframe::error",
            procedure = cx.spec().name(),
            request_id = cx.request_id(),
            error = text.as_str(),
            backtrace,
            "unclassified error",
        );
    }
    if policy.reveal { Status::private(text) } else { Status::internal("internal error") }
}

/// How a call ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// Success, or the status to show the caller. Text that the caller may not see is gone from it.
    pub result: Result<T, Status>,
    /// Whether the status stands in for a panic or an error that nothing had classified.
    pub unclassified: bool,
    /// The response headers, whether or not [`Responder::send_headers`] has had them.
    pub headers: Metadata,
    /// The response trailers.
    pub trailers: Metadata,
}

/// A call in progress: a future of its [`Outcome`].
///
/// Dropping it cancels the call. The interceptors still see it end, on a task of their own.
#[must_use = "a call does nothing unless it is polled"]
pub struct Running<T: Send + 'static> {
    cx: Context,
    future: Option<BoxFuture<'static, Outcome<T>>>,
    registration: Option<Registration>,
}

impl<T: Send + 'static> Running<T> {
    /// The call's context, with which to [cancel](Context::cancel) it from elsewhere.
    pub fn context(&self) -> &Context {
        &self.cx
    }

    fn register(&self) -> Option<Registration> {
        self.cx.state.connection.get().map(|connection| connection.register(&self.cx.state))
    }
}

impl<T: Send + 'static> Future for Running<T> {
    type Output = Outcome<T>;

    fn poll(self: Pin<&mut Self>, task: &mut task::Context<'_>) -> Poll<Outcome<T>> {
        let this = self.get_mut();
        let Some(future) = &mut this.future else { return Poll::Pending };
        let poll = future.as_mut().poll(task);
        if poll.is_ready() {
            (this.future, this.registration) = (None, None);
        } else if this.registration.is_none() {
            // Only a call that waits can still be running when its connection ends.
            this.registration = this.register();
        }
        poll
    }
}

impl<T: Send + 'static> Drop for Running<T> {
    fn drop(&mut self) {
        let Some(future) = self.future.take() else { return };
        self.cx.cancel(Status::canceled("the caller went away"));
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            // A draining server waits for the calls that are registered.
            let registration = self.registration.take().or_else(|| self.register());
            runtime.spawn(async move {
                future.await;
                drop(registration);
            });
        }
    }
}

impl<T: Send + 'static> fmt::Debug for Running<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Running").field(&self.cx).finish()
    }
}
