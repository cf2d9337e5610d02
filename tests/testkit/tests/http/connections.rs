//! Caps and timeouts on connections.

use std::time::Duration;

use procframe::server::Server;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::support::*;

/// HTTP/2's preface and an empty SETTINGS frame.
const HTTP2: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";

/// Sends `bytes`, and gives what the server sent until it closed the connection.
async fn until_hung_up(served: &Served, bytes: &[u8]) -> Vec<u8> {
    let mut socket = TcpStream::connect(served.addr).await.unwrap();
    socket.write_all(bytes).await.unwrap();
    let mut received = Vec::new();
    let _reset = within(socket.read_to_end(&mut received)).await;
    received
}

#[tokio::test]
async fn unfinished_headers_end_a_connection() {
    let served =
        serve(Server::new().header_timeout(Duration::from_millis(100)).keep_alive(Duration::ZERO)).await;
    let http2 = |frames: &[u8]| [HTTP2, frames].concat();
    for unfinished in [
        Vec::new(),
        b"PRI * HT".to_vec(),
        b"POST / HTTP/1.1\r\nhost: loc".to_vec(),
        http2(b"\0\0"),
        http2(b"\0\0\x09\x01\x04\0\0\0\x01\x83"),
        // A whole HEADERS frame, whose CONTINUATION never comes.
        http2(b"\0\0\x01\x01\0\0\0\0\x01\x83"),
    ] {
        let received = until_hung_up(&served, &unfinished).await;
        assert!(!received.starts_with(b"HTTP/1.1 200"));
    }
}

#[tokio::test]
async fn the_header_timeout_spares_a_quiet_call() {
    let served = serve(Server::new().header_timeout(Duration::from_secs(1))).await;
    let calls = SCHEMES.map(|scheme| served.client(scheme).sleep(pause(1500)).into_future());
    assert!(futures_util::future::join_all(calls).await.iter().all(Result::is_ok));
}

const HEALTH: &[u8] = b"GET /healthz HTTP/1.1\r\nhost: localhost\r\n\r\n";

/// Sends `request`, and reads up to the end of an answer about health.
async fn ask(socket: &mut TcpStream, request: &[u8]) {
    socket.write_all(request).await.unwrap();
    let mut answer = Vec::new();
    while !answer.ends_with(b"SERVING\n") {
        assert_ne!(within(socket.read_buf(&mut answer)).await.unwrap(), 0, "the server hung up");
    }
}

async fn trickle_until_hung_up(mut socket: TcpStream, bytes: &[u8]) {
    within(async {
        while socket.write_all(bytes).await.is_ok() {
            tokio::time::sleep(Duration::from_millis(50)).await;
        }
    })
    .await;
}

#[tokio::test]
async fn the_header_timeout_spares_an_idle_connection_but_not_its_next_headers() {
    let served = serve(Server::new().header_timeout(Duration::from_secs(1))).await;
    let mut socket = TcpStream::connect(served.addr).await.unwrap();
    ask(&mut socket, HEALTH).await;
    tokio::time::sleep(Duration::from_millis(1500)).await;
    ask(&mut socket, HEALTH).await;
    // A byte at a time must not keep it open either.
    socket.write_all(b"GET /").await.unwrap();
    trickle_until_hung_up(socket, b"x").await;
}

#[tokio::test]
async fn an_idle_http1_connection_is_closed() {
    let served = serve(Server::new().idle_timeout(Duration::from_secs(1))).await;
    assert!(until_hung_up(&served, HEALTH).await.ends_with(b"SERVING\n"));

    // Empty lines do not keep it open.
    let mut socket = TcpStream::connect(served.addr).await.unwrap();
    ask(&mut socket, HEALTH).await;
    trickle_until_hung_up(socket, b"\r\n").await;
}

#[tokio::test]
async fn each_timeout_keeps_to_its_own_part_of_a_connection() {
    let second = Duration::from_secs(1);
    let (lenient, strict) = (
        Server::new().idle_timeout(second).header_timeout(Duration::ZERO),
        Server::new().header_timeout(second),
    );
    // Headers that take long, and an idle connection that has had an empty line.
    let cases = [(lenient, false, &HEALTH[..5]), (strict, true, &b"\r\n"[..])];
    futures_util::future::join_all(cases.map(|(server, after_a_call, before)| async move {
        let served = serve(server).await;
        let mut socket = TcpStream::connect(served.addr).await.unwrap();
        if after_a_call {
            ask(&mut socket, HEALTH).await;
        }
        socket.write_all(before).await.unwrap();
        tokio::time::sleep(second * 3 / 2).await;
        ask(&mut socket, HEALTH.strip_prefix(before).unwrap_or(HEALTH)).await;
    }))
    .await;
}

