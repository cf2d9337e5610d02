//! Bounded channels for messages between a call and whatever runs beside it.

use std::task::{self, Poll};

use futures_channel::{mpsc, oneshot};
use futures_core::Stream;
use futures_util::{SinkExt as _, StreamExt as _, stream};

use crate::transport::Responder;
use crate::{Conn, Message, Metadata, Result, Status};

/// How many messages may wait in a pipe.
const CAPACITY: usize = 8;

/// A responder whose headers and messages come out of two channels.
pub(crate) struct ChannelResponder {
    headers: Option<oneshot::Sender<Metadata>>,
    messages: mpsc::Sender<Message>,
}

pub(crate) fn responses() -> (ChannelResponder, oneshot::Receiver<Metadata>, mpsc::Receiver<Message>) {
    let (headers, headers_out) = oneshot::channel();
    let (messages, messages_out) = mpsc::channel(CAPACITY);
    (ChannelResponder { headers: Some(headers), messages }, headers_out, messages_out)
}

impl Responder for ChannelResponder {
    fn poll_ready(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<(), Status>> {
        self.messages.poll_ready(cx).map_err(|_| dropped())
    }

    fn send(&mut self, message: Message) -> Result<(), Status> {
        self.messages.start_send(message).map_err(|_| dropped())
    }

    fn send_headers(&mut self, headers: Metadata) {
        // An error means that nobody asked for them.
        let _ = self.headers.take().map(|sender| sender.send(headers));
    }
}

/// The requests of `conn` as a stream that can leave the task, and the future that feeds it.
///
/// The future fails if `conn` does, and otherwise never returns: the server ends a call. If it is dropped
/// early the stream yields an error, so a server never treats a partial request stream as complete.
pub(crate) fn requests(
    conn: &Conn,
) -> (
    impl Future<Output = Result<()>> + Send + '_,
    impl Stream<Item = Result<Message, Status>> + Send + Unpin + 'static,
) {
    let (mut sender, mut receiver) = mpsc::channel(CAPACITY);
    let feed = async move {
        loop {
            let next = conn.receive().await?;
            let last = next.is_none();
            if sender.feed(next).await.is_err() || last {
                return std::future::pending().await;
            }
        }
    };
    let requests = stream::poll_fn(move |cx| {
        receiver
            .poll_next_unpin(cx)
            .map(|next| next.map_or_else(|| Some(Err(dropped())), |next| next.map(Ok)))
    });
    (feed, requests)
}

fn dropped() -> Status {
    Status::canceled("the caller went away")
}
