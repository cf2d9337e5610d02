//! A tool call's arguments as a stream of requests.

use bytes::Bytes;
use serde::de::MapAccess;

use super::json::{self, Members, Slot};
use crate::codec::Codec;
use crate::schema::json_schema;
use crate::support::quoted;
use crate::{Code, Message, MessageType, Spec, Status};

/// The argument that holds a stream of requests.
pub(super) const REQUESTS: &str = "requests";

/// Whether the arguments or the result hold a message of this type under the key `value`, because its JSON
/// need not be an object. Usually the name settles it, with no descriptor.
pub(super) fn is_wrapped(ty: &MessageType) -> bool {
    let may_be = ty.name().strip_prefix("google.protobuf.").is_some_and(|name| name != "Empty");
    may_be && ty.resolve().is_ok_and(json_schema::is_wrapped)
}

/// Decodes each request when the chain asks for it, so that an interceptor can refuse the call first.
pub(super) struct Requests {
    spec: &'static Spec,
    codec: Codec,
    /// A JSON object, or nothing. Taken by the first request.
    arguments: Option<Bytes>,
    /// What is left of a stream's list.
    rest: Bytes,
    index: usize,
}

impl Requests {
    pub fn new(spec: &'static Spec, codec: Codec, arguments: Bytes) -> Self {
        Self { spec, codec, arguments: Some(arguments), rest: Bytes::new(), index: 0 }
    }

    fn decode(&self, json: Bytes) -> Result<Message, Status> {
        let ty = self.spec.request_type();
        let json = if is_wrapped(ty) { only_argument(&json, "value")? } else { json };
        if json.is_empty() { ty.decode(json) } else { self.codec.decode(ty, json) }
    }

    fn next_of_list(&mut self) -> Result<Option<Message>, Status> {
        if let Some(arguments) = self.arguments.take() {
            self.rest = only_argument(&arguments, REQUESTS)?;
            if !self.rest.starts_with(b"[") {
                return Err(Status::invalid_argument(format!("the argument {REQUESTS:?} must be a list")));
            }
        }
        let Some(element) = json::next_element(&self.rest) else { return Ok(None) };
        let element = self.rest.split_to(element.end).slice(element.start..);
        let request = self.decode(element).map_err(|status| match status.code() {
            Code::InvalidArgument => {
                Status::invalid_argument(format!("{REQUESTS}[{}]: {}", self.index, status.message()))
            }
            _ => status,
        })?;
        self.index += 1;
        Ok(Some(request))
    }
}

impl Iterator for Requests {
    type Item = Result<Message, Status>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.spec.shape().streams_requests() {
            return self.next_of_list().transpose();
        }
        self.arguments.take().map(|arguments| self.decode(arguments))
    }
}

/// The value of `name` in an object that may have no other member. Empty if it is not there.
fn only_argument(object: &Bytes, name: &'static str) -> Result<Bytes, Status> {
    let mut only = Only { name, value: None, unknown: None };
    let text = std::str::from_utf8(object).unwrap_or_default();
    if !text.is_empty() {
        json::read(text, &mut only).map_err(|error| Status::invalid_argument(error.to_string()))?;
    }
    match only.unknown {
        Some(key) => {
            Err(Status::invalid_argument(format!("unknown argument {key}: the only one is {name:?}")))
        }
        None => Ok(object.slice_ref(only.value.unwrap_or_default().as_bytes())),
    }
}

struct Only<'a> {
    name: &'static str,
    value: Slot<'a>,
    /// The first other key, quoted.
    unknown: Option<String>,
}

impl<'a> Members<'a> for Only<'a> {
    const NAME: &'static str = "the request";

    fn member<A: MapAccess<'a>>(&mut self, key: &str, map: &mut A) -> Result<(), A::Error> {
        if key == self.name {
            return json::keep(key, &mut self.value, map);
        }
        self.unknown.get_or_insert_with(|| quoted(key));
        json::skip(map)
    }
}
