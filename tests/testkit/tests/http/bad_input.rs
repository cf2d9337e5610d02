//! Each kind of bad input gets its code and its cause, in each protocol, and the server goes on.

use std::io::Write;

use http::request::Builder;
use procframe::server::Server;
use procframe::{Code, Limits};
use serde_json::Value;

use crate::support::*;

const ENVELOPED: [&str; 3] = ["application/grpc", "application/grpc-web", "application/connect"];

/// The code and the message with which an enveloped call ends.
async fn ending(served: &Served, request: Builder, body: Vec<u8>) -> (Code, String) {
    let mut answer = served.http2(request, body).await;
    assert_eq!(answer.status, 200);
    match envelopes(&answer.body.clone()).last() {
        Some((2, json)) => {
            let error = &serde_json::from_slice::<Value>(json).unwrap()["error"];
            return (
                error["code"].as_str().unwrap().parse().unwrap(),
                error["message"].as_str().unwrap().into(),
            );
        }
        Some((0x80, lines)) => {
            for (name, value) in
                std::str::from_utf8(lines).unwrap().lines().filter_map(|line| line.split_once(": "))
            {
                answer.headers.insert(name.parse::<http::HeaderName>().unwrap(), value.parse().unwrap());
            }
        }
        _ => {}
    }
    (
        Code::from_grpc_number(answer.header("grpc-status").parse().unwrap()).unwrap(),
        answer.header("grpc-message").into(),
    )
}

