//! Bindings that `RouteService` has none of: unusual ones, and those that are reported at start-up.

use std::sync::{Arc, Mutex};

use procframe::transport::rest::Rest;
use procframe::{Context, Error, Result, Router, Sender, Service};
use serde_json::json;
use tokio::io::{AsyncReadExt as _, AsyncWriteExt as _};

use self::generated::google::api::HttpBody;
use self::generated::routing::v1::*;
use crate::{request, server, support};

#[allow(dead_code)]
mod generated {
    include!(concat!(env!("OUT_DIR"), "/routing/mod.rs"));
}

struct Handler;

impl Unusual for Handler {
    async fn echo(&self, _: &Context, request: Sample) -> Result<Sample> {
        Ok(request)
    }

    async fn download(&self, _: &Context, request: Sample, out: Sender<HttpBody>) -> Result<()> {
        for word in request.words {
            if word == "!" {
                return Err(Error::data_loss("as asked"));
            }
            out.send(HttpBody {
                content_type: request.name.clone(),
                data: word.into(),
                ..HttpBody::default()
            })
            .await?;
        }
        Ok(())
    }

    async fn upload(&self, _: &Context, request: HttpBody) -> Result<Sample> {
        Ok(Sample { name: request.content_type, small: request.data.len() as i32, ..Sample::default() })
    }
}

impl Clashing for Handler {}
impl Partly for Handler {}

#[tokio::test]
async fn every_form_of_binding_is_served() {
    let served = support::serve_router(server(), Router::new().service(UnusualServer::new(Handler))).await;
    for (line, body, expected) in [
        ("GET /", "", json!({})),
        (
            "GET /n/-1/4294967295/-2/0.5/true",
            "",
            json!({"small": -1, "fixed": 4_294_967_295_u32, "wide": "-2", "ratio": 0.5, "flag": true}),
        ),
        ("GET /t/2030-01-01T00:00:00Z", "", json!({"at": "2030-01-01T00:00:00Z"})),
        ("GET /?counts%5B-1%5D=2", "", json!({"counts": {"-1": "2"}})),
        ("POST /words?name=x", r#"["a","b"]"#, json!(["a", "b"])),
        ("POST /words", "", json!([])),
        ("POST /name", r#""x""#, json!("x")),
        ("PUT /counts", r#"{"1":2}"#, json!({"1": "2"})),
        ("LINK /custom/a", "", json!({"name": "a"})),
        ("DELETE /any/x/a/b", "", json!({"name": "a/b"})),
        ("GET /any/x", "", json!({})),
        ("GET /all/a/b/7:count", "", json!({"name": "a/b", "small": 7})),
        ("GET /all/7:count", "", json!({"small": 7})),
        ("GET /openapi.json", "", json!({})),
        ("POST /upload", "12345", json!({"name": "application/json", "small": 5})),
    ] {
        assert_eq!(served.send(line, body).await.ok(), expected, "{line}");
    }
    served.get("/?counts.x=2").await.assert_invalid(&["\"counts.x\"", "a key"]);
}

#[tokio::test]
async fn a_stream_of_http_bodies_is_one_body_that_a_failure_breaks_off() {
    let served = support::serve_router(server(), Router::new().service(UnusualServer::new(Handler))).await;
    let answer = served.http2(request("GET /download?name=text/csv&words=&words=a&words=b"), "").await;
    assert_eq!((answer.header("content-type"), answer.text()), ("text/csv", "ab"));
    assert_eq!(answer.header("x-content-type-options"), "nosniff");
    served.get("/download?words=!").await.assert_error(500, "DATA_LOSS", &[]);
    served.get("/download?name=a%0D%0Ax-added:1&words=a").await.assert_error(
        500,
        "INTERNAL",
        &["content_type"],
    );

    let (mut socket, mut received) =
        (tokio::net::TcpStream::connect(served.addr).await.unwrap(), String::new());
    socket.write_all(b"GET /download?words=a&words=! HTTP/1.1\r\nhost: localhost\r\n\r\n").await.unwrap();
    // A reset would do as well as a close.
    let _ = support::within(socket.read_to_string(&mut received)).await;
    assert!(!received.ends_with("0\r\n\r\n"), "{received}");
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl std::io::Write for Log {
    fn write(&mut self, text: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap().extend(text);
        Ok(text.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

/// The warnings of a server that starts, or its error.
fn start(service: impl Service) -> Result<String, String> {
    let log = Log::default();
    let writer = log.clone();
    let subscriber =
        tracing_subscriber::fmt().with_max_level(tracing::Level::WARN).with_writer(move || writer.clone());
    let routes = Router::new().service(service).build().unwrap();
    let started = tracing::subscriber::with_default(subscriber.finish(), || server().into_service(routes));
    started
        .map(|_| String::from_utf8(log.0.lock().unwrap().clone()).unwrap())
        .map_err(|error| error.to_string())
}

#[track_caller]
fn assert_lines(text: &str, lines: &[&[&str]]) {
    assert_eq!(text.lines().count(), lines.len(), "{text}");
    for (line, parts) in text.lines().zip(lines) {
        assert!(parts.iter().all(|part| line.contains(part)), "{parts:?} are not in: {line}");
    }
}

#[test]
fn two_methods_with_one_route_stop_the_server() {
    let error = start(ClashingServer::new(Handler)).unwrap_err();
    assert_lines(
        &error,
        &[&[
            "GET /v1/{name=things/*} of routing.v1.Clashing.First",
            "GET /v1/things/{small} of routing.v1.Clashing.Second",
        ]],
    );
    assert_eq!(Rest::default().openapi([&CLASHING]).unwrap_err().to_string(), error);
}

#[test]
fn a_binding_that_cannot_be_served_is_a_warning() {
    assert_eq!(start(UnusualServer::new(Handler)).unwrap(), "");
    assert_lines(
        &start(PartlyServer::new(Handler)).unwrap(),
        &[
            &["routing.v1.Partly.Chat takes a stream of requests"],
            &["GET /v1/{name=docs/**} of routing.v1.Partly.Get", "hidden by", "routing.v1.Partly.List"],
            &["GET /ws/{name}", "mounted at /ws"],
        ],
    );
}
