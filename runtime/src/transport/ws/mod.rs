//! Calls of every shape, many to a WebSocket connection, in frames of JSON.
//!
//! A server has this transport at `/ws` unless it is told otherwise. docs/websocket.md specifies the
//! frames.

mod connection;
mod dispatch;
mod handshake;
mod open;
mod session_io;
mod sessions;

use std::sync::Arc;
use std::time::Duration;

use http::HeaderName;

use super::web::{Mount, Responding};
use super::{Endpoint, Exposure};
use crate::codec::{Codec, Json};
use crate::protocol::ws::{DEFAULT_METADATA_KEYS, DEFAULT_PATH};
use crate::{Routes, SetupError};

/// A window smaller than this would make nearly every message wait for credit.
const MIN_WINDOW: usize = 1 << 10;

/// The settings of the WebSocket transport. It reaches the procedures with `ws.enabled`.
///
/// ```
/// use std::time::Duration;
///
/// use procframe::transport::ws::WebSocket;
///
/// let websocket = WebSocket::default()
///     .at("/rpc")
///     .allow_metadata("x-tenant")
///     .idle_timeout(Duration::from_secs(3600));
/// let server = procframe::server::Server::new().websocket(Some(websocket));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct WebSocket {
    path: String,
    max_sessions: usize,
    max_buffered_bytes: usize,
    keep_alive: Option<Duration>,
    idle_timeout: Duration,
    metadata_keys: Vec<String>,
}

impl Default for WebSocket {
    fn default() -> Self {
        Self {
            path: DEFAULT_PATH.to_owned(),
            max_sessions: 64,
            max_buffered_bytes: 4 << 20,
            keep_alive: None,
            idle_timeout: Duration::from_secs(10 * 60),
            metadata_keys: DEFAULT_METADATA_KEYS.map(String::from).into(),
        }
    }
}

impl WebSocket {
    /// The path to answer at. `/ws` by default.
    pub fn at(mut self, path: impl Into<String>) -> Self {
        self.path = path.into();
        self
    }

    /// How many calls may be open on one connection. 64 by default.
    pub fn max_sessions(mut self, sessions: usize) -> Self {
        self.max_sessions = sessions;
        self
    }

    /// How many bytes of one connection's frames may wait, in each direction. 4 MiB by default.
    ///
    /// When they are spent the server stops reading. Under flow control each call has an equal share
    /// as its window instead.
    pub fn max_buffered_bytes(mut self, bytes: usize) -> Self {
        self.max_buffered_bytes = bytes;
        self
    }

    /// Pings every `interval`, and drops a peer that shows no sign of life before the next ping is due,
    /// or somewhat later if it has much to read first. Zero turns the pings off. The default is the server's own
    /// [`keep_alive`](crate::server::Server::keep_alive).
    pub fn keep_alive(mut self, interval: Duration) -> Self {
        self.keep_alive = Some(interval);
        self
    }

    pub(crate) fn or_keep_alive(mut self, interval: Duration) -> Self {
        self.keep_alive.get_or_insert(interval);
        self
    }

    /// Closes a connection that has had no open call for `timeout`. The default is 10 minutes, and zero
    /// means never.
    pub fn idle_timeout(mut self, timeout: Duration) -> Self {
        self.idle_timeout = timeout;
        self
    }

    /// Lets a call carry `key` in its own metadata, beside `authorization`, `traceparent`, `tracestate`
    /// and `x-request-id`.
    ///
    /// A proxy never sees such metadata, so do not allow a key that you trust a proxy to set or strip.
    pub fn allow_metadata(mut self, key: impl Into<String>) -> Self {
        self.metadata_keys.push(key.into().to_ascii_lowercase());
        self
    }

    #[cfg(all(feature = "cli", feature = "console"))]
    pub(crate) fn metadata_keys(&self) -> &[String] {
        &self.metadata_keys
    }

    /// The credit that a call's requests start with.
    fn window(&self) -> usize {
        self.max_buffered_bytes / self.max_sessions
    }

    fn check(&self) -> Result<(), String> {
        if self.max_sessions == 0 {
            return Err("max_sessions must be at least 1".to_owned());
        }
        if self.window() < MIN_WINDOW {
            return Err(format!(
                "max_buffered_bytes ({}) must be at least {MIN_WINDOW} for each of max_sessions ({})",
                self.max_buffered_bytes, self.max_sessions
            ));
        }
        match self.metadata_keys.iter().find(|key| HeaderName::from_bytes(key.as_bytes()).is_err()) {
            Some(key) => Err(format!("allow_metadata was given {key:?}, which cannot be a metadata key")),
            None => Ok(()),
        }
    }
}

impl Mount for WebSocket {
    fn path(&self) -> &str {
        &self.path
    }

    fn mount(self, routes: &Routes) -> Result<impl Responding, SetupError> {
        self.check().map_err(|error| SetupError::new(format!("WebSocket: {error}")))?;
        let endpoint = Endpoint::new(routes, "ws", Exposure::Ws);
        Ok(handshake::Upgrader(Arc::new(WebSocketState {
            codec: endpoint.json(Json::new()),
            endpoint,
            settings: self,
        })))
    }
}

/// What all connections share.
struct WebSocketState {
    settings: WebSocket,
    endpoint: Endpoint,
    codec: Codec,
}
