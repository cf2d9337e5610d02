//! The transport's end of a `Conn`.

use std::pin::Pin;
use std::sync::Mutex;
use std::task::{self, Poll, ready};

use futures_core::Stream;

use super::memory::{self, Account};
use super::state::State;
use super::{Message, Metadata, Status};
use crate::support::sync::lock;

/// Where a transport takes a call's responses.
///
/// The kernel calls one method at a time, and drops the responder before the call's
/// [`Outcome`](super::Outcome) is ready. An error from any method ends the call with that status.
pub trait Responder: Send + 'static {
    /// Waits for room for a message. This is the back-pressure that a handler's `send` feels.
    fn poll_ready(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<(), Status>>;

    /// Sees the only response of a call as soon as the chain sends it, long before `send` takes it.
    ///
    /// This is the place to encode it, so that the interceptors learn of a failure. It is called again if one
    /// of them replaces the response.
    fn prepare(&mut self, message: &Message) -> Result<(), Status> {
        let _ = message;
        Ok(())
    }

    /// Takes a response.
    ///
    /// In a stream `poll_ready` comes first. The only response of a call comes once the chain has
    /// returned, and is the last that `prepare` saw.
    fn send(&mut self, message: Message) -> Result<(), Status>;

    /// Takes the response headers: at most once, and before any message.
    ///
    /// A call that ends without a message may have its headers in the outcome alone.
    fn send_headers(&mut self, headers: Metadata) {
        let _ = headers;
    }
}

/// The responder of a call whose only response is returned in its outcome.
pub(super) struct SingleResponder<E, T> {
    pub encode: E,
    pub encoded: Option<T>,
}

impl<E, T> Responder for SingleResponder<E, T>
where
    E: FnMut(&Message) -> Result<T, Status> + Send + 'static,
    T: Send + 'static,
{
    fn poll_ready(&mut self, _: &mut task::Context<'_>) -> Poll<Result<(), Status>> {
        Poll::Ready(Ok(()))
    }

    fn prepare(&mut self, message: &Message) -> Result<(), Status> {
        self.encoded = Some((self.encode)(message)?);
        Ok(())
    }

    fn send(&mut self, _: Message) -> Result<(), Status> {
        Ok(())
    }
}

/// A `TypedIo` with its types erased. A failure is reported by cancelling the call, so that no handler can
/// mistake a broken stream for a complete one.
pub(super) trait CallIo: Send + Sync {
    fn poll_receive(
        &self,
        state: &State,
        cx: &mut task::Context<'_>,
    ) -> Poll<Result<Option<Message>, Status>>;

    /// Takes `message` out of its slot when it is ready.
    fn poll_send(
        &self,
        state: &State,
        cx: &mut task::Context<'_>,
        message: &mut Option<Message>,
    ) -> Poll<Result<(), Status>>;

    fn send_headers(&self, state: &State);
}

pub(super) struct TypedIo<S, R> {
    requests: Mutex<Requests<S>>,
    responses: Mutex<ResponseState<R>>,
}

struct Requests<S> {
    stream: Option<S>,
    account: Option<Account>,
}

pub(super) struct ResponseState<R> {
    pub responder: Option<R>,
    /// The only response of a call, held until the chain returns. A later one replaces it, so that an
    /// interceptor can run the rest of the chain again.
    pub held: Option<Message>,
    started: bool,
}

impl<S, R> TypedIo<S, R> {
    #[inline(always)]
    pub fn new(requests: S, account: Option<Account>, responder: R) -> Self {
        let responses = ResponseState { responder: Some(responder), held: None, started: false };
        Self {
            requests: Mutex::new(Requests { stream: Some(requests), account }),
            responses: Mutex::new(responses),
        }
    }

    /// Takes the transport's parts back from whatever still holds a `Conn`.
    pub fn close(&self) -> ResponseState<R> {
        let mut requests = lock(&self.requests);
        requests.stream = None;
        requests.account = None;
        drop(requests);
        std::mem::replace(
            &mut lock(&self.responses),
            ResponseState { responder: None, held: None, started: true },
        )
    }
}

impl<R: Responder> ResponseState<R> {
    fn hold(&mut self, state: &State, message: Option<Message>) -> Result<(), Status> {
        let responder = self.responder.as_mut().ok_or_else(|| state.reason())?;
        self.held = message;
        self.held.as_ref().map_or(Ok(()), |message| responder.prepare(message))
    }

    pub fn start(&mut self, state: &State) {
        if let (false, Some(responder)) = (self.started, &mut self.responder) {
            self.started = true;
            if let Some(headers) = state.headers_to_send() {
                responder.send_headers(headers);
            }
        }
    }
}

impl<S, R> CallIo for TypedIo<S, R>
where
    S: Stream<Item = Result<Message, Status>> + Send + Unpin,
    R: Responder,
{
    fn poll_receive(
        &self,
        state: &State,
        cx: &mut task::Context<'_>,
    ) -> Poll<Result<Option<Message>, Status>> {
        let Requests { stream, account } = &mut *lock(&self.requests);
        let Some(open) = stream else { return Poll::Ready(state.check().map(|()| None)) };
        let next = ready!(memory::charging(account, || Pin::new(open).poll_next(cx)))
            .transpose()
            .inspect_err(|status| state.cancel(status.clone()));
        account.iter_mut().for_each(Account::request_read);
        if !matches!(next, Ok(Some(_))) {
            *stream = None;
        }
        Poll::Ready(next)
    }

    fn poll_send(
        &self,
        state: &State,
        cx: &mut task::Context<'_>,
        message: &mut Option<Message>,
    ) -> Poll<Result<(), Status>> {
        let mut responses = lock(&self.responses);
        if !state.chain.spec.shape().streams_responses() {
            let held = responses.hold(state, message.take());
            return Poll::Ready(held.inspect_err(|status| state.cancel(status.clone())));
        }
        if !responses.started {
            responses.start(state);
        }
        let Some(responder) = &mut responses.responder else { return Poll::Ready(Err(state.reason())) };
        let sent = ready!(responder.poll_ready(cx))
            .and_then(|()| message.take().map_or(Ok(()), |m| responder.send(m)));
        Poll::Ready(sent.inspect_err(|status| state.cancel(status.clone())))
    }

    fn send_headers(&self, state: &State) {
        if state.chain.spec.shape().streams_responses() {
            lock(&self.responses).start(state);
        }
    }
}
