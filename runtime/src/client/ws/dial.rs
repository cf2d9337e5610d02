//! Makes a connection: the handshake, the choice of protocol, and the server's `hello`.

use std::future::poll_fn;

use bytes::Bytes;
use http::header::{
    CONNECTION, HOST, SEC_WEBSOCKET_ACCEPT, SEC_WEBSOCKET_KEY, SEC_WEBSOCKET_PROTOCOL, SEC_WEBSOCKET_VERSION,
    UPGRADE,
};
use http::{Request, Response, StatusCode};
use http_body_util::Empty;
use hyper::body::Incoming;
use hyper_util::rt::TokioIo;
use tungstenite::handshake::client::generate_key;
use tungstenite::handshake::derive_accept_key;

use super::driver;
use super::handle::{ConnectionHandle, Hello};
use crate::client::causes::root_cause;
use crate::client::excerpt;
use crate::client::target::Target;
use crate::protocol::headers::{self, is_reserved};
use crate::protocol::ws::frame::{Frame, Key};
use crate::protocol::ws::socket::{Role, Socket};
use crate::protocol::ws::{DEFAULT_PATH, SUBPROTOCOL, max_frame_bytes};
use crate::{Metadata, Status};

/// Connects, with `metadata` among the headers of the handshake.
pub(super) async fn dial(target: &Target, metadata: &Metadata) -> Result<ConnectionHandle, Status> {
    target.within_connect_timeout(negotiate(target, metadata)).await
}

async fn negotiate(target: &Target, metadata: &Metadata) -> Result<ConnectionHandle, Status> {
    let key = generate_key();
    let mut response = send_handshake(target, request(target, metadata, &key, true)?).await?;
    // Most servers ignore a subprotocol that they lack, and some refuse it.
    if response.status() == StatusCode::BAD_REQUEST {
        response = send_handshake(target, request(target, metadata, &key, false)?).await?;
    }
    if response.status() != StatusCode::SWITCHING_PROTOCOLS {
        return Err(refusal(target, response).await);
    }
    let flow_control = match headers::text(response.headers(), &SEC_WEBSOCKET_PROTOCOL) {
        "" => false,
        SUBPROTOCOL => true,
        other => return Err(Status::internal(format!("the server chose the unknown subprotocol {other:?}"))),
    };
    if headers::text(response.headers(), &SEC_WEBSOCKET_ACCEPT) != derive_accept_key(key.as_bytes()) {
        return Err(Status::internal("the server's Sec-WebSocket-Accept does not match the request's key"));
    }
    let io = hyper::upgrade::on(response).await.map_err(|error| target.unreachable(&error))?;
    let mut socket = Socket::new(io, Role::Client, max_frame_bytes(&target.settings.limits));
    let mut hello = None;
    if flow_control {
        let first = poll_fn(|task| socket.poll_read(task)).await;
        let first =
            first.map_err(|_| target.unreachable(&"the connection ended before the server's hello"))?;
        let unreadable = || Status::internal("the server's first frame is not a valid hello");
        hello = Some(read_hello(&first).ok_or_else(unreadable)?);
    }
    Ok(driver::spawn(socket, hello, &target.settings))
}

fn request(
    target: &Target,
    metadata: &Metadata,
    key: &str,
    ask: bool,
) -> Result<Request<Empty<Bytes>>, Status> {
    let path = if target.path.is_empty() { DEFAULT_PATH } else { &target.path };
    let mut request = Request::get(format!("{path}{}", target.query))
        .header(HOST, target.authority.as_str())
        .header(CONNECTION, "Upgrade")
        .header(UPGRADE, "websocket")
        .header(SEC_WEBSOCKET_VERSION, "13")
        .header(SEC_WEBSOCKET_KEY, key);
    if ask {
        request = request.header(SEC_WEBSOCKET_PROTOCOL, SUBPROTOCOL);
    }
    for (name, value) in metadata.as_headers() {
        // What belongs to the protocol is left out, as on every other transport.
        if !is_reserved(name.as_str()) && !name.as_str().starts_with("sec-websocket-") {
            request = request.header(name, value);
        }
    }
    request
        .body(Empty::new())
        .map_err(|error| Status::internal(format!("the handshake cannot be made: {error}")))
}

async fn send_handshake(
    target: &Target,
    request: Request<Empty<Bytes>>,
) -> Result<Response<Incoming>, Status> {
    let io = TokioIo::new(target.connect(&["http/1.1"]).await?.io);
    let failed = |error: hyper::Error| target.unreachable(&root_cause(&error));
    let (mut sender, connection) = hyper::client::conn::http1::handshake(io).await.map_err(failed)?;
    // It ends with the upgrade, or when the request or its response is dropped.
    tokio::spawn(connection.with_upgrades());
    sender.send_request(request).await.map_err(failed)
}

/// The status for an answer that is not an upgrade.
async fn refusal(target: &Target, response: Response<Incoming>) -> Status {
    let (head, body) = response.into_parts();
    let text = format!("the server refused the WebSocket handshake with HTTP {}", head.status);
    let code = match head.status {
        StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE => crate::Code::ResourceExhausted,
        other => crate::protocol::status::of_http(other).code(),
    };
    let limit = Some(target.settings.connect_timeout);
    // No call was sent.
    excerpt::quote(Status::new(code, text), &head.headers, body, limit)
        .await
        .with_retryable(code == crate::Code::Unavailable)
}

fn read_hello(bytes: &[u8]) -> Option<Hello> {
    let frame =
        Frame::parse(bytes).ok().filter(|frame| frame.text(Key::Type).is_ok_and(|kind| kind == "hello"))?;
    let number = |key| frame.number(key).ok().flatten();
    Some(Hello {
        max_sessions: number(Key::MaxSessions).filter(|sessions| *sessions > 0)?,
        window: number(Key::Window)?,
        max_message_bytes: number(Key::MaxMessageBytes)?,
    })
}
