//! A transport of someone else's.

use std::task::{self, Poll};
use std::time::Duration;

use futures_util::{StreamExt, stream};
use http::request::Parts;
use http::{HeaderMap, Request, Response, StatusCode};
use procframe::bytes::Bytes;
use procframe::codec::{Codec, Json};
use procframe::transport::web::{self, Body, Mount, Peer, Responding};
use procframe::transport::{
    Call, Endpoint, Exposure, Outcome, Output, Procedure, Responder, Running, Streaming,
};
use procframe::{Code, Context, Limits, Message, Metadata, Routes, SetupError, Status};

use crate::{cloned, copied, send, sent};

pub fn traits() {
    let _ = (
        cloned::<Endpoint>,
        cloned::<Procedure>,
        cloned::<Peer>,
        cloned::<Codec>,
        copied::<Json>,
        copied::<Exposure>,
    );
    let _ = (sent::<Call>, sent::<Running<()>>, sent::<Streaming>, sent::<Output>, sent::<Body>);
}

pub struct Own;

impl Responder for Own {
    fn poll_ready(&mut self, _: &mut task::Context<'_>) -> Poll<Result<(), Status>> {
        Poll::Pending
    }

    fn prepare(&mut self, _: &Message) -> Result<(), Status> {
        Ok(())
    }

    fn send(&mut self, _: Message) -> Result<(), Status> {
        Ok(())
    }

    fn send_headers(&mut self, _: Metadata) {}
}

impl Mount for Own {
    fn path(&self) -> &str {
        "/own"
    }

    fn mount(self, _: &Routes) -> Result<impl Responding, SetupError> {
        Ok(self)
    }
}

impl Responding for Own {
    async fn respond(&self, request: Request<Body>, peer: &Peer) -> Response<Body> {
        let _: (bool, Option<Vec<u8>>) =
            (web::is_json(request.headers()), web::query_value(request.uri(), ""));
        let _: (bool, (), ()) = (peer.is_draining(), peer.draining().await, peer.closing().await);
        let _: [Body; 4] = [
            Body::default(),
            Vec::new().into(),
            Body::new(String::new()),
            Body::from_stream(stream::empty()),
        ];
        let (head, body) = request.into_parts();
        let read: Result<Bytes, Status> = body.read(&head.headers, Limits::default()).await;
        web::json_response(StatusCode::OK, read.unwrap_or_default())
    }

    fn refuse(&self, _: &Parts, status: &Status) -> Response<Body> {
        web::json_response(web::http_status(status), String::new())
    }
}

pub fn is_a_body(
    body: Body,
) -> impl http_body::Body<Data = Bytes, Error = Box<dyn std::error::Error + Send + Sync>> {
    body
}

pub async fn carry(routes: &Routes, peer: &Peer, head: Parts, out: &mut Vec<u8>) -> Result<(), Status> {
    let [exposure, ..] = [Exposure::Connect, Exposure::Ws, Exposure::Cli, Exposure::InProcess];
    let endpoint = Endpoint::new(routes, "own", exposure).with_miscount_code(Code::Unimplemented);
    let procedure: &Procedure =
        endpoint.procedure("").or(endpoint.procedures().next()).ok_or(Status::not_found(""))?;
    let json = Json::default().write_defaults(true).proto_names(true).ignore_unknown(true).pretty(true);
    let [codec, _]: [Codec; 2] = [endpoint.binary(), endpoint.json(json)];
    let _: (bool, [Limits; 2]) = (exposure.reaches(procedure.spec()), [endpoint.limits(), *codec.limits()]);
    let ty = procedure.spec().request_type();
    let requests = || stream::iter([codec.decode(ty, Bytes::new()), json.decode(ty, b"")]);

    let call: Call =
        peer.call(procedure, head).metadata(Metadata::new()).timeout(Duration::ZERO).request_id("");
    let call = call.connection(peer.connection().clone()).extensions(http::Extensions::new());
    let running: Running<Message> = call.reply(requests(), |message: &Message| Ok(message.clone()));
    let _: &Context = running.context();
    let Outcome { result, headers, trailers, .. } = send(running).await;
    web::append_metadata(&mut HeaderMap::new(), &headers);
    web::append_trailers(&mut HeaderMap::new(), &trailers);
    json.encode(&result?, out)?;

    let mut streaming: Streaming = procedure
        .call()
        .stream(requests(), move |message: &Message, out: &mut Vec<u8>| codec.encode(message, out));
    let _: &Context = streaming.context();
    match streaming.next().await {
        Some(Output::Headers(headers)) => web::append_metadata(&mut HeaderMap::new(), &headers),
        Some(Output::Data(data)) => out.extend::<Bytes>(data),
        Some(Output::End(outcome)) => outcome.result?,
        Some(_) | None => {}
    }
    procedure.call().run(requests(), Own).await.result
}
