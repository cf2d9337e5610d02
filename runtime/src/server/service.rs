use std::convert::Infallible;
use std::fmt;
use std::sync::Arc;
use std::task::{self, Poll};

use bytes::Bytes;
use http::{Request, Response};

use super::dispatcher::Dispatcher;
use crate::Connection;
use crate::call::{BoxError, BoxFuture};
use crate::transport::web::{Body, Peer};

/// Every network transport as one tower service. See [`Server::into_service`](super::Server::into_service).
///
/// A request's extensions become the call's [values](crate::Context::get). A [`Connection`] among them
/// becomes the call's connection; without one, each request counts as a connection of its own.
#[derive(Clone)]
pub struct HttpService(Arc<Dispatcher>);

impl HttpService {
    pub(super) fn new(dispatcher: Dispatcher) -> Self {
        Self(Arc::new(dispatcher))
    }
}

impl<B> tower_service::Service<Request<B>> for HttpService
where
    B: http_body::Body<Data = Bytes> + Send + 'static,
    B::Error: Into<BoxError>,
{
    type Response = Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response<Body>, Infallible>>;

    fn poll_ready(&mut self, _: &mut task::Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let connection = request.extensions().get::<Connection>().cloned().unwrap_or_default();
        let peer = Peer::new(connection, None, None, self.0.budget.clone(), ());
        let (dispatcher, request) = (self.0.clone(), super::discard::discarding(request.map(Body::new)));
        Box::pin(async move { Ok(dispatcher.respond(request, &peer).await) })
    }
}

impl fmt::Debug for HttpService {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HttpService").finish_non_exhaustive()
    }
}
