//! gRPC-Web over HTTP/1.1, byte by byte.

use http::{HeaderMap, HeaderName, Request};
use http_body_util::{BodyExt, Full};
use hyper::body::{Buf, Bytes};
use hyper_util::rt::TokioIo;
use matrix::matrix::v1::Script;
use prost::Message;

use super::{Cell, Failure, Seen};

pub async fn call(cell: &Cell<'_>) -> Seen {
    let envelope = |script: &Script| {
        [&[0][..], &(script.encoded_len() as u32).to_be_bytes(), &script.encode_to_vec()].concat()
    };
    let request = Request::post(cell.spec().name())
        .header("host", &cell.stage.address)
        .header("content-type", "application/grpc-web+proto")
        .body(Full::new(Bytes::from_iter(cell.requests.iter().flat_map(envelope))))
        .unwrap();
    let socket = tokio::net::TcpStream::connect(&cell.stage.address).await.unwrap();
    let (mut sender, connection) = hyper::client::conn::http1::handshake(TokioIo::new(socket)).await.unwrap();
    tokio::spawn(connection);
    let response = sender.send_request(request).await.unwrap();
    assert_eq!(response.status(), 200);
    let mut body = response.collect().await.unwrap().to_bytes();

    let mut seen = Seen::default();
    loop {
        let (flags, length) = (body.get_u8(), body.get_u32());
        let payload = body.split_to(length as usize);
        if flags == 0 {
            seen.responses.push(Script::decode(payload).unwrap().words);
            continue;
        }
        assert_eq!((flags, body.len()), (0x80, 0));
        let lines = std::str::from_utf8(&payload).unwrap().lines().map(|line| line.split_once(": ").unwrap());
        let trailers: HeaderMap = lines
            .map(|(name, value)| (name.parse::<HeaderName>().unwrap(), value.parse().unwrap()))
            .collect();
        let status = tonic::Status::from_header_map(&trailers).unwrap();
        seen.failure = (status.code() != tonic::Code::Ok).then(|| Failure::of_tonic(&status));
        return seen;
    }
}
