//! The Rust client, on both protocols.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::{StreamExt as _, future, stream};
use procframe::client::{self, Channel};
use procframe::server::Server;
use procframe::transport::ws::WebSocket;
use procframe::{Code, Conn, Limits, Next, interceptor};
use testkit::testkit::v1::{CountRequest, Everything, ProbeServiceClient, Tick};

use crate::sessions::{rich_status, talkative};
use crate::support::{base_only, client, serve, serve_with, soon};

fn padded(bytes: usize) -> Tick {
    Tick { n: 1, padding: "x".repeat(bytes), pause_ms: 0 }
}

fn endless() -> CountRequest {
    CountRequest { count: i64::MAX, padding_bytes: 1000, ..Default::default() }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_flood_into_a_slow_handler_loses_nothing() {
    let server = serve(WebSocket::default().max_buffered_bytes(256 << 10)).await;
    let base = base_only(server.addr).await;
    for addr in [server.addr, base.addr] {
        let ticks =
            (1..=20_000).map(|n| Tick { n, pause_ms: u32::from(n % 1000 == 1) * 10, ..Default::default() });
        let total = soon(client(addr).sum(stream::iter(ticks))).await.unwrap();
        assert_eq!((total.count, total.sum), (20_000, 200_010_000));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn messages_of_every_size_pass_both_ways_in_order() {
    let server = serve(WebSocket::default()).await;
    let base = base_only(server.addr).await;
    // Around half a window, a window, and far past it.
    let sizes = (32_700..32_730).chain(65_470..65_500).chain([0, 3 << 20, 10, 3 << 20, 40_000, 40_000, 0]);
    for addr in [server.addr, base.addr] {
        let echoed = client(addr).chat(stream::iter(sizes.clone().map(padded))).await.unwrap();
        let echoed: Vec<_> = soon(echoed.map(|tick| tick.unwrap().padding.len()).collect()).await;
        assert_eq!(echoed, Vec::from_iter(sizes.clone()));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn stalled_calls_hold_up_neither_others_nor_their_own_cancel() {
    let server = serve(WebSocket::default()).await;
    let probe = server.client();
    let unread = probe.count(endless()).await.unwrap();
    let stuck = [100, 3 << 20, 3 << 20, 3 << 20].map(|bytes| {
        let asleep = Tick { pause_ms: 3_600_000, ..Default::default() };
        tokio::spawn(probe.sum(stream::iter([asleep]).chain(stream::repeat(padded(bytes)))).into_future())
    });
    server.running_becomes(5).await;
    for _ in 0..20 {
        let ticks = probe.count(CountRequest { count: 200, ..endless() }).await.unwrap();
        assert_eq!(soon(ticks.map(Result::unwrap).count()).await, 200);
    }
    drop(unread);
    stuck.iter().for_each(|call| call.abort());
    server.running_becomes(0).await;
}

#[tokio::test]
async fn calls_share_one_connection_and_wait_for_a_slot() {
    let connections = Arc::new(Mutex::new(std::collections::BTreeSet::new()));
    let seen = connections.clone();
    let record = interceptor::from_fn(move |conn: Conn, next: Next| {
        seen.lock().unwrap().insert(conn.context().connection().id());
        next.run(conn)
    });
    let server = Server::new().websocket(Some(WebSocket::default().max_sessions(2)));
    let server = serve_with(server, testkit::router().intercept(record)).await;
    let probe = server.client();
    let calls = (0..40).map(|n| probe.sleep(Tick { n, pause_ms: 1, ..Default::default() }).into_future());
    let ticks = soon(future::try_join_all(calls)).await.unwrap();
    assert!(ticks.iter().map(|tick| tick.n).eq(0..40));
    assert_eq!(connections.lock().unwrap().len(), 1);
}

#[tokio::test]
async fn a_status_arrives_whole_and_metadata_under_the_subprotocol() {
    let server = serve_with(Server::new(), talkative()).await;
    let base = base_only(server.addr).await;
    for (addr, headers, trailer) in [(server.addr, vec!["1", "2"], Some("3")), (base.addr, vec![], None)] {
        let error = client(addr).sleep(Tick::default()).await.unwrap_err();
        assert_eq!(format!("{:?}", error.status()), format!("{:?}", rich_status()));
        assert_eq!(Vec::from_iter(error.headers().get_all("x-first")), headers);
        assert_eq!(error.trailers().get("x-last"), trailer);
        let reply = client(addr).echo(Everything::default()).reply().await.unwrap();
        assert_eq!(Vec::from_iter(reply.headers.get_all("x-first")), headers);
        assert_eq!(reply.trailers.get("x-last"), trailer);
    }
}

#[tokio::test]
async fn metadata_reaches_the_server_or_fails_the_call() {
    let server = serve(WebSocket::default()).await;
    let base = base_only(server.addr).await;
    for probe in [server.client(), client(base.addr)] {
        for token in ["Bearer a", "Bearer a", "Bearer b"] {
            let call = probe.inspect(()).header("authorization", token).await.unwrap();
            assert_eq!(call.metadata["authorization"], token);
        }
        assert!(!probe.inspect(()).await.unwrap().metadata.contains_key("authorization"));
        // As over gRPC and Connect, what belongs to the protocol is left out.
        let call = probe.inspect(()).header("content-type", "x").await.unwrap();
        assert!(!call.metadata.contains_key("content-type"));
    }
    let error = server.client().inspect(()).header("x-tenant", "a").await.unwrap_err();
    assert!(error.to_string().contains("allow_metadata"), "{error}");
}

#[tokio::test]
async fn a_message_past_either_limit_fails_its_own_call_alone() {
    let server = serve(WebSocket::default()).await;
    let channel = Channel::builder(&format!("ws://{}", server.addr));
    let probe = channel.limits(Limits::default().with_max_receive_bytes(1000)).build().unwrap();
    let probe = ProbeServiceClient::new(probe);
    let (sender, ticks) = client::requests();
    let mut beside = probe.chat(ticks).await.unwrap();
    for (bytes, limit) in [(5 << 20, "server's limit of 4194304"), (1 << 20, "client's limit of 1000")] {
        let error = probe.sleep(padded(bytes)).await.unwrap_err();
        assert!(error.code() == Code::ResourceExhausted && error.to_string().contains(limit), "{error}");
        sender.send(padded(1)).await.unwrap();
        assert_eq!(beside.receive().await.unwrap(), Some(padded(1)));
    }
}

#[tokio::test]
async fn a_lost_connection_fails_its_calls_and_the_next_call_makes_another() {
    // An address of this test's own, so that no other takes the port while the server is down.
    let own = if cfg!(target_os = "linux") { "127.0.0.3:0" } else { "127.0.0.1:0" };
    let server = crate::support::serve_at(Server::new().listen(own), testkit::router()).await;
    let (probe, addr) = (server.client(), server.addr);
    let mut ticks = probe.chat(stream::pending::<Tick>()).await.unwrap();
    server.running_becomes(1).await;
    drop(server);
    assert_eq!(soon(ticks.receive()).await.unwrap_err().code(), Code::Unavailable);
    let error = probe.inspect(()).await.unwrap_err();
    assert!(error.code() == Code::Unavailable && error.status().is_retryable(), "{error}");

    let listening = Server::new().listen(addr.to_string()).bind(testkit::router().build().unwrap()).await;
    tokio::spawn(listening.unwrap().serve_until(future::pending()));
    assert_eq!(probe.inspect(()).await.unwrap().transport, "ws");
}

#[tokio::test]
async fn a_call_outlives_the_start_of_a_drain() {
    let mut server = serve(WebSocket::default()).await;
    let (probe, (sender, ticks)) = (server.client(), client::requests());
    let sum = tokio::spawn(probe.sum(ticks).into_future());
    server.running_becomes(1).await;
    server.drain();
    // New calls succeed until they have to connect again.
    let refused = soon(async {
        loop {
            if let Err(error) = probe.inspect(()).await {
                return error;
            }
        }
    });
    assert!(refused.await.to_string().contains("connect"));
    sender.send(padded(0)).await.unwrap();
    drop(sender);
    assert_eq!(soon(sum).await.unwrap().unwrap().sum, 1);
    soon(&mut server.task).await.unwrap();
}

#[tokio::test]
async fn the_server_learns_the_deadline() {
    let report = interceptor::from_fn(|conn: Conn, next: Next| async move {
        let left = conn.context().remaining().map(|left| left.as_secs().div_ceil(600));
        conn.context().set_trailer("x-left", &format!("{left:?}"))?;
        next.run(conn).await
    });
    let server = serve_with(Server::new(), testkit::router().intercept(report)).await;
    let reply = server.client().inspect(()).timeout(Duration::from_secs(3600)).reply().await.unwrap();
    assert_eq!(reply.trailers.get("x-left"), Some("Some(6)"));
}

#[tokio::test]
async fn the_path_can_be_moved_or_switched_off() {
    let moved = serve(WebSocket::default().at("/rpc/socket")).await;
    let channel = Channel::new(&format!("ws://{}/rpc/socket?a=b", moved.addr)).unwrap();
    assert_eq!(ProbeServiceClient::new(channel).inspect(()).await.unwrap().transport, "ws");
    for server in [moved, serve_with(Server::new().websocket(None), testkit::router()).await] {
        let error = server.client().inspect(()).await.unwrap_err();
        assert!(error.code() == Code::Unimplemented && error.to_string().contains("404"), "{error}");
    }
}
