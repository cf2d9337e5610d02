//! The bounded channel between a call's requests and whatever runs beside it.

use futures_channel::mpsc;
use futures_core::Stream;
use futures_util::{SinkExt as _, StreamExt as _, stream};

use crate::{Conn, Message, Result, Status};

/// How many messages may wait in a pipe.
const CAPACITY: usize = 8;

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

pub(super) fn dropped() -> Status {
    Status::canceled("the caller went away")
}
