//! A handler's typed view of the messages of a call.

use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{self, Poll, ready};

use futures_core::Stream;

use super::{BoxFuture, Conn, Message, Result};

/// Sends the responses of a stream.
///
/// It can be cloned and moved to other tasks. The stream ends when the handler returns, and `send`
/// fails from then on.
pub struct Sender<T> {
    conn: Conn,
    message: PhantomData<fn(T)>,
}

impl<T: prost::Message + Clone + 'static> Sender<T> {
    pub(super) fn new(conn: Conn) -> Self {
        Self { conn, message: PhantomData }
    }

    /// Sends a response, waiting while the caller is behind.
    pub fn send(&self, message: T) -> impl Future<Output = Result<()>> + Send {
        let conn = &self.conn;
        async move {
            if conn.send_direct(&|out| message.encode_raw(out)) {
                return Ok(());
            }
            conn.send(Message::new(conn.context().spec().response_type(), message)).await
        }
    }

    /// Sends the response headers now, not with the first message.
    pub fn send_headers(&self) {
        self.conn.send_headers();
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Self { conn: self.conn.clone(), message: PhantomData }
    }
}

impl<T> fmt::Debug for Sender<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Sender").field(self.conn.context()).finish()
    }
}

/// Yields the requests of a stream. It is also a [`Stream`].
pub struct Receiver<T> {
    conn: Conn,
    /// A `receive` that was begun and not finished. Keeping it keeps the request that it may hold.
    in_flight: Option<BoxFuture<'static, Result<Option<Message>>>>,
    /// The stream has yielded the error that ended the call, which `receive` would return for ever.
    failed: bool,
    message: PhantomData<fn() -> T>,
}

impl<T: 'static> Receiver<T> {
    pub(super) fn new(conn: Conn) -> Self {
        Self { conn, in_flight: None, failed: false, message: PhantomData }
    }

    /// The next request, or `None` once the caller has sent them all.
    ///
    /// It is safe in `select!`: dropping the future loses nothing.
    pub async fn receive(&mut self) -> Result<Option<T>> {
        let received = if self.in_flight.is_some() || self.conn.is_decorated() {
            std::future::poll_fn(|cx| self.poll_receive(cx)).await
        } else {
            self.conn.receive().await
        };
        received?.map(Message::downcast).transpose()
    }

    fn poll_receive(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<Option<Message>>> {
        let future = self.in_flight.get_or_insert_with(|| {
            let conn = self.conn.clone();
            Box::pin(async move { conn.receive().await })
        });
        let received = ready!(future.as_mut().poll(cx));
        self.in_flight = None;
        Poll::Ready(received)
    }
}

impl<T: 'static> Stream for Receiver<T> {
    type Item = Result<T>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Option<Result<T>>> {
        let this = self.get_mut();
        if this.failed {
            return Poll::Ready(None);
        }
        let received = ready!(this.poll_receive(cx));
        this.failed = received.is_err() && this.conn.context().is_cancelled();
        Poll::Ready(received.transpose().map(|message| message?.downcast()))
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Receiver").field(self.conn.context()).finish()
    }
}
