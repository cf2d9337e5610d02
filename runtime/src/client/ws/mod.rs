//! Takes a client's call to a server over WebSocket.

mod dial;
mod driver;
mod handle;
mod pool;
mod unread;

use std::collections::BTreeMap;

use tokio::sync::mpsc;

use self::handle::{ClientSession, Event};
use self::pool::{MetadataLocation, Pool};
use super::response_rules::{bad_response, check_count};
use super::target::Target;
use crate::call::Handler;
use crate::codec::{Codec, Json};
use crate::protocol::headers::is_reserved;
use crate::protocol::ws::DEFAULT_WINDOW;
use crate::protocol::ws::write::{Messages, Text};
use crate::{Conn, Context, Metadata, Result, Status};

/// How many connections one call tries, if each is closing by the time that it could be used.
const ATTEMPTS: usize = 3;

struct Client {
    pool: Pool,
    codec: Codec,
}

pub(super) fn forward(target: Target) -> Handler {
    let json = target.settings.json.unwrap_or(Json::new().ignore_unknown(true));
    let client = Client { codec: Codec::json(json, target.settings.limits), pool: Pool::new(target) };
    Handler::new(client, |client, conn| Box::pin(client.call(conn)))
}

impl Client {
    async fn call(&self, conn: &Conn) -> Result<()> {
        let (session, events) = self.open(conn.context()).await?;
        tokio::select! {
            Err(error) = self.send(conn, &session) => Err(error),
            ended = self.receive(conn, &session, events) => ended,
        }
    }

    async fn open(&self, cx: &Context) -> Result<(ClientSession, mpsc::UnboundedReceiver<Event>), Status> {
        for _ in 0..ATTEMPTS {
            let (connection, location) = self.pool.connection(cx).await?;
            let metadata =
                if location == MetadataLocation::Frame { as_object(cx.metadata())? } else { BTreeMap::new() };
            let flow_control = connection.hello.is_some();
            let opened = connection.open(|open| {
                let mut open =
                    open.with("procedure", cx.spec().name()).with("shape", cx.spec().shape().as_str());
                if let Some(left) = cx.remaining() {
                    open = open.with("timeout_ms", left.as_nanos().div_ceil(1_000_000));
                }
                if !metadata.is_empty() {
                    open = open.with("metadata", &metadata);
                }
                if flow_control {
                    open = open.with("max_message_bytes", self.codec.limits().max_receive_bytes());
                }
                open
            });
            if let Some(opened) = opened.await {
                return Ok(opened);
            }
        }
        Err(self.pool.target.unreachable(&"it closes each connection as soon as it is made"))
    }

    async fn send(&self, conn: &Conn, session: &ClientSession) -> Result<()> {
        let limit = session.connection.hello.map_or(usize::MAX, |hello| hello.max_message_bytes);
        let mut messages = Messages::new(&session.id, self.codec);
        while let Some(message) = conn.receive().await? {
            let frame = messages.frame(&message, "server", limit)?.to_vec();
            messages.release();
            drop(message);
            session.send(frame).await?;
        }
        session.post(Text::of("close", &session.id));
        Ok(())
    }

    async fn receive(
        &self,
        conn: &Conn,
        session: &ClientSession,
        mut events: mpsc::UnboundedReceiver<Event>,
    ) -> Result<()> {
        let (cx, spec) = (conn.context(), conn.context().spec());
        // What an earlier attempt left.
        cx.replace_headers(Metadata::new());
        cx.replace_trailers(Metadata::new());
        let (mut count, mut uncredited) = (0, 0);
        while let Some(event) = events.recv().await {
            match event {
                Event::Headers(headers, _held) => {
                    cx.replace_headers(headers.map_err(bad_response)?);
                    conn.send_headers();
                }
                Event::Message(payload, held) => {
                    count += 1;
                    check_count(spec, count)?;
                    conn.send(self.codec.decode(spec.response_type(), payload).map_err(bad_response)?)
                        .await?;
                    uncredited += held.bytes;
                    if session.connection.hello.is_some() && uncredited >= DEFAULT_WINDOW / 2 {
                        session.post(
                            Text::of("credit", &session.id).with("bytes", std::mem::take(&mut uncredited)),
                        );
                    }
                }
                Event::End(result, trailers) => {
                    cx.replace_trailers(trailers);
                    return Ok(result.and_then(|()| check_count(spec, count))?);
                }
            }
        }
        Err(Status::unavailable("the connection was lost").into())
    }
}

fn as_object(metadata: &Metadata) -> Result<BTreeMap<&str, Vec<&str>>, Status> {
    let mut object = BTreeMap::<_, Vec<_>>::new();
    for (name, value) in metadata.as_headers().iter().filter(|(name, _)| !is_reserved(name.as_str())) {
        let not_text =
            |_| Status::invalid_argument(format!("the value of metadata key \"{name}\" is not UTF-8"));
        object
            .entry(name.as_str())
            .or_default()
            .push(std::str::from_utf8(value.as_bytes()).map_err(not_text)?);
    }
    Ok(object)
}
