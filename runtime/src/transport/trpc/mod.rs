//! tRPC v11 over HTTP, for front ends on `@trpc/client`.
//!
//! `pkg.ProbeService/Echo` is `probe.echo`. A unary method is a query if it has no side effects, else a
//! mutation, and a server stream is a subscription. docs/trpc.md has the rest.

mod batch;
mod caching;
mod error;
mod input;
mod names;
mod respond;
mod subscription;

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;
use tokio::sync::Semaphore;

use crate::codec::{Codec, Json};
use crate::transport::web::{Mount, Responding};
use crate::transport::{Endpoint, Exposure};
use crate::{Context, Metadata, Routes, SetupError, Status};

/// The settings of the tRPC transport. It reaches the unary and server-stream procedures with
/// `connect.enabled`.
///
/// ```
/// use std::time::Duration;
///
/// use procframe::server::Server;
/// use procframe::transport::trpc::Trpc;
///
/// let trpc = Trpc::default()
///     .max_duration(Duration::from_secs(600))
///     .format_error(|status, error| error["data"]["hint"] = status.reason().into());
/// let server = Server::new().mount(trpc);
/// ```
#[derive(Clone)]
#[must_use]
pub struct Trpc {
    path: String,
    renames: Vec<(String, String)>,
    max_batch: usize,
    post_queries: bool,
    max_subscriptions: usize,
    ping_interval: Duration,
    max_duration: Duration,
    reconnect_after: Option<Duration>,
    format_error: Option<Arc<FormatError>>,
}

type FormatError = dyn Fn(&Status, &mut Value) + Send + Sync;

impl Default for Trpc {
    fn default() -> Self {
        Self {
            path: "/trpc".to_owned(),
            renames: Vec::new(),
            max_batch: 10,
            post_queries: false,
            max_subscriptions: 1024,
            ping_interval: Duration::from_secs(15),
            max_duration: Duration::MAX,
            reconnect_after: None,
            format_error: None,
        }
    }
}

impl Trpc {
    /// The path to answer below. `/trpc` by default.
    pub fn at(mut self, path: impl Into<String>) -> Self {
        self.path = path.into();
        self
    }

    /// Gives a service (`pkg.Service`) or a method (`pkg.Service/Method`) another tRPC name.
    ///
    /// The generator's option `trpc_rename` must say the same, for the TypeScript types.
    pub fn rename(mut self, name: impl Into<String>, to: impl Into<String>) -> Self {
        self.renames.push((name.into(), to.into()));
        self
    }

    /// How many calls a batch may have. 10 by default; give the client's link the same `maxItems`.
    pub fn max_batch(mut self, calls: usize) -> Self {
        self.max_batch = calls;
        self
    }

    /// Lets queries and subscriptions come by POST too, as a link with `methodOverride` sends them.
    pub fn allow_post_queries(mut self, allow: bool) -> Self {
        self.post_queries = allow;
        self
    }

    /// How many subscriptions may be open at once, from all clients together. 1,024 by default.
    pub fn max_subscriptions(mut self, subscriptions: usize) -> Self {
        self.max_subscriptions = subscriptions;
        self
    }

    /// Sends a ping when a subscription has been quiet for `interval`. 15 seconds by default;
    /// [`Duration::MAX`] means never.
    pub fn ping_interval(mut self, interval: Duration) -> Self {
        self.ping_interval = interval;
        self
    }

    /// Ends a subscription's call after `duration`, whereupon the client reconnects. No limit by
    /// default.
    pub fn max_duration(mut self, duration: Duration) -> Self {
        self.max_duration = duration;
        self
    }

    /// Tells clients to reconnect when they have had no event and no ping for `duration`.
    pub fn reconnect_after_inactivity(mut self, duration: Duration) -> Self {
        self.reconnect_after = Some(duration);
        self
    }

    /// Lets `format` change each error, `{"message", "code", "data": {...}}`, before it is sent.
    ///
    /// The client needs `message` and the number in `code`. `data.httpStatus` sets the HTTP status.
    pub fn format_error(mut self, format: impl Fn(&Status, &mut Value) + Send + Sync + 'static) -> Self {
        self.format_error = Some(Arc::new(format));
        self
    }

    fn check(&self) -> Result<(), String> {
        if self.max_batch == 0 {
            return Err("max_batch must be at least 1".to_owned());
        }
        if [self.ping_interval, self.max_duration].contains(&Duration::ZERO) {
            return Err("ping_interval and max_duration cannot be zero; Duration::MAX means never".to_owned());
        }
        match self.reconnect_after {
            Some(after) if self.ping_interval != Duration::MAX && after <= self.ping_interval => {
                Err(format!(
                    "reconnect_after_inactivity ({after:?}) must be longer than ping_interval ({:?})",
                    self.ping_interval
                ))
            }
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Trpc {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trpc")
            .field("path", &self.path)
            .field("renames", &self.renames)
            .finish_non_exhaustive()
    }
}

impl Mount for Trpc {
    fn path(&self) -> &str {
        &self.path
    }

    fn mount(self, routes: &Routes) -> Result<impl Responding, SetupError> {
        let endpoint = Endpoint::new(routes, "trpc", Exposure::Connect);
        let exposed = self.check().and_then(|()| names::exposed(routes, &endpoint, &self.renames));
        Ok(respond::TrpcService(Arc::new(TrpcState {
            exposed: exposed.map_err(|error| SetupError::new(format!("tRPC: {error}")))?,
            // With the defaults written, the generated types can say that a field is always there.
            codec: endpoint.json(Json::new().ignore_unknown(true).write_defaults(true)),
            subscriptions: Arc::new(Semaphore::new(self.max_subscriptions.min(Semaphore::MAX_PERMITS))),
            settings: self,
        })))
    }
}

/// What all requests share.
struct TrpcState {
    settings: Trpc,
    exposed: BTreeMap<String, names::TrpcProcedure>,
    codec: Codec,
    subscriptions: Arc<Semaphore>,
}

/// The `connectionParams` of a client's link, which an interceptor reads with
/// [`Context::get`](crate::Context::get).
///
/// They travel in the URL, since a browser's `EventSource` cannot set headers.
#[derive(Clone)]
pub struct ConnectionParams(BTreeMap<String, String>);

impl ConnectionParams {
    /// The value of `key`.
    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }
}

/// Shows the keys alone, so that credentials stay out of logs.
impl fmt::Debug for ConnectionParams {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

/// A streamed response may have to begin before a handler has set its last header.
fn warn_of_late_headers(cx: &Context, sent: &Metadata, all: &Metadata) {
    if sent != all {
        tracing::warn!(
            target: "procframe::trpc",
            procedure = cx.spec().name(),
            "response headers were set after the streamed response had begun, and were not sent",
        );
    }
}

fn whole_millis(duration: Duration) -> u64 {
    duration.as_nanos().div_ceil(1_000_000).try_into().unwrap_or(u64::MAX)
}
