//! The Streamable HTTP transport.

use std::hash::{BuildHasher as _, RandomState};
use std::time::Duration;

use bytes::Bytes;
use futures_util::future::join_all;
use http::header::{ACCEPT, ALLOW, HeaderValue};
use http::request::Parts;
use http::{HeaderMap, Method, Response, StatusCode};

use super::failure::{Failure, INVALID_REQUEST, METHOD_NOT_FOUND, PARSE_ERROR};
use super::headers::{McpHeaders, SESSION};
use super::in_flight::InFlight;
use super::message::{self, Incoming, Request};
use super::resource::{self, ProtectedResource, Published};
use super::response::{self, Active, Answer};
use super::service::Service;
use super::settings::Mcp;
use super::version::{Era, WITH_BATCHES};
use super::{NAME, call, catalog, reply};
use crate::codec::Json;
use crate::transport::refusal::Refusal;
use crate::transport::web::{self, Body, Mount, Peer, Responding};
use crate::transport::{Endpoint, Exposure, Procedure};
use crate::{Code, Metadata, Routes, SetupError, Status};

const MAX_CALLS: usize = 1024;

/// A body is read before any interceptor runs, so none can set a deadline for that.
const BODY_TIMEOUT: Duration = Duration::from_secs(60);

impl Mount for Mcp {
    fn path(&self) -> &str {
        &self.path
    }

    fn other_paths(&self) -> Vec<String> {
        self.resource.iter().map(ProtectedResource::path).collect()
    }

    fn mount(self, routes: &Routes) -> Result<impl Responding, SetupError> {
        let endpoint = Endpoint::new(routes, NAME, Exposure::Connect);
        let services = Vec::from_iter(routes.services());
        let tools = catalog::choose(&self, &services, |_, spec| endpoint.procedure(spec.name()).is_some())?;
        let procedures = tools.iter().filter_map(|tool| endpoint.procedure(tool.spec().name()));
        Ok(Http {
            path: self.path.trim_end_matches('/').to_owned(),
            procedures: procedures.cloned().collect(),
            service: Service::new(&self, tools, endpoint.json(Json::new()), MAX_CALLS)?,
            access: endpoint.schema_access(),
            resource: self.resource.as_ref().map(ProtectedResource::publish).transpose()?,
            in_flight: InFlight::default(),
        })
    }
}

struct Http {
    /// With no `/` at its end.
    path: String,
    service: Service,
    /// One for each of the service's tools.
    procedures: Vec<Procedure>,
    /// The router-wide interceptors, for every request that is not a call of a tool.
    access: Procedure,
    resource: Option<Published>,
    in_flight: InFlight,
}

impl Responding for Http {
    async fn respond(&self, request: http::Request<Body>, peer: &Peer) -> Response<Body> {
        let (head, body) = request.into_parts();
        if let Some(response) = self.without_a_message(&head) {
            return response;
        }
        let read = peer.read(body, &head.headers, *self.service.codec.limits());
        let answer = match tokio::time::timeout(BODY_TIMEOUT, read).await {
            Err(_) => unreadable(&Status::deadline_exceeded(format!(
                "the body took over {BODY_TIMEOUT:?} to arrive"
            ))),
            Ok(Err(status)) => unreadable(&status),
            Ok(Ok(body)) => {
                let has_batches =
                    || McpHeaders::of(&head.headers).version.is_none_or(|it| it == WITH_BATCHES);
                match message::split_batch(&body, has_batches) {
                    None => self.answer(head, &body, peer).await,
                    Some(Ok(messages)) => Box::pin(self.answer_batch(head, &messages, peer)).await,
                    Some(Err(failure)) => bad_request(None, &failure),
                }
            }
        };
        let mut response = answer.into_response();
        if response.status() == StatusCode::UNAUTHORIZED {
            resource::challenge(response.headers_mut(), self.resource.as_ref());
        }
        response
    }

    fn refuse(&self, _: &Parts, status: &Status) -> Response<Body> {
        Answer::refusal(None, status).into_response()
    }
}

