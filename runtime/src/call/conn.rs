use std::fmt;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use super::clock::sooner;
use super::io::CallIo;
use super::state::Encode;
use super::{BoxFuture, Context, Message, Metadata, Result};

/// One call, as an interceptor sees it: a [`Context`], requests to receive and responses to send.
///
/// It is the same for every shape and transport, and in a client too: `receive` always yields
/// requests, and `send` always takes responses.
#[derive(Clone)]
pub struct Conn {
    cx: Context,
    layer: Layer,
}

#[derive(Clone)]
enum Layer {
    Transport(Arc<dyn CallIo>),
    Filter(Arc<Wrapped<dyn Filter>>),
    Decorator(Arc<Wrapped<dyn AnyDecorator>>),
}

/// What a response has to wait for.
enum Sink<'a> {
    Transport(&'a dyn CallIo),
    Decorator(&'a Wrapped<dyn AnyDecorator>),
}

struct Wrapped<T: ?Sized> {
    inner: Conn,
    wrapper: T,
}

/// Looks at, edits or refuses each message of a call, without waiting and without allocating.
///
/// An error goes to whoever called `receive` or `send`. To wait, or to add and drop messages, use a
/// [`Decorator`].
pub trait Filter: Send + Sync + 'static {
    /// Sees each request on its way in.
    fn on_receive(&self, cx: &Context, message: &mut Message) -> Result<()> {
        let _ = (cx, message);
        Ok(())
    }

    /// Sees each response on its way out.
    fn on_send(&self, cx: &Context, message: &mut Message) -> Result<()> {
        let _ = (cx, message);
        Ok(())
    }
}

/// Replaces a call's `receive` and `send`. Both pass through unless they are overridden.
pub trait Decorator: Send + Sync + 'static {
    /// Yields the next request, or `None` after the last.
    fn receive(&self, inner: &Conn) -> impl Future<Output = Result<Option<Message>>> + Send {
        inner.receive()
    }

    /// Sends a response.
    fn send(&self, inner: &Conn, message: Message) -> impl Future<Output = Result<()>> + Send {
        inner.send(message)
    }
}

trait AnyDecorator: Send + Sync {
    fn receive<'a>(&'a self, inner: &'a Conn) -> BoxFuture<'a, Result<Option<Message>>>;
    fn send<'a>(&'a self, inner: &'a Conn, message: Message) -> BoxFuture<'a, Result<()>>;
}

impl<D: Decorator> AnyDecorator for D {
    fn receive<'a>(&'a self, inner: &'a Conn) -> BoxFuture<'a, Result<Option<Message>>> {
        Box::pin(Decorator::receive(self, inner))
    }

    fn send<'a>(&'a self, inner: &'a Conn, message: Message) -> BoxFuture<'a, Result<()>> {
        Box::pin(Decorator::send(self, inner, message))
    }
}

impl Conn {
    pub(super) fn new(cx: Context, io: Arc<dyn CallIo>) -> Self {
        Self { cx, layer: Layer::Transport(io) }
    }

    /// Everything about the call but its messages.
    pub fn context(&self) -> &Context {
        &self.cx
    }

    /// The next request, or `None` after the last. A request is decoded only now.
    ///
    /// Dropping the future loses a request only if a [`Decorator`] was holding one.
    pub async fn receive(&self) -> Result<Option<Message>> {
        let mut source = self;
        let mut received = loop {
            match &source.layer {
                Layer::Filter(filtered) => source = &filtered.inner,
                Layer::Decorator(decorated) => break decorated.wrapper.receive(&decorated.inner).await?,
                Layer::Transport(io) => {
                    let state = &self.cx.state;
                    if self.cx.spec().shape().streams_requests() && state.should_yield() {
                        tokio::task::yield_now().await;
                    }
                    let poll = |cx: &mut std::task::Context<'_>| io.poll_receive(state, cx);
                    break match state.io_now(poll) {
                        Some(received) => received?,
                        None => state.io_later(poll).await??,
                    };
                }
            }
        };
        if let Some(message) = &mut received {
            self.filter_received(message)?;
        }
        Ok(received)
    }

    fn filter_received(&self, message: &mut Message) -> Result<()> {
        let Layer::Filter(filtered) = &self.layer else {
            return self.cx.spec().request_type().check(message);
        };
        filtered.inner.filter_received(message)?;
        filtered.wrapper.on_receive(&filtered.inner.cx, message)
    }

