//! gRPC, gRPC-Web and Connect: one path for each procedure, and the content type picks the protocol. Every
//! server has these built in. [`web`](crate::transport::web) is different: it implements no protocol, and has the HTTP
//! types and the `Mount` trait on which the other transports are written.

mod connect;
mod connect_unary;
mod grpc;
mod grpc_web;
mod prefixed;

use std::time::Duration;

pub(crate) use connect_unary::error_response;
use http::header::{ALLOW, CONTENT_TYPE, HeaderName, HeaderValue};
use http::request::Parts;
use http::{HeaderMap, Method, Request, Response, StatusCode, Version};

use super::refusal::{Refusal, UNKNOWN_TRANSPORT};
use super::web::{Answer, Body, Peer, at_once, plain};
use super::{Call, Endpoint, Exposure, Procedure};
use crate::codec::{Codec, Json};
use crate::protocol::compression::Compression;
use crate::protocol::framing::Encoder;
use crate::protocol::headers;
use crate::{Code, Idempotency, Routes, Shape, Spec, Status};

/// Shorter messages gain too little from compression to pay for it.
const COMPRESS_FROM: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
enum Protocol {
    Grpc,
    GrpcWeb,
    GrpcWebText,
    ConnectStream,
    ConnectUnary,
}

/// What a content type says.
#[derive(Clone, Copy)]
pub(crate) struct ContentType {
    name: &'static str,
    protocol: Protocol,
    json: bool,
}

const fn content_type(name: &'static str, protocol: Protocol, json: bool) -> ContentType {
    ContentType { name, protocol, json }
}

const UNARY_JSON: ContentType = content_type("application/json", Protocol::ConnectUnary, true);
const UNARY_PROTO: ContentType = content_type("application/proto", Protocol::ConnectUnary, false);

/// None of them is a type that a page of another site can send without a CORS preflight.
const CONTENT_TYPES: [ContentType; 12] = [
    content_type("application/grpc", Protocol::Grpc, false),
    UNARY_JSON,
    UNARY_PROTO,
    content_type("application/grpc+proto", Protocol::Grpc, false),
    content_type("application/grpc+json", Protocol::Grpc, true),
    content_type("application/connect+proto", Protocol::ConnectStream, false),
    content_type("application/connect+json", Protocol::ConnectStream, true),
    content_type("application/grpc-web", Protocol::GrpcWeb, false),
    content_type("application/grpc-web+proto", Protocol::GrpcWeb, false),
    content_type("application/grpc-web+json", Protocol::GrpcWeb, true),
    content_type("application/grpc-web-text", Protocol::GrpcWebText, false),
    content_type("application/grpc-web-text+proto", Protocol::GrpcWebText, false),
];

impl ContentType {
    pub fn of(headers: &HeaderMap) -> Option<Self> {
        let sent = headers.get(CONTENT_TYPE)?.as_bytes();
        let exact = CONTENT_TYPES.iter().find(|known| known.name.as_bytes() == sent);
        let loose = || {
            let sent = headers::media_type(headers);
            CONTENT_TYPES.iter().find(|known| known.name.eq_ignore_ascii_case(sent))
        };
        exact.or_else(loose).copied()
    }

    pub fn is_grpc(self) -> bool {
        self.protocol == Protocol::Grpc
    }

    /// The name of its protocol's endpoint.
    fn transport(self) -> &'static str {
        match self.protocol {
            Protocol::Grpc => "grpc",
            Protocol::GrpcWeb | Protocol::GrpcWebText => "grpc_web",
            Protocol::ConnectStream | Protocol::ConnectUnary => "connect",
        }
    }

    /// Connect has one form for unary calls and another for the rest.
    fn carries(self, shape: Shape) -> bool {
        match self.protocol {
            Protocol::ConnectUnary => shape == Shape::Unary,
            Protocol::ConnectStream => shape != Shape::Unary,
            _ => true,
        }
    }
}

/// The router as one protocol sees it.
struct ProtocolEndpoint {
    endpoint: Endpoint,
    binary: Codec,
    json: Codec,
}

impl ProtocolEndpoint {
    fn new(routes: &Routes, name: &'static str) -> Self {
        let endpoint = Endpoint::new(routes, name, Exposure::Connect).with_miscount_code(Code::Unimplemented);
        Self { binary: endpoint.binary(), json: endpoint.json(Json::new().ignore_unknown(true)), endpoint }
    }
}

/// A request to a known procedure, in a known protocol.
struct RpcRequest<'a> {
    procedure: &'a Procedure,
    content_type: ContentType,
    codec: Codec,
    compress: bool,
    peer: &'a Peer,
}

impl RpcRequest<'_> {
    fn encoder(&self, compression: Option<Compression>) -> Encoder {
        Encoder {
            codec: self.codec,
            compression: compression.filter(|_| self.compress),
            compress_from: COMPRESS_FROM,
        }
    }

    /// Begins the call, with the deadline in the header `name`.
    fn call(
        &self,
        head: Parts,
        name: &HeaderName,
        parse: fn(&[u8]) -> Result<Duration, Status>,
    ) -> Result<Call, Status> {
        let timeout = head.headers.get(name).map(|value| parse(value.as_bytes())).transpose()?;
        let call = self.peer.call(self.procedure, head);
        Ok(match timeout {
            Some(timeout) => call.timeout(timeout),
            None => call,
        })
    }
}

/// Serves the three protocols.
pub(crate) struct Protocols {
    grpc: ProtocolEndpoint,
    grpc_web: ProtocolEndpoint,
    connect: ProtocolEndpoint,
    compress: bool,
}