impl Http {
    /// The response to a request that is not a POST of JSON to the endpoint.
    fn without_a_message(&self, head: &Parts) -> Option<Response<Body>> {
        let refuse = |reason: Refusal, status, why: &str| {
            reason.count(NAME);
            Answer::failure(status, None, &Failure::new(INVALID_REQUEST, why)).into_response()
        };
        let allow_only = |method| {
            let why = format!("the method must be {method}");
            let mut response = refuse(Refusal::Method, StatusCode::METHOD_NOT_ALLOWED, &why);
            response.headers_mut().insert(ALLOW, HeaderValue::from_static(method));
            response
        };
        let path = head.uri.path().trim_end_matches('/');
        Some(if let Some(resource) = self.resource.as_ref().filter(|resource| resource.path == path) {
            match head.method {
                Method::GET | Method::HEAD => web::json_response(StatusCode::OK, resource.document.clone()),
                _ => allow_only("GET"),
            }
        } else if path != self.path {
            refuse(Refusal::UnknownProcedure, StatusCode::NOT_FOUND, &format!("MCP is at {}", self.path))
        } else if head.method != Method::POST {
            allow_only("POST")
        } else if !web::is_json(&head.headers) {
            let why = "the content type must be application/json";
            refuse(Refusal::ContentType, StatusCode::UNSUPPORTED_MEDIA_TYPE, why)
        } else if !accepts(&head.headers, ["application/json", "application/*"]) {
            let why = "the header accept must have application/json and text/event-stream";
            refuse(Refusal::ContentType, StatusCode::NOT_ACCEPTABLE, why)
        } else {
            return None;
        })
    }

    async fn answer(&self, head: Parts, body: &Bytes, peer: &Peer) -> Answer {
        let headers = McpHeaders::of(&head.headers);
        let request = match message::parse(body) {
            Incoming::Request(request) => request,
            Incoming::Invalid(id, failure) => return bad_request(id, &failure),
            Incoming::Ignored => return Answer::accepted(),
            Incoming::Cancel(id) => {
                headers.session.into_iter().for_each(|client| self.in_flight.cancel(client, id));
                return Answer::accepted();
            }
        };
        let era = match headers.check(&request) {
            Ok(era) => era,
            Err(failure) => return bad_request(Some(request.id), &failure),
        };
        let client = headers.session.filter(|_| era == Era::Legacy).map(str::to_owned);
        match (request.method == "tools/call").then(|| self.service.invocation(&request, era, body)) {
            Some(Ok(invocation)) => match self.begin(&request, invocation, client, head, peer) {
                Ok(active) => response::of_call(active, request.id).await,
                Err(answer) => *answer,
            },
            // Boxed, so that a call does not carry this future around.
            other => {
                Box::pin(self.guarded(&request, era, other.and_then(Result::err), body, head, peer)).await
            }
        }
    }

    fn begin(
        &self,
        request: &Request<'_>,
        mut invocation: call::Invocation,
        client: Option<String>,
        mut head: Parts,
        peer: &Peer,
    ) -> Result<Active, Box<Answer>> {
        let Ok(permit) = self.service.permits.clone().try_acquire_owned() else {
            Refusal::Busy.count(NAME);
            let why =
                format!("the server is at its limit of {} tool calls (max_calls)", self.service.max_calls);
            let status = Status::unavailable(why).with_retryable(true);
            return Err(Answer::json(StatusCode::OK, invocation.reply.failure(&status, None)).into());
        };
        let streams = invocation.spec.shape().streams_responses();
        let has_events = invocation.progress_token.is_some()
            && streams
            && accepts(&head.headers, ["text/event-stream", "text/*"]);
        if !has_events {
            invocation.progress_token = None;
        }
        let mut metadata = Metadata::from(std::mem::take(&mut head.headers));
        request.params.meta.add_trace_context(&mut metadata);
        head.headers = metadata.into();
        let call = self.service.begin(peer.call(&self.procedures[invocation.index], head), invocation);
        let ticket = client.map(|client| self.in_flight.add(&client, request.id, call.context())).transpose();
        let ticket = ticket.map_err(|failure| bad_request(Some(request.id), &failure))?;
        Ok(Active { call, has_events, ticket, _permit: permit })
    }