fn gzip(plain: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

async fn small_server() -> Served {
    let limits =
        Limits::default().with_max_receive_bytes(1000).with_max_send_bytes(500).with_max_metadata_bytes(2000);
    serve_router(Server::new().listen("127.0.0.1:0"), testkit::router().limits(limits)).await
}

#[tokio::test]
async fn in_envelopes() {
    use Code::*;
    let served = small_server().await;
    let one = envelope(0, b"");
    for family in ENVELOPED {
        for (method, codec, body, code, cause) in [
            ("Count", "proto", envelope(0, b"\x08"), InvalidArgument, "CountRequest.count"),
            ("Count", "json", envelope(0, br#"{"count": "x"}"#), InvalidArgument, "count"),
            ("Count", "json", envelope(0, b"{"), InvalidArgument, "line 1"),
            ("Sum", "proto", [&one[..], &[0, 0, 0]].concat(), InvalidArgument, "3 of a prefix's 5 bytes"),
            (
                "Sum",
                "proto",
                [&one[..], &[0, 0, 0, 0, 9, 8, 1]].concat(),
                InvalidArgument,
                "2 of a message's 9 bytes",
            ),
            ("Sum", "proto", vec![0, 0x40, 0, 0, 0], ResourceExhausted, "1000 bytes (max_receive_bytes)"),
            ("Sum", "proto", envelope(1, &gzip(b"")), Internal, "no header names a compression"),
            ("Sum", "proto", envelope(4, b""), Internal, "flags 0x04"),
            ("Count", "proto", Vec::new(), Unimplemented, "none was sent"),
            ("Count", "proto", one.repeat(2), Unimplemented, "more than one was sent"),
            (
                "Count",
                "json",
                envelope(0, br#"{"count": 1, "paddingBytes": 501}"#),
                ResourceExhausted,
                "max_send_bytes",
            ),
        ] {
            let ended = ending(&served, post(method, &format!("{family}+{codec}")), body).await;
            assert!(ended.0 == code && ended.1.contains(cause), "{family} {cause}: {ended:?}");
        }

        let names = if family.ends_with("connect") {
            ["connect-content-encoding", "connect-timeout-ms"]
        } else {
            ["grpc-encoding", "grpc-timeout"]
        };
        let long = "x".repeat(2000);
        for (name, value, body, code, cause) in [
            (names[0], "gzip", envelope(1, &gzip(&[0; 1001])), ResourceExhausted, "max_receive_bytes"),
            (names[0], "gzip", envelope(1, b"junk"), InvalidArgument, "not valid gzip"),
            (names[0], "zstd", envelope(1, b"junk"), InvalidArgument, "not valid zstd"),
            (names[0], "br", one.clone(), Unimplemented, "supported are gzip,zstd"),
            (names[1], "+1S", one.clone(), InvalidArgument, names[1]),
            (names[1], "99999999999m", one.clone(), InvalidArgument, names[1]),
            ("x-long", &long, one.clone(), ResourceExhausted, "2000 bytes (max_metadata_bytes)"),
        ] {
            let ended =
                ending(&served, post("Sum", &format!("{family}+proto")).header(name, value), body).await;
            assert!(ended.0 == code && ended.1.contains(cause), "{family} {cause}: {ended:?}");
        }
    }
    served.until_running(0).await;
}

#[tokio::test]
async fn in_a_unary_connect_call() {
    let served = small_server().await;
    let json = || post("Echo", "application/json");
    for (request, body, status, cause) in [
        (json(), br#"{"owners": [{}, {"color": true}]}"#.to_vec(), 400, "owners[1].color"),
        (json(), Vec::new(), 400, "line 1"),
        (post("Echo", "application/proto"), b"\x0a\x01\xff".to_vec(), 400, "Everything.text"),
        (json(), vec![b' '; 1001], 429, "max_receive_bytes"),
        (json(), vec![b' '; 3 << 20], 429, "max_receive_bytes"),
        (json().header("content-encoding", "gzip"), gzip(&[b' '; 1001]), 429, "max_receive_bytes"),
        (json().header("connect-protocol-version", "2"), b"{}".to_vec(), 400, "version"),
    ] {
        let answer = served.http1(request, body).await;
        assert!(
            answer.status == status && answer.json()["message"].as_str().unwrap().contains(cause),
            "{answer:?}"
        );
    }
}

#[tokio::test]
async fn the_longest_timeouts_are_taken() {
    let served = serve(Server::new()).await;
    let answer = served
        .http2(
            post("Sleep", "application/grpc").header("grpc-timeout", "99999999H"),
            envelope(0, b"\x18\x01"),
        )
        .await;
    assert_eq!(answer.header("grpc-status"), "0");
    let answer = served
        .http1(
            post("Sleep", "application/json").header("connect-timeout-ms", "9999999999"),
            r#"{"pauseMs":1}"#,
        )
        .await;
    assert_eq!(answer.status, 200);
}

/// However the bytes of a stream are cut up, the messages are the same.
#[tokio::test]
async fn envelopes_are_read_across_any_chunks() {
    use procframe::prost::Message;
    use tower::ServiceExt;

    let service = Server::new().into_service(testkit::router().build().unwrap()).unwrap();
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..200 {
        let tick = |n| testkit::testkit::v1::Tick {
            n,
            padding: "x".repeat(rng.usize(..40) * rng.usize(..2)),
            pause_ms: 0,
        };
        let sent: Vec<u8> = (0..20).map(tick).flat_map(|tick| envelope(0, &tick.encode_to_vec())).collect();
        let (mut rest, mut chunks) = (procframe::bytes::Bytes::from(sent.clone()), Vec::new());
        while !rest.is_empty() {
            let most = *rng.choice(&[3, 12, 200]).unwrap();
            chunks.push(rest.split_to(rng.usize(..most).min(rest.len())));
        }
        let body = procframe::transport::web::Body::from_stream(futures_util::stream::iter(chunks));
        let response = service
            .clone()
            .oneshot(post("Chat", "application/connect+proto").body(body).unwrap())
            .await
            .unwrap();
        assert_eq!(
            response.into_body().read(&Default::default(), Limits::default()).await.unwrap(),
            [sent, envelope(2, b"{}")].concat()
        );
    }
}

#[tokio::test]
async fn trpc_and_the_envelope_undo_compression_within_the_limit() {
    use procframe::transport::{envelope::Envelope, trpc::Trpc};

    let served = serve(Server::new().mount(Trpc::default()).mount(Envelope::default())).await;
    let bomb = gzip(format!("{{\"padding\":\"{}\"}}", "x".repeat(5 << 20)).as_bytes());
    for path in ["/trpc/probe.sleep", "/api/testkit.v1.ProbeService/Sleep"] {
        for (encoding, body, words) in [
            ("gzip", gzip(br#"{"n":"7"}"#), r#""n":"7""#),
            ("gzip", bomb.clone(), "max_receive_bytes"),
            ("gzip", b"{}".to_vec(), "not valid gzip"),
            ("br", b"{}".to_vec(), "unknown compression"),
        ] {
            let request = http::Request::post(path).header("content-type", "application/json");
            let answer = served.http1(request.header("content-encoding", encoding), body).await;
            assert!(answer.text().contains(words), "{path}: {answer:?}");
        }
    }
}
