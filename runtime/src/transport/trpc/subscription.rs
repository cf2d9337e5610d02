//! A server stream as server-sent events.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt as _, stream};
use http::Response;
use http::header::{CACHE_CONTROL, CONTENT_TYPE, HeaderValue};
use http::request::Parts;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;

use super::error::Failure;
use super::input::{self, Inputs, Members, NO_ID};
use super::names::{FieldNames, TrpcProcedure};
use super::{TrpcState, whole_millis};
use crate::codec::Codec;
use crate::transport::web::{self, Body, Peer};
use crate::transport::{Output, Streaming};
use crate::{Code, Message, Metadata, Status};

/// A handler's headers come with its first message, and a subscription may have none for hours. So
/// after this long the response begins with the headers that are set so far.
const HEADER_WAIT: Duration = Duration::from_millis(250);

const PING: &str = "event: ping\ndata: \n\n";
/// Without this at the end, the client reconnects.
const RETURN: &str = "event: return\ndata: \n\n";

/// Always a stream with the status 200, since `EventSource` shows nothing of any other response.
pub(super) async fn serve(
    state: &Arc<TrpcState>,
    path: &str,
    exposed: Result<&TrpcProcedure, Failure>,
    head: Parts,
    inputs: Inputs,
    peer: &Peer,
) -> Response<Body> {
    let options = match state.settings.reconnect_after {
        Some(after) => format!(r#"{{"reconnectAfterInactivityMs":{}}}"#, whole_millis(after)),
        None => "{}".to_owned(),
    };
    let connected = format!("event: connected\ndata: {options}\n\n");
    let begin =
        |exposed| Events::begin(state, path, exposed, head, inputs, peer).inspect_err(Failure::count_refusal);
    let mut events = match exposed.and_then(begin) {
        Ok(events) => events,
        Err(failure) => return response((connected + &error_event(state, path, &failure)).into()),
    };
    let first = timeout(HEADER_WAIT, events.call.next()).await.ok().flatten();
    events.sent_headers = events.call.context().response_headers();
    let headers = events.sent_headers.clone();
    let begun = [Some(connected.into()), first.and_then(|first| events.render(first))];
    let rest = stream::unfold(events, |mut events| async { Some((events.next().await?, events)) });
    let mut response = response(Body::from_stream(stream::iter(begun.into_iter().flatten()).chain(rest)));
    web::append_metadata(response.headers_mut(), &headers);
    response
}

fn response(body: Body) -> Response<Body> {
    let mut response = Response::new(body);
    let headers = response.headers_mut();
    headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/event-stream"));
    headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-cache, no-transform"));
    headers.insert("x-accel-buffering", HeaderValue::from_static("no"));
    response
}

struct Events {
    state: Arc<TrpcState>,
    path: String,
    inputs: Inputs,
    call: Streaming,
    sent_headers: Metadata,
    _permit: OwnedSemaphorePermit,
}

impl Events {
    fn begin(
        state: &Arc<TrpcState>,
        path: &str,
        exposed: &TrpcProcedure,
        head: Parts,
        inputs: Inputs,
        peer: &Peer,
    ) -> Result<Self, Failure> {
        let permit = state.subscriptions.clone().try_acquire_owned().map_err(|_| {
            let limit = state.settings.max_subscriptions;
            let message = format!("the server is at its limit of {limit} subscriptions (max_subscriptions)");
            Status::unavailable(message).with_retryable(true)
        })?;
        let (given, field) = (input::last_event_id(&head), exposed.last_event_id.clone());
        let resumed_after = Arc::new(OnceLock::new());
        let mut writer = Writer {
            codec: state.codec,
            event_id: exposed.event_id.clone(),
            resumed_after: resumed_after.clone(),
            last_id: None,
        };
        let resume = move |input: &[u8]| {
            let (id, input) = input::resumed(input, given, field.as_ref())?;
            resumed_after.get_or_init(|| id);
            Some(input)
        };
        let request = inputs.request(0, exposed.procedure.spec().request_type(), resume);
        let call = peer.call(&exposed.procedure, head).timeout(state.settings.max_duration);
        let call = call.stream(request, move |message, out| writer.write(message, out));
        let (state, path, sent_headers) = (state.clone(), path.to_owned(), Metadata::new());
        Ok(Self { state, path, inputs, call, sent_headers, _permit: permit })
    }

    async fn next(&mut self) -> Option<Bytes> {
        loop {
            let Ok(output) = timeout(self.state.settings.ping_interval, self.call.next()).await else {
                return Some(PING.into());
            };
            if let Some(events) = self.render(output?) {
                return Some(events);
            }
        }
    }

    fn render(&self, output: Output) -> Option<Bytes> {
        let cx = self.call.context();
        let outcome = match output {
            Output::Data(events) => return Some(events),
            Output::Headers(headers) => {
                super::warn_of_late_headers(cx, &self.sent_headers, &headers);
                return None;
            }
            Output::End(outcome) => outcome,
        };
        match outcome.result {
            Ok(()) => Some(RETURN.into()),
            // The deadline that this context has is `max_duration`, which is not a failure.
            Err(status)
                if status.code() == Code::DeadlineExceeded && cx.remaining() == Some(Duration::ZERO) =>
            {
                None
            }
            Err(status) => Some(error_event(&self.state, &self.path, &self.inputs.failure(status)).into()),
        }
    }
}

fn error_event(state: &TrpcState, path: &str, failure: &Failure) -> String {
    format!("event: serialized-error\ndata: {}\n\n", failure.shape(&state.settings, Some(path)).1)
}

/// Frames each message as an event.
struct Writer {
    codec: Codec,
    event_id: Option<FieldNames>,
    /// Known once the request has been read.
    resumed_after: Arc<OnceLock<String>>,
    last_id: Option<String>,
}

impl Writer {
    fn write(&mut self, message: &Message, out: &mut Vec<u8>) -> Result<(), Status> {
        out.extend_from_slice(b"data: ");
        let start = out.len();
        self.codec.encode(message, out)?;
        // A router may ask for indented JSON.
        if out[start..].contains(&b'\n') {
            out[start..].iter_mut().filter(|byte| **byte == b'\n').for_each(|byte| *byte = b' ');
        }
        if let Some(names) = &self.event_id {
            // A message without an id leaves the client's resume position unchanged.
            self.last_id = event_id(names, &out[start..]).or(self.last_id.take());
            let resumed_after = self.resumed_after.get().filter(|id| !id.is_empty() && fits_a_line(id));
            let id = self.last_id.as_ref().or(resumed_after).map_or(NO_ID, String::as_str);
            if !fits_a_line(id) {
                return Err(Status::internal("an event_id cannot hold a line break or a NUL"));
            }
            out.extend_from_slice(b"\nid: ");
            out.extend_from_slice(id.as_bytes());
        }
        out.extend_from_slice(b"\n\n");
        Ok(())
    }
}

fn event_id(names: &FieldNames, json: &[u8]) -> Option<String> {
    let members: Members<'_> = serde_json::from_slice(json).ok()?;
    let id = names.iter().find_map(|name| members.get(name))?;
    serde_json::from_str(id.get()).ok().filter(|id: &String| !id.is_empty())
}

fn fits_a_line(id: &str) -> bool {
    !id.contains(['\0', '\n', '\r'])
}
