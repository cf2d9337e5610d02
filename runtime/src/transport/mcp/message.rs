//! The JSON-RPC messages that a client sends.

use std::borrow::Cow;

use bytes::Bytes;
use serde::de::{IgnoredAny, MapAccess};

use super::failure::{Failure, INVALID_PARAMS, INVALID_REQUEST, PARSE_ERROR};
use super::json::{self, Members, Slot};
use crate::Metadata;

pub(super) const VERSION_KEY: &str = "io.modelcontextprotocol/protocolVersion";
pub(super) const CAPABILITIES_KEY: &str = "io.modelcontextprotocol/clientCapabilities";

/// The members of `_meta` that become metadata.
const TRACE_KEYS: [&str; 3] = ["traceparent", "tracestate", "baggage"];

/// A progress token is repeated in every notification, and an id is kept while its call runs.
const MAX_ID_BYTES: usize = 1024;

const MAX_BATCH: usize = 32;

#[allow(clippy::large_enum_variant, reason = "a request is the usual case, and is not worth an allocation")]
pub(super) enum Incoming<'a> {
    Request(Request<'a>),
    /// `notifications/cancelled`, with the id of the request.
    Cancel(&'a str),
    /// Any other notification, or a response.
    Ignored,
    /// With the id, if it could be read.
    Invalid(Option<&'a str>, Failure),
}

pub(super) struct Request<'a> {
    /// As JSON.
    pub id: &'a str,
    pub method: Cow<'a, str>,
    pub params: Params<'a>,
}

/// The parameters of every method that is served.
#[derive(Default)]
pub(super) struct Params<'a> {
    pub name: Slot<'a>,
    pub arguments: Slot<'a>,
    pub cursor: Slot<'a>,
    pub protocol_version: Slot<'a>,
    request_id: Slot<'a>,
    pub meta: Meta<'a>,
}

#[derive(Default)]
pub(super) struct Meta<'a> {
    pub version: Slot<'a>,
    pub capabilities: Slot<'a>,
    pub progress_token: Slot<'a>,
    trace: [Slot<'a>; 3],
}

#[derive(Default)]
struct Envelope<'a> {
    jsonrpc: Slot<'a>,
    id: Slot<'a>,
    method: Slot<'a>,
    params: Params<'a>,
    is_response: bool,
    /// Stays set if reading fails there.
    in_params: bool,
}

/// For a message that cannot be read as a whole.
struct OnlyId<'a>(Slot<'a>);

pub(super) fn parse(bytes: &[u8]) -> Incoming<'_> {
    let text = match std::str::from_utf8(bytes) {
        Ok(text) => text,
        Err(error) => return not_json(error),
    };
    let mut envelope = Envelope::default();
    if let Err(error) = json::read(text, &mut envelope) {
        let code = if envelope.in_params { INVALID_PARAMS } else { INVALID_REQUEST };
        return match serde_json::from_str::<IgnoredAny>(text) {
            Ok(_) => Incoming::Invalid(id_in(text), Failure::new(code, error.to_string())),
            Err(error) => not_json(error),
        };
    }
    let Envelope { jsonrpc, id, method, params, is_response, .. } = envelope;
    let invalid = |code, why: &str| Incoming::Invalid(id.filter(|id| is_id(id)), Failure::new(code, why));
    if jsonrpc.and_then(json::string).as_deref() != Some("2.0") {
        return invalid(INVALID_REQUEST, r#"the message must have "jsonrpc": "2.0""#);
    }
    match (method.and_then(json::string), id) {
        (None, _) if is_response => Incoming::Ignored,
        (None, _) => invalid(INVALID_REQUEST, "the message must have a method, which is a string"),
        (Some(method), None) => match params.request_id {
            Some(id) if method == "notifications/cancelled" && is_id(id) => Incoming::Cancel(id),
            _ => Incoming::Ignored,
        },
        (_, Some(id)) if !is_id(id) => {
            invalid(INVALID_REQUEST, &format!("id must be an integer or a string, in {MAX_ID_BYTES} bytes"))
        }
        _ if params.meta.progress_token.is_some_and(|token| !is_id(token) && token != "null") => invalid(
            INVALID_PARAMS,
            &format!("_meta.progressToken must be an integer or a string, in {MAX_ID_BYTES} bytes"),
        ),
        (Some(method), Some(id)) => Incoming::Request(Request { id, method, params }),
    }
}

