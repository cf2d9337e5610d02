//! Pings, idleness and shutting down.

use std::time::Duration;

use futures_util::StreamExt as _;
use procframe::server::Server;
use procframe::transport::ws::WebSocket;
use serde_json::json;
use tokio::io::AsyncWriteExt as _;

use crate::support::{BASE, FLOW, Served, frame, message, open, serve, serve_with, soon};

const PING: Duration = Duration::from_millis(250);

/// Unlike `running_becomes`, this bears with the server dropping the asker too, for a late pong.
async fn until_nothing_runs(server: &Served) {
    let asker = server.client();
    while !asker.inspect(()).await.is_ok_and(|call| call.running == 0) {
        tokio::time::sleep(PING).await;
    }
}

#[tokio::test]
async fn a_peer_that_answers_no_ping_is_dropped() {
    let server = serve_with(Server::new().keep_alive(PING), testkit::router()).await;
    let mut raw = server.connect(BASE).await;
    raw.send([open("1", "Chat"), message("1", json!({}))]).await;
    assert_eq!(raw.next().await["type"], "message");
    // A client that is not polled sends no pong.
    until_nothing_runs(&server).await;
    assert_eq!(raw.next().await, json!({ "closed": 1011 }));
}

#[tokio::test]
async fn a_peer_that_was_dropped_does_not_keep_the_server() {
    let mut server =
        serve_with(Server::new().keep_alive(PING).grace_period(Duration::MAX), testkit::router()).await;
    let mut raw = server.connect(BASE).await;
    raw.send([open("1", "Chat"), message("1", json!({ "padding": "x".repeat(400_000) }))]).await;
    assert_eq!(raw.next().await["type"], "message");
    until_nothing_runs(&server).await;
    server.drain();
    soon(&mut server.task).await.unwrap();
}

#[tokio::test]
async fn a_peer_that_answers_pings_stays() {
    let server =
        serve_with(Server::new().header_timeout(PING * 8).keep_alive(PING * 8), testkit::router()).await;
    let mut raw = server.connect(BASE).await;
    for _ in 0..2 {
        assert!(raw.0.next().await.unwrap().unwrap().is_ping());
    }
    raw.call("1", "Echo", json!({})).await;
    assert_eq!(raw.ending().await, frame("close", "1"));
}

#[tokio::test]
async fn the_servers_own_pause_is_not_taken_for_a_dead_peer() {
    let server = serve(WebSocket::default().keep_alive(PING).max_buffered_bytes(64 << 10)).await;
    let mut raw = server.connect(BASE).await;
    raw.send([open("1", "Sum"), message("1", json!({ "pauseMs": 5 * PING.as_millis() }))]).await;
    raw.send((0..80).map(|_| message("1", json!({ "n": 1, "padding": "x".repeat(1000) })))).await;
    raw.send([frame("close", "1")]).await;
    assert_eq!(raw.next().await, message("1", json!({ "count": "81", "sum": "80" })));
}

#[tokio::test]
async fn a_clients_pause_is_not_taken_for_a_dead_peer() {
    let server = serve(WebSocket::default().keep_alive(PING * 4)).await;
    let mut raw = server.connect(BASE).await;
    raw.call("1", "Count", json!({ "count": 100, "paddingBytes": 300_000 })).await;
    tokio::time::sleep(PING * 12).await;
    for n in 1..=100 {
        assert_eq!(raw.next().await["payload"]["n"], n.to_string());
    }
    assert_eq!(raw.next().await, frame("close", "1"));
}

/// The socket's buffers take all of this, so no write ever blocks.
#[tokio::test]
async fn a_client_that_is_behind_is_not_taken_for_a_dead_peer() {
    let server = serve(WebSocket::default().keep_alive(PING * 2)).await;
    let mut raw = server.connect(BASE).await;
    raw.call("1", "Count", json!({ "count": 20, "paddingBytes": 1000 })).await;
    tokio::time::sleep(PING * 6).await;
    assert_eq!(raw.ending().await, frame("close", "1"));
    raw.call("2", "Echo", json!({})).await;
    assert_eq!(raw.ending().await, frame("close", "2"));
}

#[tokio::test]
async fn a_peer_that_goes_while_the_server_is_not_reading_is_noticed() {
    let settings = WebSocket::default().keep_alive(Duration::ZERO).max_buffered_bytes(64 << 10);
    let server = serve(settings).await;
    let mut raw = server.connect(BASE).await;
    raw.send([open("1", "Sum"), message("1", json!({ "pauseMs": 3_600_000 }))]).await;
    raw.send((0..80).map(|_| message("1", json!({ "padding": "x".repeat(1000) })))).await;
    server.running_becomes(1).await;
    drop(raw);
    server.running_becomes(0).await;
}

