//! The client's side of gRPC.

use std::sync::Arc;

use http::header::TE;
use http::{Response, StatusCode};

use super::pool::Pool;
use super::{ClientRequest, ProtocolSpec, ResponseBody, failure};
use crate::call::Handler;
use crate::client::HttpVersion;
use crate::client::target::Target;
use crate::protocol::{grpc, status};
use crate::{Conn, Result, Status};

static PROTOCOL: ProtocolSpec = ProtocolSpec {
    content_types: ["application/grpc", "application/grpc+json"],
    marker: (&TE, "trailers"),
    encoding: &grpc::ENCODING,
    accept_encoding: &grpc::ACCEPT_ENCODING,
    timeout: &grpc::TIMEOUT,
    format_timeout: grpc::format_timeout,
};

struct Client {
    target: Arc<Target>,
    pool: Pool,
}

pub(in crate::client) fn forward(target: Target, replicas: Vec<Target>) -> Handler {
    let target = Arc::new(target);
    let pool = Pool::new(target.clone(), replicas, Some(HttpVersion::Http2));
    Handler::new(Client { target, pool }, |client, conn| Box::pin(client.call(conn)))
}

impl Client {
    async fn call(&self, conn: &Conn) -> Result<()> {
        let call = ClientRequest { target: &self.target, protocol_spec: &PROTOCOL, conn };
        let ended = call.with_prefixed_requests(|body| async {
            read(&call, self.pool.send(conn.context(), body, |body| call.post(body)).await?).await
        });
        failure::or_deadline(conn.context(), ended.await)
    }
}

async fn read(call: &ClientRequest<'_>, response: Response<ResponseBody>) -> Result<()> {
    let (cx, (head, body)) = (call.conn.context(), response.into_parts());
    // A status among the headers is the whole answer, unless something follows after all.
    let early =
        grpc::read_trailers(&head.headers).filter(|ended| ended.is_err() || head.status == StatusCode::OK);
    if early.is_none() {
        if head.status != StatusCode::OK {
            cx.replace_headers(call.metadata(&head.headers)?);
            return Err(call.with_excerpt(status::of_http(head.status), &head.headers, body).await.into());
        }
        if let Err(status) = call.check_content_type(&head.headers, "application/grpc") {
            return Err(call.with_excerpt(status, &head.headers, body).await.into());
        }
    }
    cx.replace_headers(call.metadata(&head.headers)?);
    cx.replace_trailers(crate::Metadata::new());
    if early.is_none() {
        call.conn.send_headers();
    }

    let relayed = call.relay(&head.headers, body, 0).await?;
    let ended = match &relayed.trailers {
        Some(trailers) => {
            cx.replace_trailers(call.metadata(trailers)?);
            grpc::read_trailers(trailers)
        }
        None if relayed.count == 0 && early.is_some() => {
            cx.replace_headers(crate::Metadata::new());
            cx.replace_trailers(call.metadata(&head.headers)?);
            early
        }
        None => None,
    };
    ended.ok_or_else(|| Status::internal("the response ended without a grpc-status"))??;
    Ok(call.check_count(relayed.count)?)
}
