//! gRPC, on tonic's channel. tonic connects and balances; the framing is ours.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::{Arc, Mutex, OnceLock};
use std::task::Poll;

use http::header::{HeaderValue, TE};
use http::{Request, Response, StatusCode};
use http_body::Body as _;
use http_body_util::{BodyExt as _, StreamBody};
use tonic::transport::{Channel, Endpoint};
use tower_service::Service as _;

use super::{Dialect, Exchange, RequestBody, ResponseBody, failure};
use crate::call::{BoxError, Handler};
use crate::client::causes::{chain, root_cause};
use crate::client::target::Target;
use crate::sync::lock;
use crate::wire::{self, grpc, status};
use crate::{Conn, Result, SetupError, Status};

static DIALECT: Dialect = Dialect {
    content_types: ["application/grpc", "application/grpc+json"],
    encoding: &grpc::ENCODING,
    accept_encoding: &grpc::ACCEPT_ENCODING,
    timeout: &grpc::TIMEOUT,
    format_timeout: grpc::format_timeout,
};

/// tonic's balancer panics past this.
const MAX_REPLICAS: usize = 1024;

struct Client {
    target: Target,
    endpoints: Vec<Endpoint>,
    /// Made at the first call, since that needs a runtime.
    channel: OnceLock<Channel>,
}

pub(in crate::client) fn forward(target: Target, replicas: &[Target]) -> Result<Handler, SetupError> {
    if replicas.len() >= MAX_REPLICAS {
        return Err(SetupError::new(format!("a channel takes at most {MAX_REPLICAS} replicas")));
    }
    let endpoints = std::iter::once(&target).chain(replicas).map(|target| {
        endpoint(target).map_err(|error| {
            SetupError::new(format!("no channel to {}: {}", target.authority, root_cause(&*error)))
        })
    });
    let client = Client { endpoints: endpoints.collect::<Result<_, _>>()?, target, channel: OnceLock::new() };
    Ok(Handler::new(client, |client, conn| Box::pin(client.call(conn))))
}

fn endpoint(target: &Target) -> Result<Endpoint, BoxError> {
    let settings = &target.settings;
    let mut endpoint = Endpoint::from_shared(target.http_origin())?;
    #[cfg(unix)]
    if let Some(path) = &settings.unix_socket {
        if target.secure {
            return Err("gRPC has no TLS over a Unix socket".into());
        }
        endpoint =
            Endpoint::from_shared(format!("unix:{}", path.display()))?.origin(target.http_origin().parse()?);
    }
    #[cfg(feature = "tls")]
    if target.secure {
        let tls = settings.tls.clone().unwrap_or_default().tonic(target.host());
        endpoint = endpoint.tls_config(tls.timeout(settings.connect_timeout))?;
    }
    if let Some(interval) = settings.keep_alive {
        endpoint = endpoint.http2_keep_alive_interval(interval).keep_alive_timeout(interval);
    }
    Ok(endpoint
        .connect_timeout(settings.connect_timeout)
        .initial_stream_window_size(wire::STREAM_WINDOW)
        .initial_connection_window_size(wire::connection_window(wire::CLIENT_STREAMS))
        .http2_max_header_list_size(wire::header_cap(&settings.limits)))
}

impl Client {
    async fn call(&self, conn: &Conn) -> Result<()> {
        let exchange = Exchange { target: &self.target, dialect: &DIALECT, conn };
        let ended = exchange.with_enveloped_requests(|mut request, sending| async {
            request.headers_mut().insert(TE, HeaderValue::from_static("trailers"));
            read(&exchange, self.send(request).await?.map(|body| sending.outlive(body))).await
        });
        failure::or_deadline(conn.context(), ended.await)
    }

    /// The balancer also offers replicas that it has just failed to reach, so a request that met one, and
    /// was therefore not sent, goes round again.
    async fn send(&self, request: Request<RequestBody>) -> Result<Response<ResponseBody>, Status> {
        if self.endpoints.len() == 1 {
            return self.send_once(request).await.map_err(|error| self.explain(error));
        }
        let (head, body) = request.into_parts();
        let unsent = Arc::new(Mutex::new(Some(body)));
        let mut tries = 8 * self.endpoints.len();
        loop {
            tries -= 1;
            match self.send_once(Request::from_parts(head.clone(), claim_on_first_poll(unsent.clone()))).await
            {
                Err(error) if tries > 0 && is_connect(&error) && lock(&unsent).is_some() => {}
                sent => return sent.map_err(|error| self.explain(error)),
            }
        }
    }

    async fn send_once(&self, request: Request<RequestBody>) -> Result<Response<ResponseBody>, BoxError> {
        let channel = self.channel.get_or_init(|| match self.endpoints.as_slice() {
            [only] => only.connect_lazy(),
            all => Channel::balance_list(all.iter().cloned()),
        });
        let mut channel = channel.clone();
        poll_fn(|cx| channel.poll_ready(cx)).await?;
        Ok(channel.call(request).await?.map(|body| body.map_err(BoxError::from).boxed_unsync()))
    }

    fn explain(&self, error: BoxError) -> Status {
        if is_connect(&error) {
            self.target.unreachable(&root_cause(&*error))
        } else {
            failure::unanswered(error, &self.target.authority)
        }
    }
}

fn is_connect(error: &BoxError) -> bool {
    chain(&**error).any(|error| error.is::<tonic::ConnectError>())
}

fn claim_on_first_poll(unsent: Arc<Mutex<Option<RequestBody>>>) -> RequestBody {
    let mut claimed = None;
    RequestBody::new(StreamBody::new(futures_util::stream::poll_fn(move |cx| {
        claimed = claimed.take().or_else(|| lock(&unsent).take());
        claimed.as_mut().map_or(Poll::Ready(None), |body| Pin::new(body).poll_frame(cx))
    })))
}

async fn read(exchange: &Exchange<'_>, response: Response<ResponseBody>) -> Result<()> {
    let (cx, (head, body)) = (exchange.conn.context(), response.into_parts());
    // A status among the headers is the whole answer, unless something follows after all.
    let early =
        grpc::read_trailers(&head.headers).filter(|ended| ended.is_err() || head.status == StatusCode::OK);
    if early.is_none() {
        if head.status != StatusCode::OK {
            cx.replace_headers(exchange.metadata(&head.headers)?);
            return Err(status::of_http(head.status).into());
        }
        exchange.check_content_type(&head.headers, "application/grpc")?;
    }
    let (metadata, decoder) = (exchange.metadata(&head.headers)?, exchange.decoder(&head.headers)?);
    cx.replace_headers(metadata.clone());
    cx.replace_trailers(crate::Metadata::new());
    if early.is_none() {
        exchange.conn.send_headers();
    }

    let relayed = exchange.relay(decoder, body, 0).await?;
    let ended = match &relayed.trailers {
        Some(trailers) => {
            cx.replace_trailers(exchange.metadata(trailers)?);
            grpc::read_trailers(trailers)
        }
        None if relayed.count == 0 && early.is_some() => {
            cx.replace_headers(crate::Metadata::new());
            cx.replace_trailers(metadata);
            early
        }
        None => None,
    };
    ended.ok_or_else(|| Status::internal("the response ended without a grpc-status"))??;
    Ok(exchange.check_count(relayed.count)?)
}
