//! Load over WebSocket, from this process, which reads every reply.

use std::collections::HashMap;
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use futures_util::{FutureExt, SinkExt, StreamExt};
use tokio::net::TcpStream;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::protocol::WebSocketConfig;

use crate::servers::{Round, TEXT};
use crate::table::Samples;

const CONNECTIONS: usize = 4;
const IN_FLIGHT: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Procframe,
    JsonRpc,
    /// JSON-RPC's request, sent back as it is.
    Echo,
}

#[derive(Clone, Copy)]
pub struct Load {
    /// The messages in each stream; `None` for unary calls.
    pub stream: Option<usize>,
    pub calls: usize,
}

pub async fn connect(address: &str, read_buffer: usize) -> Result<WebSocketStream<TcpStream>> {
    let socket = TcpStream::connect(address).await?;
    socket.set_nodelay(true)?;
    let config = WebSocketConfig::default().read_buffer_size(read_buffer);
    Ok(tokio_tungstenite::client_async_with_config(format!("ws://{address}/ws"), socket, Some(config))
        .await?
        .0)
}

/// The text of `frame` after `key`, up to the end of that value.
fn value<'a>(frame: &'a str, key: &str) -> Option<&'a str> {
    frame.split_once(key)?.1.trim_start_matches('"').split(['"', ',', '}']).next()
}

impl Load {
    pub async fn run(self, address: &str, dialect: Dialect) -> Result<Round> {
        let started = Instant::now();
        let connections = (0..CONNECTIONS).map(async |_| {
            self.calls_on(&mut connect(address, 64 << 10).await?, dialect, self.calls / CONNECTIONS).await
        });
        let latencies = futures_util::future::try_join_all(connections).await?.concat();
        let per_second = latencies.len() as f64 / started.elapsed().as_secs_f64();
        Ok(Round { calls: latencies.len(), per_second, latencies: Samples(latencies) })
    }

    fn frames(self, dialect: Dialect, id: usize) -> Vec<String> {
        let payload = format!(r#"{{"text":"{TEXT}","count":{}}}"#, self.stream.unwrap_or(7));
        let (method, shape) =
            if self.stream.is_some() { ("Feed", "server_stream") } else { ("Echo", "unary") };
        if dialect != Dialect::Procframe {
            return vec![format!(
                r#"{{"jsonrpc":"2.0","id":{id},"method":"{}","params":{payload}}}"#,
                method.to_lowercase()
            )];
        }
        vec![
            format!(
                r#"{{"type":"open","id":"{id}","procedure":"/bench.v1.BenchService/{method}","shape":"{shape}"}}"#
            ),
            format!(r#"{{"type":"message","id":"{id}","payload":{payload}}}"#),
            format!(r#"{{"type":"close","id":"{id}"}}"#),
        ]
    }

    /// Gives each call's latency in microseconds.
    pub async fn calls_on(
        self,
        socket: &mut WebSocketStream<TcpStream>,
        dialect: Dialect,
        calls: usize,
    ) -> Result<Vec<f64>> {
        // When each call began, and how many messages it has had.
        let mut open: Vec<(Instant, usize)> = Vec::new();
        let mut subscriptions = HashMap::<String, usize>::new();
        let mut latencies = Vec::new();
        while latencies.len() < calls {
            while open.len() < calls.min(latencies.len() + IN_FLIGHT) {
                for frame in self.frames(dialect, open.len()) {
                    socket.feed(Message::text(frame)).await?;
                }
                open.push((Instant::now(), 0));
            }
            socket.flush().await?;

            let mut next = socket.next().await.context("the server hung up").map(Some)?;
            while let Some(frame) = next {
                if let Message::Text(frame) = frame? {
                    latencies.extend(self.read(&frame, dialect, &mut open, &mut subscriptions)?);
                }
                next = socket.next().now_or_never().flatten();
            }
        }
        Ok(latencies)
    }

    /// Checks a frame, and gives the latency of the call that it completes.
    fn read(
        self,
        frame: &str,
        dialect: Dialect,
        open: &mut [(Instant, usize)],
        subscriptions: &mut HashMap<String, usize>,
    ) -> Result<Option<f64>> {
        let id = match value(frame, r#""id":"#) {
            Some(id) => id.parse()?,
            None => *value(frame, r#""subscription":"#)
                .and_then(|name| subscriptions.get(name))
                .with_context(|| frame.to_owned())?,
        };
        let ((began, received), expected) = (&mut open[id], self.stream.unwrap_or(1));
        let done = if frame.contains(TEXT) {
            let count: usize = value(frame, r#""count":"#).unwrap_or("0").parse()?;
            ensure!(count == if self.stream.is_some() { *received } else { 7 }, "a wrong message: {frame}");
            *received += 1;
            dialect != Dialect::Procframe && *received == expected
        } else if frame.contains(r#""close""#) && *received == expected {
            true
        } else if let Some(name) = value(frame, r#""result":"#) {
            subscriptions.insert(name.to_owned(), id);
            false
        } else {
            bail!("a wrong frame: {frame}");
        };
        Ok(done.then(|| began.elapsed().as_secs_f64() * 1e6))
    }
}
