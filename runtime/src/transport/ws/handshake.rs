//! From an HTTP request to a WebSocket.

use std::sync::Arc;

use http::header::{
    ALLOW, CONNECTION, SEC_WEBSOCKET_ACCEPT, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_PROTOCOL,
    SEC_WEBSOCKET_VERSION, UPGRADE,
};
use http::{HeaderMap, HeaderName, HeaderValue, Method, Request, Response, StatusCode, Version};

use super::open::Caller;
use super::{WebSocketState, connection};
use crate::protocol::ws::SUBPROTOCOL;
use crate::transport::refusal::Refusal;
use crate::transport::web::{Body, Peer, Responding, plain};
use crate::{Metadata, Status};

pub(super) struct Upgrader(pub Arc<WebSocketState>);

impl Responding for Upgrader {
    async fn respond(&self, mut request: Request<Body>, peer: &Peer) -> Response<Body> {
        let accept = match self.accept_key(&request) {
            Ok(accept) => accept,
            Err(refusal) => {
                let wrong_method = refusal.status() == StatusCode::METHOD_NOT_ALLOWED;
                let reason = if wrong_method { Refusal::Method } else { Refusal::BadRequest };
                reason.count("ws");
                return *refusal;
            }
        };
        let upgrade = hyper::upgrade::on(&mut request);
        let (request, _) = request.into_parts();
        let metadata = metadata(&request.headers);
        if let Err(status) = self.0.endpoint.limits().check_metadata(&metadata) {
            Refusal::BadRequest.count("ws");
            return plain(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE, status.message());
        }
        if peer.is_draining() {
            Refusal::Busy.count("ws");
            return self.refuse(&request, &Status::unavailable("the server is shutting down"));
        }
        let flow_control = tokens(&request.headers, SEC_WEBSOCKET_PROTOCOL).any(|name| name == SUBPROTOCOL);
        // An emptied map would still be allocated for each call.
        let extensions = Some(request.extensions).filter(|values| !values.is_empty()).unwrap_or_default();
        let (state, caller) = (self.0.clone(), Caller { peer: peer.clone(), metadata, extensions });
        tokio::spawn(async move {
            match upgrade.await {
                Ok(io) => connection::serve(io, state, caller, flow_control).await,
                Err(error) => tracing::debug!(target: "procframe::ws", %error, "the upgrade failed"),
            }
        });

        let mut response = Response::new(Body::default());
        *response.status_mut() = StatusCode::SWITCHING_PROTOCOLS;
        let headers = response.headers_mut();
        headers.insert(CONNECTION, HeaderValue::from_static("Upgrade"));
        headers.insert(UPGRADE, HeaderValue::from_static("websocket"));
        headers.insert(SEC_WEBSOCKET_ACCEPT, accept);
        if flow_control {
            headers.insert(SEC_WEBSOCKET_PROTOCOL, HeaderValue::from_static(SUBPROTOCOL));
        }
        response
    }
}

impl Upgrader {
    /// The answer to the request's key, if it is a handshake.
    fn accept_key(&self, request: &Request<Body>) -> Result<HeaderValue, Box<Response<Body>>> {
        let refusal = |status, text: &str, headers: &[(HeaderName, &'static str)]| {
            let mut response = Box::new(plain(status, text));
            for (name, value) in headers {
                response.headers_mut().insert(name, HeaderValue::from_static(value));
            }
            response
        };
        let (path, headers) = (&self.0.settings.path, request.headers());
        if request.uri().path().trim_end_matches('/') != path.trim_end_matches('/') {
            return Err(refusal(StatusCode::NOT_FOUND, &format!("not found; WebSocket is at {path}"), &[]));
        }
        if request.method() != Method::GET {
            let text = "a WebSocket handshake is a GET";
            return Err(refusal(StatusCode::METHOD_NOT_ALLOWED, text, &[(ALLOW, "GET")]));
        }
        if request.version() != Version::HTTP_11 {
            return Err(refusal(StatusCode::BAD_REQUEST, "a WebSocket handshake needs HTTP/1.1", &[]));
        }
        let has = |name, token| tokens(headers, name).any(|found| found.eq_ignore_ascii_case(token));
        if !(has(CONNECTION, "upgrade") && has(UPGRADE, "websocket") && has(SEC_WEBSOCKET_VERSION, "13")) {
            let text = "this path takes a WebSocket handshake, version 13; a proxy must pass on the Upgrade \
                        and Connection headers";
            let wanted = [(CONNECTION, "Upgrade"), (UPGRADE, "websocket"), (SEC_WEBSOCKET_VERSION, "13")];
            return Err(refusal(StatusCode::UPGRADE_REQUIRED, text, &wanted));
        }
        let key = headers.get(SEC_WEBSOCKET_KEY).filter(|key| key.len() == 24);
        key.and_then(|key| tungstenite::handshake::derive_accept_key(key.as_bytes()).try_into().ok())
            .ok_or_else(|| {
                refusal(StatusCode::BAD_REQUEST, "Sec-WebSocket-Key must be 16 bytes in base64", &[])
            })
    }
}

fn tokens(headers: &HeaderMap, name: HeaderName) -> impl Iterator<Item = &str> {
    let values = headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
    values.flat_map(|value| value.split(',')).map(str::trim)
}

/// The headers that say something about the caller. They are copied, because hyper's would keep its
/// whole read buffer for the life of the connection.
fn metadata(headers: &HeaderMap) -> Metadata {
    let mut kept = HeaderMap::new();
    for (name, value) in headers {
        if name != CONNECTION && name != UPGRADE && !name.as_str().starts_with("sec-websocket-") {
            let mut copy = HeaderValue::from_bytes(value.as_bytes()).unwrap_or_else(|_| value.clone());
            copy.set_sensitive(value.is_sensitive());
            kept.append(name, copy);
        }
    }
    kept.into()
}
