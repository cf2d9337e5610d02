//! Making connections, and keeping them.

use std::time::Duration;

use futures_util::future::join_all;
use procframe::Code;
use procframe::server::Server;
use testkit::testkit::v1::{CountRequest, Everything};

use crate::peers::*;
use crate::support::*;

const SHORT: Duration = Duration::from_millis(300);

#[tokio::test]
async fn calls_to_a_peer_that_says_nothing_share_one_attempt_and_its_timeout() {
    // Plain HTTP/1.1 has no handshake, so there such a peer looks like a slow handler.
    let kinds = PLAIN.into_iter().chain(SECURE).filter(|kind| *kind != "http");
    let check = async |kind| {
        let peer = Peer::silent().await;
        let client = client(builder(kind, peer.addr).connect_timeout(SHORT));
        for ended in within(join_all((0..20).map(|_| client.inspect(()).into_future()))).await {
            let error = ended.unwrap_err();
            assert_unsent(kind, &error);
            assert!(error.to_string().contains("timed out after 300ms"), "{kind}: {error}");
        }
        assert!(peer.accepted() <= 1, "{kind}: {} connections", peer.accepted());
    };
    join_all(kinds.map(check)).await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn calls_to_a_host_that_drops_syns_fail_together() {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let listener = socket.listen(0).unwrap();
    let addr = listener.local_addr().unwrap();
    let _fills_the_accept_queue = tokio::net::TcpStream::connect(addr).await.unwrap();
    let check = async |kind| {
        let client = client(builder(kind, addr).connect_timeout(SHORT));
        // One after another, these would take longer than `within` allows.
        for ended in within(join_all((0..300).map(|_| client.inspect(()).into_future()))).await {
            assert_unsent(kind, &ended.unwrap_err());
        }
    };
    join_all(PLAIN.into_iter().chain(SECURE).map(check)).await;
}

#[tokio::test]
async fn a_failing_server_is_dialled_with_back_off() {
    let check = async |kind| {
        let peer = Peer::new(|_| async {}).await;
        let client = client(builder(kind, peer.addr));
        let calls = async {
            loop {
                assert_unsent(kind, &client.inspect(()).await.unwrap_err());
            }
        };
        let _ = tokio::time::timeout(Duration::from_secs(2), calls).await;
        assert!(peer.accepted() < 12, "{kind}: {} connections", peer.accepted());
    };
    join_all(PLAIN.into_iter().chain(SECURE).filter(|kind| *kind != "http").map(check)).await;
}

#[tokio::test]
async fn back_off_does_not_hide_a_server_that_is_back() {
    let mut served = serve_router(at_own_address(4), testkit::router()).await;
    served.stop();
    within(&mut served.task).await.unwrap();
    let clients = PLAIN.map(|kind| client(builder(kind, served.addr)));
    for _ in 0..7 {
        for ended in join_all(clients.iter().map(|client| client.inspect(()).into_future())).await {
            assert_unsent("", &ended.unwrap_err());
        }
    }
    // A call that cannot wait for the next attempt is told why the last one failed.
    for ended in join_all(clients.iter().map(|client| client.inspect(()).timeout(SHORT).into_future())).await
    {
        assert_unsent("", &ended.unwrap_err());
    }
    let _again = serve_router(Server::new().listen(served.addr.to_string()), testkit::router()).await;
    for client in &clients {
        within(client.inspect(())).await.unwrap();
    }
}

#[tokio::test]
async fn a_frozen_replica_gets_no_calls() {
    let (frozen, served) = (Peer::silent().await, serve(Server::new()).await);
    let client = client(builder("grpc", frozen.addr).replica(&served.url("grpc")));
    for _ in 0..50 {
        within(client.inspect(())).await.unwrap();
    }
    assert_eq!(frozen.accepted(), 1);
}

#[tokio::test]
async fn connections_are_used_again() {
    let served = serve(Server::new()).await;
    for kind in PLAIN {
        let (peer, _) = Peer::relay(served.addr).await;
        let client = client(builder(kind, peer.addr));
        for _ in 0..10 {
            client.inspect(()).await.unwrap();
            let mut ticks = client.count(CountRequest { count: 3, ..Default::default() }).await.unwrap();
            while ticks.receive().await.unwrap().is_some() {}
            client.sum(futures_util::stream::iter([pause(0)])).await.unwrap();
        }
        // An HTTP/1.1 call may begin just before the previous one's connection is free.
        assert!(peer.accepted() <= if kind == "http" { 3 } else { 1 }, "{kind}: {}", peer.accepted());
    }
}

#[tokio::test]
async fn a_connection_that_was_idle_for_long_is_not_trusted() {
    let served = serve(Server::new()).await;
    for kind in ["grpc", "http", "http2"] {
        let (peer, freeze) = Peer::relay(served.addr).await;
        let client = client(builder(kind, peer.addr));
        client.inspect(()).await.unwrap();
        freeze.send_replace(());
        tokio::time::pause();
        tokio::time::advance(Duration::from_secs(200)).await;
        tokio::time::resume();
        within(client.inspect(())).await.unwrap();
    }
}

#[tokio::test]
async fn keep_alive_ends_a_lone_stream_from_a_dead_server() {
    let identity = Identity::new();
    let (plain, secure) = (serve(Server::new()).await, serve(Server::new().tls(identity.server())).await);
    let check = async |kind| {
        let tls = SECURE.contains(&kind);
        let (peer, freeze) = Peer::relay(if tls { secure.addr } else { plain.addr }).await;
        let builder = builder(kind, peer.addr).keep_alive(Duration::from_secs(2));
        let client = client(if tls { builder.tls(identity.trusted()) } else { builder });
        // Its one tick comes later than an idle connection is kept, so pings have been answered by then.
        let request = CountRequest { count: 1000, pause_ms: 9000, ..Default::default() };
        let mut ticks = client.count(request).await.unwrap();
        within(ticks.receive()).await.unwrap();
        freeze.send_replace(());
        let error = within(ticks.receive()).await.unwrap_err();
        assert!(error.code() == Code::Unavailable && error.to_string().contains("ping"), "{kind}: {error}");
        within(client.inspect(())).await.unwrap();
    };
    join_all(["grpc", "grpcs", "http2", "https2"].map(check)).await;
}

#[tokio::test]
async fn keep_alive_finds_a_dead_server_between_short_deadlines() {
    let served = serve(Server::new()).await;
    let (peer, freeze) = Peer::relay(served.addr).await;
    let client = client(builder("grpc", peer.addr).keep_alive(SHORT));
    within(async { while client.inspect(()).await.is_err() {} }).await;
    freeze.send_replace(());
    within(async {
        while client.inspect(()).timeout(SHORT / 6).await.is_err() {
            tokio::time::sleep(SHORT / 2).await;
        }
    })
    .await;
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn keep_alive_is_left_to_tcp_over_http1() {
    let served = serve(Server::new()).await;
    let client = client(builder("http", served.addr).keep_alive(Duration::from_secs(30)));
    let _open = client.count(CountRequest { count: 1, pause_ms: 3_600_000, ..Default::default() }).await;
    let remote = format!("0100007F:{:04X}", served.addr.port());
    // The sixth column names the socket's running timer, and 2 is keep-alive.
    let probing = |line: &str| {
        let columns = Vec::from_iter(line.split_whitespace());
        columns[2] == remote && columns[3] == "01" && columns[5].starts_with("02:")
    };
    within(async {
        while !std::fs::read_to_string("/proc/net/tcp").unwrap().lines().any(probing) {
            tokio::time::sleep(Duration::from_millis(10)).await;
        }
    })
    .await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_client_that_mutual_tls_refuses_says_so() {
    let (server, known, stranger) = (Identity::new(), Identity::new(), Identity::new());
    let served = serve(Server::new().tls(server.server().client_ca(&known.certificate))).await;
    for (tls, words) in [
        (server.trusted(), "requires a client certificate"),
        (server.trusted().identity(&stranger.certificate, &stranger.key), "refused the client certificate"),
    ] {
        // A large request is still being written when the server hangs up.
        for (kind, bytes) in SECURE.into_iter().flat_map(|kind| [(kind, 0), (kind, 3 << 20)]) {
            let client = client(builder(kind, served.addr).tls(tls.clone()));
            let request = Everything { text: "x".repeat(bytes), ..Default::default() };
            let error = within(client.echo(request)).await.unwrap_err();
            assert_unsent(kind, &error);
            assert!(error.to_string().contains(words), "{kind}, {bytes} bytes: {error}");
        }
    }
}
