//! gRPC-Web: a call ends with a length-prefixed message of header lines. In its text form, both bodies are
//! base64.

use std::pin::Pin;
use std::task::{Poll, ready};

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use bytes::Bytes;
use futures_util::stream;
use http::{HeaderMap, Request, Response};
use http_body::{Body as _, Frame};
use http_body_util::{BodyExt as _, StreamBody};

use super::RpcRequest;
use super::prefixed::{self, ProtocolSpec};
use crate::Status;
use crate::call::BoxError;
use crate::protocol::framing::write_prefixed;
use crate::protocol::grpc;
use crate::protocol::headers::for_scripts;
use crate::transport::web::Body;
use procframe_schema::BASE64;

const TRAILERS: u8 = 0x80;

pub(super) static PROTOCOL: ProtocolSpec = ProtocolSpec {
    encoding: &grpc::ENCODING,
    accept_encoding: &grpc::ACCEPT_ENCODING,
    timeout: &grpc::TIMEOUT,
    parse_timeout: grpc::parse_timeout,
    compress_unasked: true,
    end: |failure, metadata, body| {
        let mut trailers = HeaderMap::new();
        grpc::write_trailers(&mut trailers, failure, &for_scripts(metadata));
        // This fails only past 4 GiB, and the caller then sees a stream with no final status.
        let _ = write_prefixed(body, |body| {
            for (name, value) in &trailers {
                body.extend([name.as_str().as_bytes(), b": ", value.as_bytes(), b"\r\n"].concat());
            }
            Ok(TRAILERS)
        });
        None
    },
};

pub(super) async fn text(rpc: RpcRequest<'_>, request: Request<Body>) -> Response<Body> {
    prefixed::respond(&PROTOCOL, rpc, request.map(decode_text)).await.map(encode_text)
}

/// Each chunk is encoded by itself, padding and all, so that none has to wait for the next.
pub(super) fn encode_text(body: Body) -> Body {
    Body::new(body.map_frame(|frame| frame.map_data(|data| Bytes::from(STANDARD.encode(data)))))
}

fn decode_text(mut body: Body) -> Body {
    let mut text = Vec::new();
    Body::new(StreamBody::new(stream::poll_fn(move |cx| {
        let ready = match ready!(Pin::new(&mut body).poll_frame(cx)).transpose()? {
            Some(frame) => {
                text.extend(frame.into_data().unwrap_or_default());
                text.len() - text.len() % 4
            }
            None if text.is_empty() => return Poll::Ready(None),
            None => text.len(),
        };
        let decoded = decode_pieces(&text[..ready]).map(|data| Frame::data(Bytes::from(data)));
        text.drain(..ready);
        Poll::Ready(Some(decoded.map_err(BoxError::from)))
    })))
}

/// Decodes base64 that may have padding in its middle.
fn decode_pieces(text: &[u8]) -> Result<Vec<u8>, Status> {
    let mut decoded = Vec::new();
    for piece in text.split(|&byte| byte == b'=') {
        let bad = |error| Status::invalid_argument(format!("the grpc-web-text body is not base64: {error}"));
        BASE64.decode_vec(piece, &mut decoded).map_err(bad)?;
    }
    Ok(decoded)
}
