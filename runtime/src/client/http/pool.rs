//! Which connection a gRPC or Connect call uses.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use futures_util::future::select_ok;
use http::{Request, Response};

use super::http1::{Http1, IdleList};
use super::http2::Http2;
use super::rotation::{Replicas, Rotation};
use super::{RequestBody, ResponseBody, Sent};
use crate::client::HttpVersion;
use crate::client::dialer::{Attempt, Dialer};
use crate::client::target::Target;
use crate::{Context, Status};

/// How many connections one call tries, if each is closing by the time that it could be used.
const ATTEMPTS: usize = 4;

pub(super) struct Pool {
    rotation: Rotation<Replica>,
    turn: AtomicUsize,
    /// `None` uses the version that TLS negotiates, or else HTTP/1.1.
    version: Option<HttpVersion>,
}

struct Replica {
    target: Arc<Target>,
    /// Holds the one HTTP/2 connection. `None` is a connection that turned out to be HTTP/1.1, and
    /// went to `idle`.
    dialer: Dialer<Option<Arc<Http2>>>,
    idle: IdleList,
}

enum Connection {
    Http1(Http1),
    Http2(Arc<Http2>),
}

impl Pool {
    pub fn new(first: Arc<Target>, others: Vec<Target>, version: Option<HttpVersion>) -> Self {
        let targets = std::iter::once(first).chain(others.into_iter().map(Arc::new));
        let replica = |target| Replica { target, dialer: Dialer::default(), idle: IdleList::default() };
        Self { rotation: Rotation::new(targets, replica), turn: AtomicUsize::new(0), version }
    }

    /// Sends `body`, in a request that `request` makes for each attempt. Its URI is only a path and a query.
    pub async fn send(
        &self,
        cx: &Context,
        mut body: RequestBody,
        request: impl Fn(RequestBody) -> Result<Request<RequestBody>, Status>,
    ) -> Result<Response<ResponseBody>, Status> {
        let replicas = self.rotation.current();
        for _ in 0..ATTEMPTS {
            let (replica, connection) = self.connection(&replicas, cx).await?;
            let sent = match connection {
                Connection::Http1(connection) => {
                    connection.send(&replica.target, &replica.idle, request(body)?).await
                }
                Connection::Http2(connection) => connection.send(&replica.target, request(body)?).await,
            };
            match sent? {
                Sent::Answered(response) => return Ok(response),
                Sent::Returned(unsent) => body = unsent,
            }
        }
        Err(replicas.in_turn[0].target.unreachable(&"it closes each connection as soon as it is made"))
    }

    /// The connection of the next connected replica, or else the first connection that can be made.
    async fn connection<'a>(
        &self,
        replicas: &'a Replicas<Replica>,
        cx: &Context,
    ) -> Result<(&'a Replica, Connection), Status> {
        let (count, mut attempts) = (replicas.in_turn.len(), Vec::new());
        let turn = self.turn.fetch_add(1, Ordering::Relaxed) % count;
        let (earlier, later) = replicas.in_turn.split_at(turn);
        for replica in later.iter().chain(earlier).chain(&replicas.by_name).map(Arc::as_ref) {
            if let Some(connection) = replica.idle.take() {
                return Ok((replica, Connection::Http1(connection)));
            }
            let attempt = replica.attempt(self.version);
            if let Some(Some(connection)) = attempt.connected() {
                // Otherwise this replica would also get the turns of those that are down.
                self.turn.fetch_add(attempts.len(), Ordering::Relaxed);
                return Ok((replica, Connection::Http2(connection)));
            }
            attempts.push(Box::pin(async move { Ok::<_, Status>((replica, attempt.outcome(cx).await?)) }));
        }
        let ((replica, shared), _) = select_ok(attempts).await?;
        let connection = shared.map(Connection::Http2).or_else(|| replica.idle.take().map(Connection::Http1));
        match connection {
            Some(connection) => Ok((replica, connection)),
            // The shared attempt has shown that the server is up, and HTTP/1.1 needs a connection for each call.
            None => Ok((replica, Box::pin(dial(&replica.target, self.version)).await?)),
        }
    }
}

impl Replica {
    fn attempt(&self, version: Option<HttpVersion>) -> Attempt<Option<Arc<Http2>>> {
        let usable = |shared: &Option<Arc<Http2>>| shared.as_ref().is_some_and(|shared| shared.takes_calls());
        self.dialer.attempt(usable, || {
            let (target, idle) = (self.target.clone(), self.idle.clone());
            async move {
                match dial(&target, version).await? {
                    Connection::Http2(connection) => Ok(Some(connection)),
                    Connection::Http1(connection) => {
                        idle.put(connection);
                        Ok(None)
                    }
                }
            }
        })
    }
}

async fn dial(target: &Target, version: Option<HttpVersion>) -> Result<Connection, Status> {
    let alpn: &[&str] = match version {
        None => &["h2", "http/1.1"],
        Some(HttpVersion::Http1) => &["http/1.1"],
        Some(HttpVersion::Http2) => &["h2"],
    };
    let connect = async {
        let connected = target.connect(alpn).await?;
        if connected.http2 || version == Some(HttpVersion::Http2) {
            Http2::handshake(target, connected.io).await.map(Connection::Http2)
        } else {
            Http1::handshake(target, connected.io).await.map(Connection::Http1)
        }
    };
    target.within_connect_timeout(connect).await
}
