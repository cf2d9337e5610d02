//! Unary calls for clients that expect `{"code":0,"data":{...}}` or `{"code":N,"error":{...}}`.
//!
//! A call is `POST /api/pkg.Service/Method` with a body of ProtoJSON. docs/envelope.md lists the codes.

use std::collections::HashMap;

use futures_util::{FutureExt as _, TryFutureExt as _};
use http::header::{ALLOW, HeaderValue};
use http::request::Parts;
use http::{Method, Request, Response, StatusCode};
use serde_json::json;

use crate::codec::{Codec, Json};
use crate::transport::refusal::Refusal;
use crate::transport::web::{self, Body, Mount, Peer, Responding};
use crate::transport::{Endpoint, Exposure, Procedure};
use crate::{Code, Message, Routes, SetupError, Shape, Status};

const UNREADABLE: i32 = 1000;
const INVALID_FIELDS: i32 = 1001;
const UNCLASSIFIED: i32 = 5000;

/// The settings of the JSON envelope. It reaches the unary procedures with `connect.enabled`.
///
/// ```
/// use procframe::server::Server;
/// use procframe::transport::envelope::Envelope;
///
/// let server = Server::new().mount(Envelope::default().at("/v1"));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Envelope {
    path: String,
}

impl Default for Envelope {
    fn default() -> Self {
        Self { path: "/api".to_owned() }
    }
}

impl Envelope {
    /// The path to answer below. `/api` by default.
    pub fn at(mut self, path: impl Into<String>) -> Self {
        self.path = path.into();
        self
    }
}

impl Mount for Envelope {
    fn path(&self) -> &str {
        &self.path
    }

    fn mount(self, routes: &Routes) -> Result<impl Responding, SetupError> {
        let endpoint = Endpoint::new(routes, "http", Exposure::Connect);
        let codec = endpoint.json(Json::new().ignore_unknown(true));
        Ok(EnvelopeService { prefix: self.path.trim_end_matches('/').to_owned(), endpoint, codec })
    }
}

struct EnvelopeService {
    prefix: String,
    endpoint: Endpoint,
    codec: Codec,
}

impl Responding for EnvelopeService {
    async fn respond(&self, request: Request<Body>, peer: &Peer) -> Response<Body> {
        if request.method() != Method::POST {
            Refusal::Method.count("http");
            let status = Status::invalid_argument("the method must be POST").with_number(UNREADABLE);
            let mut response = failure(StatusCode::METHOD_NOT_ALLOWED, &status);
            response.headers_mut().insert(ALLOW, HeaderValue::from_static("POST"));
            return response;
        }
        if !web::is_json(request.headers()) {
            Refusal::ContentType.count("http");
            let status = Status::invalid_argument("the content type must be application/json");
            return failure(StatusCode::UNSUPPORTED_MEDIA_TYPE, &status.with_number(UNREADABLE));
        }
        let name = request.uri().path().strip_prefix(&self.prefix).unwrap_or_default();
        let status = match self.endpoint.procedure(name) {
            Some(procedure) if procedure.spec().shape() == Shape::Unary => {
                return self.call(procedure, request, peer).await;
            }
            Some(_) => Status::unimplemented(format!(
                "{name} streams, and the JSON envelope supports only unary calls"
            )),
            None => Status::not_found(format!("no procedure is named {name:?}")),
        };
        Refusal::UnknownProcedure.count("http");
        failure(StatusCode::OK, &status)
    }

    fn refuse(&self, _: &Parts, status: &Status) -> Response<Body> {
        failure(web::http_status(status), status)
    }
}

impl EnvelopeService {
    async fn call(&self, procedure: &Procedure, request: Request<Body>, peer: &Peer) -> Response<Body> {
        let ((head, body), codec, ty) = (request.into_parts(), self.codec, procedure.spec().request_type());
        // Read only when the chain asks, so that an interceptor can refuse or time out first.
        let body = body.read(&head.headers, *codec.limits());
        let message = async move {
            let body = body.await?;
            if body.is_empty() { ty.decode(body) } else { codec.decode(ty, body) }
        };
        let requests = Box::pin(message.map_err(|status| status.with_number(UNREADABLE)).into_stream());
        let encode = move |message: &Message| {
            let mut body = br#"{"code":0,"data":"#.to_vec();
            codec.encode(message, &mut body)?;
            body.push(b'}');
            Ok(body)
        };
        let outcome = peer.call(procedure, head).reply(requests, encode).await;

        let mut response = match outcome.result {
            Ok(body) => web::json_response(StatusCode::OK, body),
            Err(status) if outcome.unclassified => failure(StatusCode::OK, &status.with_number(UNCLASSIFIED)),
            Err(status) => failure(StatusCode::OK, &status),
        };
        web::append_metadata(response.headers_mut(), &outcome.headers);
        web::append_trailers(response.headers_mut(), &outcome.trailers);
        response
    }
}

fn failure(http: StatusCode, status: &Status) -> Response<Body> {
    let mut error = json!({ "msg": status.message() });
    if let Some(reason) = status.reason() {
        error["reason"] = reason.into();
    }
    if status.is_retryable() {
        error["retryable"] = true.into();
    }
    if let Some(delay) = status.retry_after() {
        error["retryAfterMs"] =
            json!(u64::try_from(delay.as_nanos().div_ceil(1_000_000)).unwrap_or(u64::MAX));
    }
    let mut error = error.to_string();
    if !status.violations().is_empty() {
        error.insert_str(1, &format!(r#""fields":{{{}}},"#, fields(status)));
    }
    web::json_response(http, format!(r#"{{"code":{},"error":{error}}}"#, number(status)))
}

/// A member for each path, in the order of the violations, which a `Value` would not keep.
fn fields(status: &Status) -> String {
    let mut messages = HashMap::<_, Vec<_>>::new();
    for violation in status.violations() {
        messages.entry(violation.field()).or_default().push(violation.description());
    }
    let members = status.violations().iter().filter_map(|violation| {
        let message = messages.remove(violation.field())?.join("; ");
        Some(format!("{}:{}", json!(violation.field()), json!(message)))
    });
    members.collect::<Vec<_>>().join(",")
}

fn number(status: &Status) -> i32 {
    // Zero would say that the call succeeded.
    status.number().filter(|number| *number != 0).unwrap_or_else(|| match status.code() {
        Code::InvalidArgument if !status.violations().is_empty() => INVALID_FIELDS,
        code if web::http_status(status).is_server_error() => 5100 + code.grpc_number(),
        code => 1100 + code.grpc_number(),
    })
}