    /// Sends a response, waiting while the caller is behind.
    ///
    /// The response of a call that has only one is held until the whole chain has returned.
    pub async fn send(&self, message: Message) -> Result<()> {
        let mut slot = Some(message);
        match (self.send_now(&mut slot)?, slot) {
            (_, None) => Ok(()),
            (Sink::Decorator(decorated), Some(message)) => {
                decorated.wrapper.send(&decorated.inner, message).await
            }
            // Boxed, so that the usual send does not set up the state of a wait.
            (Sink::Transport(io), Some(message)) => Box::pin(self.send_later(io, message)).await,
        }
    }

    /// Sends a response without making a `Message` of it, if nothing needs one and the transport has room.
    #[inline]
    pub(super) fn send_direct(&self, encode: Encode<'_>) -> bool {
        let state = &self.cx.state;
        let direct = state.direct.as_ref().filter(|_| !self.is_wrapped());
        direct.is_some_and(|direct| state.io_now(|_| Poll::Ready(direct(encode))) == Some(true))
    }

    /// Runs the filters, and takes the message out of `slot` if the transport has room. Otherwise the caller
    /// sends it to the returned sink.
    #[inline]
    fn send_now(&self, slot: &mut Option<Message>) -> Result<Sink<'_>> {
        let mut target = self;
        let io = loop {
            match &target.layer {
                Layer::Filter(filtered) => {
                    let Wrapped { inner, wrapper } = &**filtered;
                    slot.iter_mut().try_for_each(|message| wrapper.on_send(&inner.cx, message))?;
                    target = inner;
                }
                Layer::Decorator(decorated) => return Ok(Sink::Decorator(decorated)),
                Layer::Transport(io) => break &**io,
            }
        };
        slot.iter().try_for_each(|message| self.cx.spec().response_type().check(message))?;
        let state = &self.cx.state;
        state.io_now(|cx| io.poll_send(state, cx, slot)).transpose()?;
        Ok(Sink::Transport(io))
    }

    async fn send_later(&self, io: &dyn CallIo, message: Message) -> Result<()> {
        let (state, mut slot) = (&self.cx.state, Some(message));
        Ok(state.io_later(|cx| io.poll_send(state, cx, &mut slot)).await??)
    }

    /// Sends the response headers of a stream now, not with its first message.
    ///
    /// The headers of a call with one response always travel with that response.
    pub fn send_headers(&self) {
        match &self.layer {
            Layer::Transport(io) => io.send_headers(&self.cx.state),
            Layer::Filter(filtered) => filtered.inner.send_headers(),
            Layer::Decorator(decorated) => decorated.inner.send_headers(),
        }
    }

    /// Passes every message through `filter`.
    #[must_use]
    pub fn filter(self, filter: impl Filter) -> Conn {
        Conn { cx: self.cx.clone(), layer: Layer::Filter(Arc::new(Wrapped { inner: self, wrapper: filter })) }
    }

    /// Puts `decorator` in charge of `receive` and `send`.
    #[must_use]
    pub fn decorate(self, decorator: impl Decorator) -> Conn {
        Conn {
            cx: self.cx.clone(),
            layer: Layer::Decorator(Arc::new(Wrapped { inner: self, wrapper: decorator })),
        }
    }

    /// Adds a value that the rest of the chain reads with [`Context::get`].
    #[must_use]
    pub fn with_value<T: Send + Sync + 'static>(mut self, value: T) -> Conn {
        self.cx.push(value);
        self
    }

    /// Replaces the request's metadata for the rest of the chain; in a client, for the server too.
    #[must_use]
    pub fn with_metadata(mut self, metadata: Metadata) -> Conn {
        self.cx.push_metadata(metadata);
        self
    }

    /// Gives the rest of the chain at most `timeout` from now. An earlier deadline stays.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Conn {
        self.cx.deadline = sooner(self.cx.deadline, timeout);
        self
    }

    /// Whether a filter or a decorator sees the messages.
    pub(crate) fn is_wrapped(&self) -> bool {
        !matches!(self.layer, Layer::Transport(_))
    }

    /// Whether a dropped `receive` could lose a request.
    pub(super) fn is_decorated(&self) -> bool {
        match &self.layer {
            Layer::Transport(_) => false,
            Layer::Filter(filtered) => filtered.inner.is_decorated(),
            Layer::Decorator(_) => true,
        }
    }
}

impl fmt::Debug for Conn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Conn").field(&self.cx).finish()
    }
}