#[tokio::test]
async fn the_deadline_fires_for_a_client_that_does_not_read() {
    let server = serve(WebSocket::default()).await;
    let mut raw = server.connect(BASE).await;
    let mut opening = open("1", "Count");
    opening["timeout_ms"] = json!(500);
    raw.send([
        opening,
        message("1", json!({ "count": i64::MAX, "paddingBytes": 100_000 })),
        frame("close", "1"),
    ])
    .await;
    raw.next().await;
    server.running_becomes(0).await;
    assert_eq!(raw.ending().await["error"]["code"], "deadline_exceeded");
}

#[tokio::test]
async fn only_a_connection_without_calls_is_idle() {
    let server = serve(WebSocket::default().idle_timeout(PING * 2)).await;
    let mut raw = server.connect(BASE).await;
    raw.call("1", "Sleep", json!({ "pauseMs": 5 * PING.as_millis() })).await;
    assert_eq!(raw.ending().await, frame("close", "1"));
    assert_eq!(raw.next().await, json!({ "closed": 1000 }));
}

#[tokio::test]
async fn a_call_that_crosses_the_idle_timeout_is_served() {
    let server = serve(WebSocket::default().idle_timeout(PING * 4)).await;
    let mut raw = server.connect(FLOW).await;
    assert_eq!(raw.next().await, json!({ "type": "drain" }));
    raw.send([open("1", "Sum"), frame("close", "1"), json!({ "type": "drain" })]).await;
    assert_eq!(raw.ending().await, frame("close", "1"));
    assert_eq!(raw.next().await, json!({ "closed": 1000 }));
}

#[tokio::test]
async fn draining_finishes_open_calls_and_refuses_new_ones() {
    let mut server = serve(WebSocket::default()).await;
    let (mut idle, mut busy) = (server.connect(BASE).await, server.connect(BASE).await);
    busy.send([open("1", "Sum"), message("1", json!({ "n": 7 }))]).await;
    server.running_becomes(1).await;
    server.drain();
    assert_eq!(idle.next().await, json!({ "closed": 1001 }));
    busy.send([open("2", "Echo")]).await;
    let refusal = json!({ "code": "unavailable", "message": "the server is closing this connection", "retryable": true });
    assert_eq!(busy.next().await["error"], refusal);
    busy.send([frame("close", "1")]).await;
    assert_eq!(busy.next().await["payload"]["sum"], "7");
    assert_eq!(busy.next().await, frame("close", "1"));
    assert_eq!(busy.next().await, json!({ "closed": 1001 }));
    drop((idle, busy));
    (&mut server.task).await.unwrap();
}

#[tokio::test]
async fn draining_takes_the_calls_that_were_on_their_way() {
    let mut server = serve(WebSocket::default()).await;
    let mut raw = server.connect(FLOW).await;
    server.drain();
    assert_eq!(raw.next().await, json!({ "type": "drain" }));
    raw.send([open("1", "Sum"), json!({ "type": "drain" }), open("2", "Sum"), frame("close", "1")]).await;
    let refused = raw.ending().await;
    assert_eq!((&refused["id"], &refused["error"]["code"]), (&json!("2"), &json!("unavailable")));
    assert_eq!(raw.ending().await, frame("close", "1"));
    assert_eq!(raw.next().await, json!({ "closed": 1001 }));
}

#[tokio::test]
async fn calls_past_the_grace_period_end_with_unavailable() {
    let mut server = serve_with(Server::new().grace_period(PING), testkit::router()).await;
    let mut raw = server.connect(BASE).await;
    raw.send([open("1", "Chat")]).await;
    server.running_becomes(1).await;
    server.drain();
    let error =
        json!({ "code": "unavailable", "message": "the server is shutting down", "retryable": false });
    assert_eq!(raw.next().await["error"], error);
    assert_eq!(raw.next().await, json!({ "closed": 1001 }));
}

#[tokio::test]
async fn a_broken_websocket_frame_closes_with_its_code() {
    let server = serve(WebSocket::default()).await;
    let unmasked: &[u8] = &[0x81, 0x02, b'{', b'}'];
    let not_utf8: &[u8] = &[0x81, 0x81, 0, 0, 0, 0, 0xff];
    let a_gibibyte: &[u8] = &[0x81, 0xff, 0, 0, 0, 0, 0x40, 0, 0, 0, 0, 0, 0, 0];
    for (bytes, code, closed) in [
        (unmasked, "invalid_argument", 1002),
        (not_utf8, "invalid_argument", 1007),
        (a_gibibyte, "resource_exhausted", 1009),
    ] {
        let mut raw = server.connect(BASE).await;
        raw.send([open("1", "Chat")]).await;
        raw.0.get_mut().write_all(bytes).await.unwrap();
        assert_eq!(raw.next().await["error"]["code"], code);
        assert_eq!(raw.next().await, json!({ "closed": closed }));
    }
}