    /// Answers a request that calls no tool. Even "unknown tool" waits for the interceptors' consent, since it
    /// would tell a stranger which names exist.
    async fn guarded(
        &self,
        request: &Request<'_>,
        era: Era,
        failure: Option<Failure>,
        body: &Bytes,
        head: Parts,
        peer: &Peer,
    ) -> Answer {
        let outcome = peer.call(&self.access, head).run_empty().await;
        let answered = || failure.map_or_else(|| self.service.answer(request, era, body), Err);
        let mut answer = match outcome.result.map(|()| answered()) {
            Err(status) => Answer::refusal(Some(request.id), &status),
            Ok(Ok(message)) => Answer::json(StatusCode::OK, message),
            Ok(Err(failure)) => {
                Refusal::UnknownProcedure.count(NAME);
                // To the older clients, 404 means that a session has expired.
                let not_found = failure.code == METHOD_NOT_FOUND && era == Era::Modern;
                let status = if not_found { StatusCode::NOT_FOUND } else { StatusCode::OK };
                Answer::failure(status, Some(request.id), &failure)
            }
        };
        if request.method == "initialize" && answer.status == StatusCode::OK {
            answer.headers.extend(new_client_id().map(|id| (http::HeaderName::from_static(SESSION), id)));
        }
        answer.with_metadata(&outcome.headers, &outcome.trailers)
    }

    async fn answer_batch(&self, mut head: Parts, messages: &[Bytes], peer: &Peer) -> Answer {
        head.headers.insert(ACCEPT, HeaderValue::from_static("application/json"));
        let (mut whole, mut responses) = (Answer::accepted(), Vec::new());
        for answer in join_all(messages.iter().map(|message| self.answer(head.clone(), message, peer))).await
        {
            if answer.status == StatusCode::UNAUTHORIZED {
                whole.status = answer.status;
            }
            responses.extend(answer.content.into_message());
            whole.headers.extend(answer.headers);
        }
        let status = if whole.status.is_success() { StatusCode::OK } else { whole.status };
        match reply::batch(&responses) {
            Some(json) => Answer { headers: whole.headers, ..Answer::json(status, json) },
            None => whole,
        }
    }
}

fn bad_request(id: Option<&str>, failure: &Failure) -> Answer {
    Refusal::BadRequest.count(NAME);
    Answer::failure(StatusCode::BAD_REQUEST, id, failure)
}

fn unreadable(status: &Status) -> Answer {
    let (http, code) = match status.code() {
        Code::ResourceExhausted => (StatusCode::PAYLOAD_TOO_LARGE, INVALID_REQUEST),
        Code::DeadlineExceeded => (StatusCode::REQUEST_TIMEOUT, INVALID_REQUEST),
        Code::Unimplemented => (StatusCode::UNSUPPORTED_MEDIA_TYPE, INVALID_REQUEST),
        Code::InvalidArgument => (StatusCode::BAD_REQUEST, PARSE_ERROR),
        _ => {
            Refusal::Busy.count(NAME);
            return Answer::refusal(None, status);
        }
    };
    Refusal::BadRequest.count(NAME);
    Answer::failure(http, None, &Failure::new(code, status.message()))
}

fn accepts(headers: &HeaderMap, types: [&str; 2]) -> bool {
    let mut values = headers.get_all(ACCEPT).iter().peekable();
    let is_wanted = |range: &[u8]| {
        let name = range.split(|&byte| byte == b';').next().unwrap_or_default().trim_ascii();
        name == b"*/*" || types.iter().any(|ty| name.eq_ignore_ascii_case(ty.as_bytes()))
    };
    values.peek().is_none() || values.any(|value| value.as_bytes().split(|&byte| byte == b',').any(is_wanted))
}

/// A value that nobody can guess, for an older client to repeat in each request. Such a client cancels a call
/// by naming its id in another request, and ids are unique only within one client. Nothing is stored for it.
fn new_client_id() -> Option<HeaderValue> {
    let hasher = RandomState::new();
    HeaderValue::try_from(format!("{:016x}{:016x}", hasher.hash_one(0), hasher.hash_one(1))).ok()
}