#[tokio::test]
async fn a_timeout_of_zero_is_none() {
    let served = serve(Server::new().header_timeout(Duration::ZERO).idle_timeout(Duration::ZERO)).await;
    let mut socket = TcpStream::connect(served.addr).await.unwrap();
    for _ in 0..2 {
        tokio::time::sleep(Duration::from_millis(50)).await;
        ask(&mut socket, HEALTH).await;
    }
}

#[tokio::test]
async fn a_malformed_chunk_is_named() {
    let served = serve(Server::new()).await;
    let head =
        "POST /testkit.v1.ProbeService/Echo HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json";
    let request = format!("{head}\r\ntransfer-encoding: chunked\r\n\r\nzz\r\n");
    let answer = String::from_utf8(until_hung_up(&served, request.as_bytes()).await).unwrap();
    assert!(answer.starts_with("HTTP/1.1 400") && answer.contains("chunk size"), "{answer}");
}

#[tokio::test]
async fn a_peer_that_ignores_pings_is_dropped() {
    let served = serve(Server::new().keep_alive(Duration::from_millis(50))).await;
    let ping = b"\0\0\x08\x06\0\0\0\0\0";
    assert!(until_hung_up(&served, HTTP2).await.windows(ping.len()).any(|frame| frame == ping));
}

#[tokio::test]
async fn a_connection_past_the_cap_is_closed_until_another_leaves() {
    let served = serve(Server::new().max_connections(1)).await;
    let first = served.client("ws");
    first.inspect(()).await.unwrap();
    assert_eq!(until_hung_up(&served, HTTP2).await, b"");
    drop(first);
    within(async { while served.client("http").inspect(()).await.is_err() {} }).await;
}

#[tokio::test]
async fn the_cap_on_streams_is_announced() {
    let served = serve(Server::new().max_concurrent_streams(7).keep_alive(Duration::from_millis(50))).await;
    let setting = b"\0\x03\0\0\0\x07";
    assert!(until_hung_up(&served, HTTP2).await.windows(setting.len()).any(|entry| entry == setting));
}

#[tokio::test]
async fn a_refused_body_does_not_cost_an_http1_client_its_connection() {
    let served = serve(Server::new()).await;
    let body = " ".repeat(1 << 20);
    let refused =
        format!("POST /nowhere HTTP/1.1\r\nhost: localhost\r\ncontent-length: {}\r\n\r\n{body}", body.len());
    let then = "GET /healthz HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\n\r\n";
    let answers = String::from_utf8(until_hung_up(&served, (refused + then).as_bytes()).await).unwrap();
    assert!(answers.starts_with("HTTP/1.1 404") && answers.ends_with("SERVING\n"), "{answers}");
}

#[tokio::test]
async fn calls_that_stop_reading_do_not_stall_their_connection() {
    let served = serve(Server::new()).await;
    let client = served.client("grpc");
    let big = testkit::testkit::v1::Tick { padding: "x".repeat(100_000), ..pause(3_600_000) };
    for _ in 0..40 {
        tokio::spawn(client.sum(futures_util::stream::repeat(big.clone())).into_future());
    }
    served.until_running(40).await;
    for _ in 0..100 {
        within(client.sleep(testkit::testkit::v1::Tick { pause_ms: 0, ..big.clone() })).await.unwrap();
    }
}

/// Each request here is ready at once, and keeps the thread for longer than the whole call may take.
#[tokio::test]
async fn costly_requests_do_not_hide_the_deadline() {
    use procframe::transport::{Endpoint, Exposure};

    let endpoint = Endpoint::new(&testkit::router().build().unwrap(), "costly", Exposure::Connect);
    let sum = endpoint.procedure("/testkit.v1.ProbeService/Sum").unwrap();
    let ty = sum.spec().request_type();
    let requests = futures_util::stream::iter((0..20).map(|_| {
        std::thread::sleep(Duration::from_millis(20));
        ty.decode(Vec::new())
    }));
    let ended = sum.call().timeout(Duration::from_millis(10)).reply(requests, |_| Ok(())).await;
    assert_eq!(ended.result.unwrap_err().code(), procframe::Code::DeadlineExceeded);
}

#[tokio::test]
async fn a_refused_body_does_not_cost_the_connection_inside_axum() {
    let rpc = Server::new().into_service(testkit::router().build().unwrap()).unwrap();
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut socket = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
    tokio::spawn(async { axum::serve(listener, axum::Router::new().fallback_service(rpc)).await });
    let head = format!("POST /nowhere HTTP/1.1\r\nhost: localhost\r\ncontent-length: {}\r\n\r\n", 1 << 20);
    socket.write_all((head + &" ".repeat(1 << 20)).as_bytes()).await.unwrap();
    ask(&mut socket, HEALTH).await;
}
