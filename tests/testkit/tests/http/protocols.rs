//! What curl and a browser send, and the exact answers.

use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use http::Request;
use procframe::server::Server;
use procframe::{Conn, Next, Router, interceptor};
use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn json_over_both_versions_of_http() {
    let served = serve(Server::new()).await;
    let (request, body) =
        (|| post("Echo", "Application/JSON; charset=utf-8"), r#"{"big": 5, "new_field": 1}"#);
    for answer in [served.http1(request(), body).await, served.http2(request(), body).await] {
        assert_eq!((answer.status.as_u16(), answer.header("content-type")), (200, "application/json"));
        assert_eq!(answer.text(), r#"{"big":"5"}"#);
    }
}

#[tokio::test]
async fn get_is_for_methods_without_side_effects() {
    let served = serve(Server::new()).await;
    let get = |rest: &str| served.http1(Request::get(format!("/testkit.v1.ProbeService/{rest}")), "");
    assert_eq!(
        get("Echo?encoding=json&message=%7B%22text%22:%22a+b%2B%22%7D").await.text(),
        r#"{"text":"a b+"}"#
    );
    assert_eq!(get("Echo?encoding=proto&base64=1&message=CgL-_w").await.json()["code"], "invalid_argument");
    assert_eq!(get("Echo?message=CgJoaQ%3D%3D&base64=1&encoding=proto").await.text(), "\n\x02hi");
    assert_eq!(get("Echo?encoding=json").await.json()["message"], "a GET needs message= in its query");
    assert_eq!(get("Echo?message={}").await.status, 415);
    let refused = get("Sleep?encoding=json&message={}").await;
    assert_eq!((refused.status.as_u16(), refused.header("allow")), (405, "POST"));
}

#[tokio::test]
async fn a_wrong_content_type_is_told_the_right_ones() {
    let served = serve(Server::new()).await;
    for (method, sent, offered) in [
        ("Echo", "application/x-www-form-urlencoded", "application/json"),
        ("Echo", "text/plain", "application/proto"),
        ("Echo", "application/connect+json", "application/json"),
        ("Count", "application/json", "application/connect+json"),
    ] {
        let answer = served.http1(post(method, sent), "{}").await;
        assert_eq!(answer.status, 415, "{sent}");
        assert!(
            answer.header("accept-post").contains(offered) && answer.text().contains(offered),
            "{answer:?}"
        );
    }
    assert_eq!(served.http1(post("Echo", "application/grpc"), envelope(0, b"")).await.status, 505);
}

#[tokio::test]
async fn an_unexposed_method_is_exactly_an_unknown_one() {
    let served = serve(Server::new()).await;
    for content_type in [
        "application/json",
        "application/connect+json",
        "application/grpc",
        "application/grpc-web",
        "text/html",
    ] {
        let mut answers = Vec::new();
        for method in ["LocalOnly", "NeverMade"] {
            let mut answer = served.http2(post(method, content_type), "{}").await;
            answer.headers.remove("date");
            answers.push(format!("{answer:?}").replace(method, "_"));
        }
        assert_eq!(answers[0], answers[1]);
        assert!(answers[0].contains("unknown procedure"), "{}", answers[0]);
    }
}

#[tokio::test]
async fn a_connect_stream_ends_with_its_error() {
    let served = serve(Server::new()).await;
    let request = envelope(0, br#"{"count": 2, "thenFail": true}"#);
    let answer = served.http1(post("Count", "application/connect+json"), request).await;
    let end =
        json!({ "error": { "code": "unavailable", "message": "failed after the last tick, as asked" } })
            .to_string();
    assert_eq!(
        envelopes(&answer.body),
        [(0, &br#"{"n":"1"}"#[..]), (0, br#"{"n":"2"}"#), (2, end.as_bytes())]
    );
}

#[tokio::test]
async fn conflict_is_aborted_in_connect() {
    let served = serve(Server::new()).await;
    let answer =
        served.http1(post("Fail", "application/json"), r#"{"kind": "conflict", "retryable": true}"#).await;
    assert_eq!(answer.status, 409);
    assert_eq!(
        answer.json(),
        json!({ "code": "aborted", "details": [{ "type": "google.rpc.RetryInfo", "value": "" }] })
    );
}

#[tokio::test]
async fn grpc_web_text_is_base64_in_pieces() {
    let served = serve(Server::new()).await;
    let request =
        [envelope(0, b"\x08\x02"), envelope(0, b"\x08\x03")].map(|tick| STANDARD.encode(tick)).concat();
    assert!(request.trim_end_matches('=').contains('='));
    let answer = served.http1(post("Sum", "application/grpc-web-text"), request).await;
    assert_eq!(answer.header("content-type"), "application/grpc-web-text");
    let body: Vec<u8> = answer.body.chunks(4).flat_map(|quad| STANDARD.decode(quad).unwrap()).collect();
    assert_eq!(envelopes(&body), [(0, &b"\x08\x02\x10\x05"[..]), (0x80, b"grpc-status: 0\r\n")]);

    let answer = served.http1(post("Sum", "application/grpc-web-text"), "!!!!").await;
    let trailers = String::from_utf8_lossy(&STANDARD.decode(&answer.body).unwrap()).into_owned();
    assert!(trailers.contains("grpc-status: 3\r\n") && trailers.contains("not base64"), "{trailers}");
}

#[tokio::test]
async fn only_large_responses_are_compressed_and_only_if_accepted() {
    let large = json!({ "text": "x".repeat(2000) }).to_string();
    let accepting = |accepted| post("Echo", "application/json").header("accept-encoding", accepted);
    let served = serve(Server::new()).await;

    let answer = served.http1(accepting("br, zstd;q=0, gzip;q=0.5"), large.clone()).await;
    assert_eq!(answer.header("content-encoding"), "gzip");
    let mut text = String::new();
    flate2::read::GzDecoder::new(&*answer.body).read_to_string(&mut text).unwrap();
    assert_eq!(text, large);

    assert_eq!(served.http1(accepting("gzip"), "{}").await.text(), "{}");
    assert_eq!(served.http1(accepting("br"), large.clone()).await.text(), large);
    let off = serve(Server::new().compress_responses(false)).await;
    assert_eq!(off.http1(accepting("gzip"), large.clone()).await.text(), large);

    let grpc = post("Echo", "application/grpc+json").header("grpc-accept-encoding", "gzip");
    assert_eq!(served.http2(grpc, envelope(0, large.as_bytes())).await.body, envelope(0, large.as_bytes()));
}

#[tokio::test]
async fn metadata_cannot_forge_the_protocol() {
    let forge = interceptor::from_fn(|conn: Conn, next: Next| async move {
        let cx = conn.context();
        cx.set_header("content-type", "text/html")?;
        cx.set_header("x-kept", "1")?;
        cx.set_trailer("grpc-status", "0")?;
        assert!(cx.set_header("x-split", "a\r\nb: c").is_err());
        next.run(conn).await
    });
    let served = serve_router(
        Server::new().listen("127.0.0.1:0"),
        Router::new().merge(testkit::router()).intercept(forge),
    )
    .await;
    let answer =
        served.http2(post("Fail", "application/grpc+json"), envelope(0, br#"{"kind": "not_found"}"#)).await;
    let all = |name| Vec::from_iter(answer.headers.get_all(name));
    assert_eq!(all("content-type"), ["application/grpc+json"]);
    assert_eq!(all("grpc-status"), ["5"]);
    assert_eq!(all("x-kept"), ["1"]);
}

#[tokio::test]
async fn setup_mistakes_say_what_to_change() {
    let served = serve(Server::new()).await;
    let ws = || procframe::transport::ws::WebSocket::default();
    for (server, router, expected) in [
        (Server::new().listen(served.addr.to_string()), testkit::router(), "another address with --listen"),
        (Server::new().listen("8080"), testkit::router(), "write HOST:PORT"),
        (Server::new().listen("127.0.0.1:0"), Router::new(), "expose=all"),
        (Server::new().listen("127.0.0.1:0"), Router::new(), "connect: { enabled: true }"),
        (
            Server::new().listen("127.0.0.1:0").allow_origin("example.com"),
            testkit::router(),
            "a scheme and a host",
        ),
        (
            Server::new().listen("127.0.0.1:0").mount(ws()).mount(ws()),
            testkit::router(),
            "two things are mounted at /ws",
        ),
    ] {
        let error = server.bind(router.build().unwrap()).await.unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
