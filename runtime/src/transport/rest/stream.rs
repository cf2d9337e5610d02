//! The answer to a server stream: a JSON array, NDJSON, server-sent events, or one raw body.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use futures_core::Stream;
use futures_util::{FutureExt as _, StreamExt as _, stream};
use http::header::{CACHE_CONTROL, CONTENT_TYPE, VARY, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, Response};
use http_body::Frame;
use http_body_util::StreamBody;

use super::error;
use super::raw::UNKNOWN_TYPE;
use super::response::{self, ResponseFormat};
use crate::codec::Codec;
use crate::transport::web::{self, Body};
use crate::transport::{Call, Output, Streaming};
use crate::{Message, Metadata, Status};

/// Proxies commonly close a response that has been silent for a minute.
const PING_INTERVAL: Duration = Duration::from_secs(15);

/// How messages are set apart in a body.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Framing {
    Array,
    Lines,
    Events,
    /// They are not: each is a chunk of a raw body.
    Raw,
}

impl Framing {
    /// The one that an `accept` header weighs highest; of equals, the first that is no wildcard.
    pub fn accepted(accept: &str) -> Self {
        let choices = accept.split(',').filter_map(|item| {
            let mut words = item.split(';').map(str::trim);
            let (framing, is_exact) = match &*words.next()?.to_ascii_lowercase() {
                "application/json" => (Self::Array, true),
                "application/x-ndjson" | "application/ndjson" | "application/jsonl" => (Self::Lines, true),
                "text/event-stream" => (Self::Events, true),
                "*/*" | "application/*" => (Self::Array, false),
                _ => return None,
            };
            let weight = words.find_map(|word| word.strip_prefix("q=")?.parse().ok());
            Some((framing, (weight.unwrap_or(1.0_f32), is_exact)))
        });
        choices.fold((Self::Array, (0.0, true)), |best, next| if next.1 > best.1 { next } else { best }).0
    }

    fn content_type(self) -> HeaderValue {
        match self {
            Self::Array => response::JSON,
            Self::Lines => HeaderValue::from_static("application/x-ndjson"),
            Self::Events => HeaderValue::from_static("text/event-stream"),
            Self::Raw => UNKNOWN_TYPE,
        }
    }

    /// What goes before and after an element.
    fn around(self, is_first: bool) -> (&'static str, &'static str) {
        match self {
            Self::Array => (if is_first { "[" } else { "," }, "\n"),
            Self::Lines => ("", "\n"),
            Self::Events => ("data: ", "\n\n"),
            Self::Raw => ("", ""),
        }
    }
}

pub(super) async fn respond(
    call: Call,
    requests: impl Stream<Item = Result<Message, Status>> + Send + Unpin + 'static,
    format: ResponseFormat,
    codec: Codec,
    framing: Framing,
) -> Response<Body> {
    let framing = if matches!(format, ResponseFormat::Raw(_)) { Framing::Raw } else { framing };
    let codec = codec.with_json(|json| json.pretty(false));
    let (raw_type, mut is_first) = (Arc::new(OnceLock::new()), true);
    let first_type = raw_type.clone();
    let mut call = call.stream(requests, move |message, out| {
        let (before, after) = framing.around(is_first);
        out.extend_from_slice(before.as_bytes());
        match format {
            ResponseFormat::Json(part) => codec.encode_part(message, part, out)?,
            ResponseFormat::Raw(raw) => {
                let (content_type, data) = raw.read(message)?;
                codec.limits().check_sent(data.len())?;
                first_type.get_or_init(|| content_type);
                out.extend_from_slice(&data);
            }
        }
        out.extend_from_slice(after.as_bytes());
        is_first = false;
        Ok(())
    });

    let schema = call.context().spec().schema();
    let (mut first, mut metadata) = (call.next().await, Metadata::new());
    if let Some(Output::Headers(headers)) = first {
        metadata = headers;
        // A handler may send its headers long before a message. A raw body's type comes with the first one.
        first =
            if framing == Framing::Raw { call.next().await } else { call.next().now_or_never().flatten() };
    }
    let content_type = raw_type.get().cloned().unwrap_or(framing.content_type());
    let first = match first {
        Some(Output::End(outcome)) => {
            let empty = Bytes::from_static(if framing == Framing::Array { b"[]" } else { b"" });
            return response::finished(outcome, schema, |()| begin(content_type, empty.into()));
        }
        Some(Output::Data(data)) => Some(data),
        _ => None,
    };
    let rest = Remainder { call, framing, is_empty: first.is_none() };
    let rest = stream::unfold(rest, |mut rest| async { Some((rest.next().await?, rest)) });
    let frames = stream::iter(first.map(Ok)).chain(rest).map(|chunk| chunk.map(Frame::data));
    let mut response = begin(content_type, Body::new(StreamBody::new(frames)));
    web::append_metadata(response.headers_mut(), &metadata);
    if framing != Framing::Raw {
        let headers = response.headers_mut();
        headers.entry(CACHE_CONTROL).or_insert(HeaderValue::from_static("no-cache, no-transform"));
        headers.insert("x-accel-buffering", HeaderValue::from_static("no"));
    }
    response
}

fn begin(content_type: HeaderValue, body: Body) -> Response<Body> {
    let mut response = Response::new(body);
    let headers = response.headers_mut();
    headers.insert(CONTENT_TYPE, content_type);
    headers.insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(VARY, HeaderValue::from_static("accept"));
    response
}

/// What is still to be sent once the response has begun.
struct Remainder {
    call: Streaming,
    framing: Framing,
    is_empty: bool,
}

impl Remainder {
    /// An error breaks the response off, which is all that a raw body can do to say that it is cut short.
    async fn next(&mut self) -> Option<Result<Bytes, Status>> {
        let output = if self.framing == Framing::Events {
            let Ok(output) = tokio::time::timeout(PING_INTERVAL, self.call.next()).await else {
                return Some(Ok(": ping\n\n".into()));
            };
            output?
        } else {
            self.call.next().await?
        };
        let failure = match output {
            Output::Data(data) => {
                self.is_empty = false;
                return Some(Ok(data));
            }
            Output::Headers(_) => return Some(Ok(Bytes::new())),
            Output::End(outcome) => outcome.result.err(),
        };
        let last = match failure {
            Some(status) if self.framing == Framing::Raw => return Some(Err(status)),
            Some(status) => {
                let (before, after) = self.framing.around(self.is_empty);
                let schema = Some(self.call.context().spec().schema());
                [before, &error::body(web::http_status(&status), &status, schema), after].concat()
            }
            None if self.framing != Framing::Array => return None,
            None => if self.is_empty { "[" } else { "" }.to_owned(),
        };
        Some(Ok((last + if self.framing == Framing::Array { "]" } else { "" }).into()))
    }
}