impl Protocols {
    pub fn new(routes: &Routes, compress: bool) -> Self {
        let protocol_endpoint = |name| ProtocolEndpoint::new(routes, name);
        Self {
            grpc: protocol_endpoint("grpc"),
            grpc_web: protocol_endpoint("grpc_web"),
            connect: protocol_endpoint("connect"),
            compress,
        }
    }

    /// The procedure at `path`, as the protocol of `content_type` sees it.
    pub fn procedure(&self, path: &str, content_type: Option<ContentType>) -> Option<&Procedure> {
        self.protocol_endpoint(content_type).endpoint.procedure(path)
    }

    fn protocol_endpoint(&self, content_type: Option<ContentType>) -> &ProtocolEndpoint {
        match content_type.map(|content_type| content_type.protocol) {
            Some(Protocol::Grpc) => &self.grpc,
            Some(Protocol::GrpcWeb | Protocol::GrpcWebText) => &self.grpc_web,
            _ => &self.connect,
        }
    }

    /// Answers a request for `procedure`, which was found with the same `content_type`.
    ///
    /// Nothing on the way to a call is an `async fn`, because each would keep a copy of the request.
    pub fn respond<'a>(
        &'a self,
        procedure: &'a Procedure,
        content_type: Option<ContentType>,
        request: Request<Body>,
        peer: &'a Peer,
    ) -> Answer<'a> {
        let spec = procedure.spec();
        let rpc = move |content_type: ContentType| {
            let protocol_endpoint = self.protocol_endpoint(Some(content_type));
            let codec = if content_type.json { protocol_endpoint.json } else { protocol_endpoint.binary };
            RpcRequest { procedure, content_type, codec, compress: self.compress, peer }
        };
        if request.method() == Method::GET && allows_get(spec) {
            // A GET is Connect's, whatever content type it claims.
            let procedure = self.connect.endpoint.procedure(spec.name()).unwrap_or(procedure);
            let rpc = move |content_type| RpcRequest { procedure, ..rpc(content_type) };
            return Box::pin(connect_unary::get(rpc, request.into_parts().0));
        }
        if request.method() != Method::POST {
            Refusal::Method.count(content_type.map_or(UNKNOWN_TRANSPORT, ContentType::transport));
            return at_once(wrong_method(spec, request.method()));
        }
        let Some(content_type) = content_type.filter(|content_type| content_type.carries(spec.shape()))
        else {
            Refusal::ContentType.count(content_type.map_or(UNKNOWN_TRANSPORT, ContentType::transport));
            return at_once(wrong_content_type(spec, headers::media_type(request.headers())));
        };
        let protocol_spec = match content_type.protocol {
            Protocol::Grpc if request.version() < Version::HTTP_2 => {
                Refusal::BadRequest.count("grpc");
                let text = "gRPC needs HTTP/2; over HTTP/1.1, use gRPC-Web or Connect";
                return at_once(plain(StatusCode::HTTP_VERSION_NOT_SUPPORTED, text));
            }
            Protocol::Grpc => &grpc::PROTOCOL,
            Protocol::GrpcWeb => &grpc_web::PROTOCOL,
            Protocol::GrpcWebText => return Box::pin(grpc_web::text(rpc(content_type), request)),
            Protocol::ConnectStream => &connect::PROTOCOL,
            Protocol::ConnectUnary => return connect_unary::post(rpc(content_type), request),
        };
        prefixed::respond(protocol_spec, rpc(content_type), request)
    }
}

/// The answer to a request for a procedure that is not there.
pub(crate) fn unknown(path: &str, content_type: Option<ContentType>) -> Response<Body> {
    Refusal::UnknownProcedure.count(content_type.map_or(UNKNOWN_TRANSPORT, ContentType::transport));
    let status = Status::unimplemented(format!("unknown procedure {path}"));
    let (protocol_spec, content_type) = match content_type
        .map(|content_type| (content_type.protocol, content_type))
    {
        Some((Protocol::Grpc, content_type)) => (&grpc::PROTOCOL, content_type),
        Some((Protocol::GrpcWeb, content_type)) => (&grpc_web::PROTOCOL, content_type),
        Some((Protocol::GrpcWebText, content_type)) => {
            return prefixed::refusal(&grpc_web::PROTOCOL, content_type, &status).map(grpc_web::encode_text);
        }
        Some((Protocol::ConnectStream, content_type)) => (&connect::PROTOCOL, content_type),
        Some((Protocol::ConnectUnary, _)) | None => {
            let mut response = error_response(&status);
            *response.status_mut() = StatusCode::NOT_FOUND;
            return response;
        }
    };
    prefixed::refusal(protocol_spec, content_type, &status)
}

fn allows_get(spec: &Spec) -> bool {
    spec.shape() == Shape::Unary && spec.idempotency() == Idempotency::NoSideEffects
}

fn wrong_method(spec: &Spec, method: &Method) -> Response<Body> {
    let allowed = if allows_get(spec) { "GET, POST" } else { "POST" };
    let mut response =
        plain(StatusCode::METHOD_NOT_ALLOWED, &format!("{} takes {allowed}, not {method}", spec.name()));
    response.headers_mut().insert(ALLOW, HeaderValue::from_static(allowed));
    response
}

fn wrong_content_type(spec: &Spec, sent: &str) -> Response<Body> {
    let taken = CONTENT_TYPES.iter().filter(|content_type| content_type.carries(spec.shape()));
    let taken = taken.map(|content_type| content_type.name).collect::<Vec<_>>().join(", ");
    let text = format!(
        "{} is a {} procedure and takes no content type {sent:?}: use one of {taken}",
        spec.name(),
        spec.shape()
    );
    let mut response = plain(StatusCode::UNSUPPORTED_MEDIA_TYPE, &text);
    if let Ok(taken) = HeaderValue::try_from(taken) {
        response.headers_mut().insert("accept-post", taken);
    }
    response
}
