//! From an `open` frame to a call.

use std::time::Duration;

use super::WebSocketState;
use crate::protocol::ws::frame::{Frame, Key};
use crate::protocol::ws::{DEFAULT_WINDOW, UNKNOWN_PROCEDURE};
use crate::support::quoted;
use crate::transport::Call;
use crate::transport::web::Peer;
use crate::{Metadata, Spec, Status};

const MAX_ID_BYTES: usize = 256;

/// Keys of a call's own metadata, each with the handshake's headers that it replaces.
const TRACING_KEYS: [(&str, &[&str]); 3] = [
    ("x-request-id", &["x-request-id"]),
    ("traceparent", &["traceparent", "tracestate"]),
    ("tracestate", &["tracestate"]),
];

/// What the handshake told about whoever makes a connection's calls.
pub(super) struct Caller {
    pub peer: Peer,
    pub metadata: Metadata,
    pub extensions: http::Extensions,
}

impl Caller {
    /// Every browser sends an origin, though a proxy may remove it.
    pub fn is_browser(&self) -> bool {
        let agent = self.metadata.get("user-agent").unwrap_or_default();
        self.metadata.as_headers().contains_key("origin") || agent.starts_with("Mozilla/")
    }
}

/// What an `open` frame asks for.
pub(super) struct Open {
    pub call: Call,
    pub spec: &'static Spec,
    /// The credit that the responses start with. `None` without flow control.
    pub window: Option<usize>,
    pub max_response_bytes: usize,
}

impl Open {
    pub fn read(
        frame: &Frame<'_>,
        id: &str,
        state: &WebSocketState,
        caller: &Caller,
        flow_control: bool,
    ) -> Result<Self, Status> {
        if id.is_empty() || id.len() > MAX_ID_BYTES {
            return Err(Status::invalid_argument(format!(
                "`open` needs an `id` of 1 to {MAX_ID_BYTES} bytes"
            )));
        }
        let name = frame.text(Key::Procedure)?;
        let procedure = state.endpoint.procedure(&name);
        let procedure = procedure.ok_or_else(|| {
            Status::not_found(format!("unknown procedure {}", quoted(&name))).with_reason(UNKNOWN_PROCEDURE)
        })?;
        let (spec, shape) = (procedure.spec(), frame.text(Key::Shape)?);
        if shape != spec.shape().as_str() {
            let (actual, asked) = (spec.shape(), quoted(&shape));
            return Err(Status::invalid_argument(format!(
                "the shape of {name} is \"{actual}\", not {asked}"
            )));
        }
        let mut call = procedure
            .call()
            .request_id(id)
            .connection(caller.peer.connection().clone())
            .metadata(metadata(frame, state, &caller.metadata)?)
            .extensions(caller.extensions.clone());
        if let Some(millis) = frame.number(Key::TimeoutMs)? {
            call = call.timeout(Duration::from_millis(millis as u64));
        }
        let (mut window, mut max_response_bytes) = (None, usize::MAX);
        if flow_control {
            window = Some(frame.number(Key::Window)?.unwrap_or(DEFAULT_WINDOW));
            max_response_bytes = frame.number(Key::MaxMessageBytes)?.unwrap_or(usize::MAX);
        }
        Ok(Self { call, spec, window, max_response_bytes })
    }
}

/// The handshake's headers, and what the frame may add to them.
fn metadata(frame: &Frame<'_>, state: &WebSocketState, handshake: &Metadata) -> Result<Metadata, Status> {
    let mut own = frame.metadata(Key::Metadata, state.endpoint.limits().max_metadata_bytes())?;
    if own.is_empty() {
        return Ok(handshake.clone());
    }
    let allowed = &state.settings.metadata_keys;
    if let Some((key, _)) = own.iter().find(|(key, _)| !allowed.iter().any(|allowed| allowed == key)) {
        return Err(Status::invalid_argument(format!(
            "a WebSocket call may not carry the metadata key {}: the server allows {} \
             (WebSocket::allow_metadata adds others)",
            quoted(key),
            allowed.join(", "),
        )));
    }
    // Proxies add these to every request, a handshake too, and they describe one call each.
    let mut handshake = handshake.clone();
    for (key, replaced) in TRACING_KEYS {
        if own.get(key).is_some() {
            replaced.iter().for_each(|key| handshake.remove(key));
        }
    }
    for key in allowed.iter().filter(|key| handshake.as_headers().contains_key(*key)) {
        if own.get(key).is_some() && !own.get_all(key).eq(handshake.get_all(key)) {
            return Err(Status::invalid_argument(format!(
                "the metadata key {key:?} is a header of the handshake, which a call may not replace"
            )));
        }
        own.remove(key);
    }
    own.append_all(&handshake)?;
    Ok(own)
}
