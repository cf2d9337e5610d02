//! HTTP responses: one JSON message, or server-sent events.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt as _, stream};
use http::header::{CACHE_CONTROL, CONTENT_TYPE, HeaderValue};
use http::{HeaderMap, Response, StatusCode};
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;

use super::call::{Ended, Step, ToolCall};
use super::failure::Failure;
use super::in_flight::Ticket;
use crate::transport::web::{self, Body};
use crate::{Code, Metadata, Status};

/// How long a stream of events may be silent before it gets a comment, so that no proxy closes it.
const KEEP_ALIVE: Duration = Duration::from_secs(15);

pub(super) struct Answer {
    pub status: StatusCode,
    pub headers: HeaderMap,
    pub content: Content,
}

pub(super) enum Content {
    None,
    Message(Vec<u8>),
    Events(Body),
}

impl Content {
    pub fn into_message(self) -> Option<Vec<u8>> {
        if let Self::Message(message) = self { Some(message) } else { None }
    }
}

impl Answer {
    fn new(status: StatusCode, content: Content) -> Self {
        Self { status, headers: HeaderMap::new(), content }
    }

    pub fn accepted() -> Self {
        Self::new(StatusCode::ACCEPTED, Content::None)
    }

    pub fn json(status: StatusCode, message: Vec<u8>) -> Self {
        Self::new(status, Content::Message(message))
    }

    pub fn failure(status: StatusCode, id: Option<&str>, failure: &Failure) -> Self {
        Self::json(status, failure.to_message(id))
    }

    pub fn refusal(id: Option<&str>, status: &Status) -> Self {
        Self::failure(web::http_status(status), id, &Failure::refusal(status))
    }

    pub fn with_metadata(mut self, headers: &Metadata, trailers: &Metadata) -> Self {
        web::append_metadata(&mut self.headers, headers);
        web::append_trailers(&mut self.headers, trailers);
        self
    }

    pub fn into_response(self) -> Response<Body> {
        let mut response = match self.content {
            Content::None => Response::new(Body::default()),
            Content::Message(message) => web::json_response(self.status, message),
            Content::Events(body) => {
                let mut response = Response::new(body);
                response.headers_mut().extend([
                    (CONTENT_TYPE, HeaderValue::from_static("text/event-stream")),
                    (CACHE_CONTROL, HeaderValue::from_static("no-cache, no-transform")),
                    (http::HeaderName::from_static("x-accel-buffering"), HeaderValue::from_static("no")),
                ]);
                response
            }
        };
        *response.status_mut() = self.status;
        if !self.headers.is_empty() {
            response.headers_mut().extend(self.headers);
        }
        response
    }
}

/// A tool call that counts toward the limit.
pub(super) struct Active {
    pub call: ToolCall,
    /// Whether the client is sent progress notifications.
    pub has_events: bool,
    /// If the client can cancel it by a notification.
    pub ticket: Option<Ticket>,
    pub _permit: OwnedSemaphorePermit,
}

/// The response does not begin before the call's first step, so that a refusal has its HTTP status.
pub(super) async fn of_call(mut active: Active, id: &str) -> Answer {
    let first = if active.has_events { Box::pin(active.next()).await } else { active.call.next().await };
    match first {
        // An empty stream is the only way to send no response.
        _ if active.is_cancelled() => Answer::new(StatusCode::OK, Content::Events(Body::default())),
        Step::End(Ended { message, failure, headers, trailers }) => {
            // Only a 401 makes a client fetch a token. Any other failure is for the model to read.
            let answer = match failure.filter(|status| status.code() == Code::Unauthenticated) {
                Some(status) => Answer::refusal(Some(id), &status),
                None => Answer::json(StatusCode::OK, message),
            };
            answer.with_metadata(&headers, &trailers)
        }
        Step::Progress(lines) => {
            let headers = active.call.context().response_headers();
            let body =
                Body::from_stream(stream::iter([events(&lines)]).chain(stream::unfold(Some(active), rest)));
            Answer::new(StatusCode::OK, Content::Events(body)).with_metadata(&headers, &Metadata::new())
        }
    }
}

impl Active {
    /// A silence is a step with no notifications.
    async fn next(&mut self) -> Step {
        timeout(KEEP_ALIVE, self.call.next()).await.unwrap_or(Step::Progress(Vec::new()))
    }

    fn is_cancelled(&self) -> bool {
        self.ticket.as_ref().is_some_and(Ticket::is_cancelled)
    }
}

async fn rest(active: Option<Active>) -> Option<(Bytes, Option<Active>)> {
    let mut active = active?;
    match active.next().await {
        _ if active.is_cancelled() => None,
        Step::Progress(lines) => Some((events(&lines), Some(active))),
        Step::End(ended) => Some((events(&ended.message), None)),
    }
}

/// An event for each line, or a comment if there is none.
fn events(lines: &[u8]) -> Bytes {
    if lines.is_empty() {
        return Bytes::from_static(b":\n\n");
    }
    let mut out = Vec::with_capacity(lines.len() + lines.len() / 8);
    for line in lines.trim_ascii_end().split(|&byte| byte == b'\n') {
        [b"data: ", line, b"\n\n"].into_iter().for_each(|part| out.extend_from_slice(part));
    }
    out.into()
}
