//! From a `Conn` to a typed handler, for each of the four shapes.
//!
//! Each function takes a closure that boxes the future of one method of the handler's trait. The box
//! names the future's lifetime, and lets the rest be compiled once for each pair of message types.

use std::sync::Arc;

use super::{BoxFuture, Conn, Context, Message, Receiver, Result, Sender, Status};

/// The end of a chain.
#[derive(Clone)]
pub struct Handler(pub(super) Arc<dyn Handle>);

impl std::fmt::Debug for Handler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Handler")
    }
}

pub(super) trait Handle: Send + Sync {
    fn handle<'a>(&'a self, conn: &'a Conn) -> BoxFuture<'a, Result<()>>;
}

struct HandlerFn<S, F>(S, F);

impl<S: Send + Sync, F> Handle for HandlerFn<S, F>
where
    F: for<'a> Fn(&'a S, &'a Conn) -> BoxFuture<'a, Result<()>> + Send + Sync,
{
    fn handle<'a>(&'a self, conn: &'a Conn) -> BoxFuture<'a, Result<()>> {
        (self.1)(&self.0, conn)
    }
}

impl Handler {
    /// A handler that works on the `Conn` itself, with `state` to borrow from.
    pub(crate) fn new<S: Send + Sync + 'static>(
        state: S,
        handle: impl for<'a> Fn(&'a S, &'a Conn) -> BoxFuture<'a, Result<()>> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(HandlerFn(state, handle)))
    }
}

type Method<H, I, O> = for<'a> fn(&'a H, &'a Context, I) -> BoxFuture<'a, Result<O>>;
type StreamMethod<H, I, O> = for<'a> fn(&'a H, &'a Context, I, Sender<O>) -> BoxFuture<'a, Result<()>>;

/// Adapts a method with one request and one response.
pub fn unary<H, I, O>(handler: &Arc<H>, method: Method<H, I, O>) -> Handler
where
    H: Send + Sync + 'static,
    I: Send + 'static,
    O: prost::Message + Clone + 'static,
{
    Handler::new(handler.clone(), move |handler, conn| {
        Box::pin(async move {
            let request = conn.only_request().await?.downcast()?;
            let response = method(handler, conn.context(), request).await?;
            reply(conn, response).await
        })
    })
}

/// Adapts a method with a stream of requests and one response.
pub fn client_stream<H, I, O>(handler: &Arc<H>, method: Method<H, Receiver<I>, O>) -> Handler
where
    H: Send + Sync + 'static,
    I: 'static,
    O: prost::Message + Clone + 'static,
{
    Handler::new(handler.clone(), move |handler, conn| {
        Box::pin(async move {
            let response = method(handler, conn.context(), Receiver::new(conn.clone())).await?;
            reply(conn, response).await
        })
    })
}

/// Adapts a method with one request and a stream of responses.
pub fn server_stream<H, I, O>(handler: &Arc<H>, method: StreamMethod<H, I, O>) -> Handler
where
    H: Send + Sync + 'static,
    I: Send + 'static,
    O: prost::Message + Clone + 'static,
{
    Handler::new(handler.clone(), move |handler, conn| {
        Box::pin(async move {
            let request = conn.only_request().await?.downcast()?;
            method(handler, conn.context(), request, Sender::new(conn.clone())).await
        })
    })
}

/// Adapts a method with a stream each way.
pub fn bidi<H, I, O>(handler: &Arc<H>, method: StreamMethod<H, Receiver<I>, O>) -> Handler
where
    H: Send + Sync + 'static,
    I: 'static,
    O: prost::Message + Clone + 'static,
{
    Handler::new(handler.clone(), move |handler, conn| {
        method(handler, conn.context(), Receiver::new(conn.clone()), Sender::new(conn.clone()))
    })
}

fn reply<O: prost::Message + Clone + 'static>(conn: &Conn, response: O) -> impl Future<Output = Result<()>> {
    conn.send(Message::new(conn.context().spec().response_type(), response))
}

impl Conn {
    /// Reads to the end of the requests, of which there must be one.
    pub(crate) async fn only_request(&self) -> Result<Message> {
        let mut only = None;
        let found = loop {
            match (self.receive().await?, only.take()) {
                (Some(message), None) => only = Some(message),
                (None, Some(message)) => return Ok(message),
                (Some(_), Some(_)) => break "more than one was sent",
                (None, None) => break "none was sent",
            }
        };
        let chain = &self.context().state.chain;
        let message = format!("{} takes exactly one request, and {found}", chain.spec.name());
        Err(Status::new(chain.policy.cardinality_code, message).into())
    }
}
