//! The inputs of a request's calls.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use futures_core::Stream;
use futures_util::FutureExt as _;
use futures_util::future::{BoxFuture, Shared};
use http::request::Parts;
use http::{HeaderMap, Method};
use serde_json::value::{RawValue, to_raw_value};

use super::error::{Failure, PAYLOAD_TOO_LARGE};
use super::names::FieldNames;
use crate::codec::Codec;
use crate::transport::web::{Body, query_value};
use crate::{Code, Message, MessageType, Status};

/// The id of the events of a tracked stream that come before the first with an `event_id`. The client yields
/// `{id, data}`, as its types promise, only for an event that has some id.
pub(super) const NO_ID: &str = "(none)";

/// A JSON object, one level deep.
pub(super) type Members<'a> = BTreeMap<String, &'a RawValue>;

/// Each call's JSON, which is empty for a call without input.
type Texts = Result<Arc<[Bytes]>, Status>;

/// Read when the first call's chain asks for its request, so that an interceptor can refuse or time
/// out first.
#[derive(Clone)]
pub(super) struct Inputs {
    texts: Shared<BoxFuture<'static, Texts>>,
    codec: Codec,
}

impl Inputs {
    /// `batch` is the number of calls, if the request is a batch.
    pub fn new(head: &Parts, body: Body, batch: Option<usize>, codec: Codec) -> Self {
        let read = match head.method {
            Method::GET => {
                let input = Body::from(query_value(&head.uri, "input").unwrap_or_default());
                input.read(&HeaderMap::new(), *codec.limits())
            }
            _ => body.read(&head.headers, *codec.limits()),
        };
        let texts = async move {
            let text = read.await?;
            match batch {
                Some(calls) => split(&text, calls),
                None => Ok([text].into()),
            }
        };
        Self { texts: texts.boxed().shared(), codec }
    }

    /// The request of the call at `index`, whose text `edit` may replace.
    pub fn request<E>(
        &self,
        index: usize,
        ty: &'static MessageType,
        edit: E,
    ) -> impl Stream<Item = Result<Message, Status>> + Send + Unpin + use<E>
    where
        E: FnOnce(&[u8]) -> Option<Vec<u8>> + Send + Unpin,
    {
        let codec = self.codec;
        let decode = move |texts: Texts| {
            let mut text = texts?.get(index).cloned().unwrap_or_default();
            if text.trim_ascii() == b"null" && ty.name() != "google.protobuf.Value" {
                text.clear();
            }
            let text = edit(&text).map_or(text, Bytes::from);
            if text.is_empty() { ty.decode(text) } else { codec.decode(ty, text) }
        };
        self.texts.clone().map(decode).into_stream()
    }

    /// Tells a request that was too large from a handler's own `resource_exhausted`.
    pub fn failure(&self, status: Status) -> Failure {
        match self.texts.peek() {
            Some(Err(cause)) if [cause.code(), status.code()] == [Code::ResourceExhausted; 2] => {
                Failure { status, code: PAYLOAD_TOO_LARGE }
            }
            _ => status.into(),
        }
    }
}

/// Takes `{"0":...,"1":...}` apart.
fn split(text: &Bytes, calls: usize) -> Texts {
    let members: Members<'_> =
        serde_json::from_slice(if text.is_empty() { b"{}" } else { text }).map_err(|error| {
            // serde's message for a value of another type would quote it.
            let cause = if error.is_data() { String::new() } else { format!(": {error}") };
            Status::invalid_argument(format!(
                "a batch's input must be a JSON object, keyed by each call's index{cause}"
            ))
        })?;
    let input =
        |index: usize| members.get(&index.to_string()).map(|raw| text.slice_ref(raw.get().as_bytes()));
    Ok((0..calls).map(|index| input(index).unwrap_or_default()).collect())
}

/// Where a reconnecting client says that it left off, apart from its input.
pub(super) fn last_event_id(head: &Parts) -> Option<String> {
    let header = head.headers.get("last-event-id").map(|id| id.as_bytes().to_vec());
    let id = header
        .or_else(|| query_value(&head.uri, "lastEventId"))
        .or_else(|| query_value(&head.uri, "Last-Event-Id"))?;
    // Browsers send UTF-8 here, and `fetch` sends Latin-1.
    let id = String::from_utf8(id)
        .unwrap_or_else(|error| error.as_bytes().iter().copied().map(char::from).collect());
    Some(id).filter(|id| !id.is_empty())
}

/// Takes `lastEventId` out of a subscription's input. Returns the id to resume after, which is `given` if
/// there is one, and the input with that id in `field`.
///
/// `None` if the client is not resuming, or if the input is not an object, which the codec will report.
pub(super) fn resumed(
    input: &[u8],
    given: Option<String>,
    field: Option<&FieldNames>,
) -> Option<(String, Vec<u8>)> {
    let mut members: Members<'_> =
        serde_json::from_slice(if input.is_empty() { b"{}" } else { input }).ok()?;
    let own = members.remove("lastEventId").and_then(|id| serde_json::from_str(id.get()).ok());
    let id = given.filter(|_| field.is_some()).or(own)?;
    let raw = to_raw_value(&id).ok()?;
    if let Some([json_name, proto_name]) = field.filter(|_| id != NO_ID) {
        members.remove(proto_name);
        members.insert(json_name.clone(), &raw);
    }
    Some((id, serde_json::to_vec(&members).ok()?))
}
