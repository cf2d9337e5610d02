//! Responses that a procframe server would not send.

use std::convert::Infallible;
use std::io::Write as _;
use std::net::SocketAddr;
use std::time::Duration;

use axum::body::Body;
use futures_util::{StreamExt as _, stream};
use http::Response;
use http::response::Builder;
use procframe::Code;
use procframe::client::ClientError;

use crate::peers::*;
use crate::support::*;

/// Gives every request the same answer, over HTTP/1.1 and HTTP/2.
pub async fn answering(
    answer: impl Fn(Builder) -> http::Result<Response<Body>> + Clone + Send + Sync + 'static,
) -> SocketAddr {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let addr = listener.local_addr().unwrap();
    let app = axum::Router::new().fallback(move || std::future::ready(answer(Response::builder()).unwrap()));
    tokio::spawn(async move { axum::serve(listener, app).await });
    addr
}

/// How a unary call and a stream fail, on each protocol.
async fn errors(addr: SocketAddr) -> Vec<ClientError> {
    let both = async |kind| {
        let client = client(builder(kind, addr));
        let streamed = async { client.count(Default::default()).await.unwrap().receive().await };
        let (unary, streamed) = tokio::join!(client.inspect(()).into_future(), streamed);
        [unary.unwrap_err(), streamed.unwrap_err()]
    };
    within(futures_util::future::join_all(PLAIN.map(both))).await.into_iter().flatten().collect()
}

#[tokio::test]
async fn a_redirect_names_its_location() {
    let addr =
        answering(|head| head.status(308).header("location", "https://example.com/rpc").body(Body::empty()));
    for error in errors(addr.await).await {
        assert!(
            error.to_string().ends_with("308 Permanent Redirect (Location: https://example.com/rpc)"),
            "{error}"
        );
    }
}

#[tokio::test]
async fn a_proxys_plain_text_is_quoted_on_one_line_without_control_characters() {
    let text = "no healthy\r\nupstream\x1b[2J\u{9b}\n";
    let addr = answering(move |head| head.status(503).header("content-type", "text/plain").body(text.into()));
    for error in errors(addr.await).await {
        assert_eq!(error.code(), Code::Unavailable);
        assert!(error.to_string().ends_with("503 Service Unavailable: no healthy upstream [2J"), "{error}");
    }
    let addr = answering(|head| head.header("content-type", "text/plain").body("sign in first".into()));
    for error in errors(addr.await).await {
        assert!(error.to_string().ends_with(": sign in first"), "{error}");
    }
    let addr = answering(|head| head.status(502).header("content-type", "text/html").body("<html>".into()));
    for error in errors(addr.await).await {
        assert!(error.to_string().ends_with("502 Bad Gateway"), "{error}");
    }
}

#[tokio::test]
async fn a_quotation_is_bounded_in_size_and_time() {
    let endless = || Body::from_stream(stream::repeat(Ok::<_, Infallible>("word ".repeat(1000))));
    for error in errors(answering(move |head| head.status(502).body(endless())).await).await {
        let text = error.to_string();
        assert!(text.contains(": word word") && text.ends_with("...") && text.len() < 650, "{text}");
    }
    let stalled = || Body::from_stream(stream::iter([Ok::<_, Infallible>("begun")]).chain(stream::pending()));
    let addr = answering(move |head| head.status(502).body(stalled())).await;
    for error in errors(addr).await {
        assert!(error.code() == Code::Unavailable && error.to_string().ends_with(": begun"), "{error}");
    }
    let hurried = client(builder("grpc", addr)).inspect(()).timeout(Duration::from_millis(990)).await;
    assert_eq!(hurried.unwrap_err().code(), Code::Unavailable);
}

#[tokio::test]
async fn a_compression_matters_only_to_the_messages_that_use_it() {
    let tick = [8, 7];
    let mut deflated = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    deflated.write_all(&tick).unwrap();
    let body = [envelope(0, &tick), envelope(1, &deflated.finish().unwrap())].concat();
    for (kind, content_type, header) in [
        ("grpc", "application/grpc", "grpc-encoding"),
        ("http", "application/connect+proto", "connect-content-encoding"),
    ] {
        for name in ["deflate", "snappy"] {
            let body = body.clone();
            let addr = answering(move |head| {
                head.header("content-type", content_type).header(header, name).body(body.clone().into())
            });
            let mut ticks = client(builder(kind, addr.await)).count(Default::default()).await.unwrap();
            assert_eq!(ticks.receive().await.unwrap().unwrap().n, 7, "{kind} {name}");
            match ticks.receive().await {
                Ok(tick) => assert_eq!((name, tick.unwrap().n), ("deflate", 7)),
                Err(error) => {
                    assert!(error.to_string().contains("unknown compression \"snappy\""), "{error}")
                }
            }
        }
    }
}