/// The messages of a batch, or `None` if `bytes` is not a JSON array. Only revision 2025-03-26 has batches.
pub(super) fn split_batch(
    bytes: &Bytes,
    allowed: impl FnOnce() -> bool,
) -> Option<Result<Vec<Bytes>, Failure>> {
    let text = bytes.trim_ascii_start().starts_with(b"[").then(|| std::str::from_utf8(bytes))?;
    serde_json::from_str::<IgnoredAny>(text.ok()?).ok()?;
    if !allowed() {
        return Some(Err(Failure::new(
            INVALID_REQUEST,
            "this revision has no batches: send each message alone",
        )));
    }
    let mut rest = bytes.clone();
    let next = || json::next_element(&rest).map(|element| rest.split_to(element.end).slice(element.start..));
    let messages: Vec<_> = std::iter::from_fn(next).take(MAX_BATCH + 1).collect();
    Some(match messages.len() {
        1..=MAX_BATCH => Ok(messages),
        _ => Err(Failure::new(INVALID_REQUEST, format!("a batch must have 1 to {MAX_BATCH} messages"))),
    })
}

/// The id of a message, from as much of it as can be read.
pub(super) fn id_in(text: &str) -> Option<&str> {
    let mut id = OnlyId(None);
    let _ = json::read(text, &mut id);
    id.0.filter(|id| is_id(id))
}

fn not_json(error: impl std::fmt::Display) -> Incoming<'static> {
    Incoming::Invalid(None, Failure::new(PARSE_ERROR, format!("the message is not JSON: {error}")))
}

fn is_id(json: &str) -> bool {
    let is_integer = || json.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-');
    json.len() <= MAX_ID_BYTES && (json::string(json).is_some() || is_integer())
}

impl Meta<'_> {
    /// Adds the request's trace context, unless `metadata` has one.
    pub fn add_trace_context(&self, metadata: &mut Metadata) {
        if self.trace == [None; 3] || metadata.get(TRACE_KEYS[0]).is_some() {
            return;
        }
        for (key, value) in TRACE_KEYS.into_iter().zip(self.trace) {
            // A malformed trace context is ignored, as W3C Trace Context asks.
            let _ = value.and_then(json::string).map(|value| metadata.insert(key, &value));
        }
    }
}

impl<'a> Members<'a> for Envelope<'a> {
    const NAME: &'static str = "the message";

    fn member<A: MapAccess<'a>>(&mut self, key: &str, map: &mut A) -> Result<(), A::Error> {
        match key {
            "jsonrpc" => json::keep(key, &mut self.jsonrpc, map),
            "id" => json::keep(key, &mut self.id, map),
            "method" => json::keep(key, &mut self.method, map),
            "params" => {
                self.in_params = true;
                json::nested(&mut self.params, map).inspect(|()| self.in_params = false)
            }
            _ => {
                self.is_response |= matches!(key, "result" | "error");
                json::skip(map)
            }
        }
    }
}

impl<'a> Members<'a> for Params<'a> {
    const NAME: &'static str = "params";

    fn member<A: MapAccess<'a>>(&mut self, key: &str, map: &mut A) -> Result<(), A::Error> {
        let slot = match key {
            "name" => &mut self.name,
            "arguments" => &mut self.arguments,
            "cursor" => &mut self.cursor,
            "protocolVersion" => &mut self.protocol_version,
            "requestId" => &mut self.request_id,
            "_meta" => return json::nested(&mut self.meta, map),
            _ => return json::skip(map),
        };
        json::keep(key, slot, map)
    }
}

impl<'a> Members<'a> for Meta<'a> {
    const NAME: &'static str = "_meta";

    fn member<A: MapAccess<'a>>(&mut self, key: &str, map: &mut A) -> Result<(), A::Error> {
        let slot = match key {
            VERSION_KEY => &mut self.version,
            CAPABILITIES_KEY => &mut self.capabilities,
            "progressToken" => &mut self.progress_token,
            _ => match TRACE_KEYS.iter().position(|known| *known == key) {
                Some(index) => &mut self.trace[index],
                None => return json::skip(map),
            },
        };
        json::keep(key, slot, map)
    }
}

impl<'a> Members<'a> for OnlyId<'a> {
    const NAME: &'static str = Envelope::NAME;

    fn member<A: MapAccess<'a>>(&mut self, key: &str, map: &mut A) -> Result<(), A::Error> {
        if key == "id" { json::keep(key, &mut self.0, map) } else { json::skip(map) }
    }
}
