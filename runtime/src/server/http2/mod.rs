//! An HTTP/2 connection, on h2.
//!
//! hyper's HTTP/2 server is not used, because it lets the peer send more as soon as a frame is taken from
//! h2. Small frames then have to wait inside h2, which closes a connection that has too many of them.

mod keep_alive;
mod request_body;
mod response;

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use bytes::Bytes;
use h2::RecvStream;
use h2::server::SendResponse;
use http::{Method, Request};

use self::keep_alive::KeepAlive;
use super::socket::Socket;
use crate::call::BoxError;
use crate::call::memory::Budget;
use crate::transport::web::{Answer, Body};
use crate::{Limits, protocol};

/// What answers a connection's requests.
pub(super) trait RequestHandler: Send + Sync + 'static {
    fn answer(&self, request: Request<Body>) -> Answer<'_>;

    fn budget(&self) -> &Arc<Budget>;
}

pub(super) struct Http2 {
    builder: h2::server::Builder,
    keep_alive: Duration,
}

impl Http2 {
    pub fn new(max_streams: u32, keep_alive: Duration, limits: &Limits) -> Self {
        let mut builder = h2::server::Builder::new();
        builder
            .max_concurrent_streams(max_streams)
            // The default, 20, drops a client that cancels a few dozen calls at once.
            .max_pending_accept_reset_streams(max_streams.max(1024) as usize)
            .max_header_list_size(protocol::header_cap(limits))
            .initial_window_size(protocol::STREAM_WINDOW)
            .initial_connection_window_size(protocol::connection_window(max_streams))
            // Small frames wait in h2 only until their stream's task runs, but a fast peer can send a whole
            // window of them in that time.
            .data_frame_budget(1 << 30);
        Self { builder, keep_alive }
    }

    /// Serves until the connection ends. Once `draining` returns, the peer is told to start nothing new.
    pub async fn serve(
        &self,
        socket: Socket,
        service: Arc<impl RequestHandler>,
        draining: impl Future<Output = ()> + Unpin,
    ) -> Result<(), BoxError> {
        let mut connection = self.builder.handshake::<_, Bytes>(socket.clone()).await?;
        let mut keep_alive = KeepAlive::new(self.keep_alive, connection.ping_pong());
        let (mut draining, mut arrived) = (Some(draining), 0);

        poll_fn(|cx| {
            // The first response wakes this task, and tokio would run it next, ahead of the other calls.
            // Waking itself puts it behind them, so that the responses leave together.
            if std::mem::take(&mut arrived) > 1 {
                cx.waker().wake_by_ref();
                return Poll::Pending;
            }
            if draining.take_if(|draining| Pin::new(draining).poll(cx).is_ready()).is_some() {
                connection.graceful_shutdown();
            }
            let ended = loop {
                match connection.poll_accept(cx)? {
                    Poll::Ready(Some((request, reply))) => {
                        arrived += 1;
                        // Boxed, because tokio copies a future ten times.
                        tokio::spawn(Box::pin(serve_stream(service.clone(), request, reply)));
                    }
                    Poll::Ready(None) => break Poll::Ready(Ok(())),
                    Poll::Pending => break Poll::Pending,
                }
            };
            socket.send(cx)?;
            if let Some(keep_alive) = &mut keep_alive {
                keep_alive.poll(cx, &socket)?;
            }
            ended
        })
        .await
    }
}

async fn serve_stream(
    service: Arc<impl RequestHandler>,
    request: Request<RecvStream>,
    mut reply: SendResponse<Bytes>,
) {
    let is_head = request.method() == Method::HEAD;
    let (mut answer, mut reader) = begin(&*service, request);

    let mut responding = pin!(async move {
        let begun = poll_fn(|cx| match answer.as_mut().poll(cx) {
            Poll::Ready(response) => Poll::Ready(response::send_head(response, &mut reply, is_head)),
            Poll::Pending => reply.poll_reset(cx).map(|_| Ok(None)),
        });
        let begun = begun.await;
        // A long stream must not keep the memory of the future that started it.
        drop(answer);
        let sent = match begun {
            Ok(Some((body, stream))) => response::send_body(body, stream).await,
            ended => ended.map(drop),
        };
        if let Err(error) = sent {
            tracing::debug!(target: "procframe::server", %error, "a response was cut short");
        }
    });
    poll_fn(|cx| {
        reader.take_if(|reader| reader.poll(cx).is_ready());
        responding.as_mut().poll(cx)
    })
    .await;

    // A tower service may go on reading after it has answered.
    if let Some(reader) = reader {
        poll_fn(|cx| reader.poll(cx)).await;
    }
}

fn begin(
    service: &impl RequestHandler,
    request: Request<RecvStream>,
) -> (Answer<'_>, Option<request_body::Reader>) {
    let (head, frames) = request.into_parts();
    let (body, reader) = request_body::new(frames, &head.headers, service.budget());
    let request = Request::from_parts(head, body);
    (service.answer(if reader.is_some() { super::discard::discarding(request) } else { request }), reader)
}
