//! Shutting down.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use procframe::Code;
use procframe::client::{Channel, requests};
use procframe::server::Server;
use testkit::testkit::v1::{CountRequest, ProbeServiceClient, Tick};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Mutex;

use crate::support::*;

async fn until_closed(served: &Served) {
    within(async {
        while TcpStream::connect(served.addr).await.is_ok() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    })
    .await;
}

#[tokio::test]
async fn running_calls_finish_and_new_ones_are_not_taken() {
    let mut served =
        serve_router(at_own_address(4).grace_period(Duration::from_secs(3600)), testkit::router()).await;
    let clients = SCHEMES.map(|scheme| served.client(scheme));
    let calls = clients.each_ref().map(|client| {
        let (ticks, stream) = requests();
        (ticks, tokio::spawn(client.sum(stream).into_future()))
    });
    for (ticks, _) in &calls {
        ticks.send(pause(0)).await.unwrap();
    }
    served.until_running(3).await;

    served.stop();
    until_closed(&served).await;
    for client in &clients {
        // The news takes a moment to reach a connection that is open.
        let refused = within(async {
            loop {
                if let Err(error) = client.inspect(()).await {
                    break error;
                }
            }
        });
        assert_eq!(refused.await.code(), Code::Unavailable);
    }
    assert!(!served.task.is_finished());
    for (ticks, call) in calls {
        ticks.send(pause(0)).await.unwrap();
        drop(ticks);
        assert_eq!(within(call).await.unwrap().unwrap().count, 2);
    }
    within(served.task).await.unwrap();
}

#[tokio::test]
async fn calls_that_outlast_the_grace_period_end_with_unavailable() {
    let mut served = serve(Server::new().grace_period(Duration::from_millis(50))).await;
    let unary =
        SCHEMES.map(|scheme| tokio::spawn(served.client(scheme).sleep(pause(3_600_000)).into_future()));
    let slow = CountRequest { count: 1, pause_ms: 3_600_000, ..Default::default() };
    let streams = join_all(SCHEMES.map(|scheme| served.client(scheme).count(slow).into_future())).await;
    served.until_running(6).await;

    served.stop();
    let mut errors = Vec::new();
    for (unary, stream) in unary.into_iter().zip(streams) {
        errors.push(within(unary).await.unwrap().unwrap_err());
        errors.push(within(stream.unwrap().receive()).await.unwrap_err());
    }
    for error in errors {
        assert_eq!(error.to_string(), "unavailable: the server is shutting down");
        assert!(!error.status().is_retryable(), "the call may have had an effect");
    }
    within(served.task).await.unwrap();
}

#[tokio::test]
async fn a_peer_that_never_reads_does_not_keep_the_server() {
    let mut served = serve(Server::new().grace_period(Duration::from_millis(50))).await;
    let endless = CountRequest { count: i64::MAX, padding_bytes: 60_000, ..Default::default() };
    let _unread = join_all(SCHEMES.map(|scheme| served.client(scheme).count(endless).into_future())).await;
    served.until_running(3).await;
    served.stop();
    within(served.task).await.unwrap();
}

/// A proxy cannot tell whether such a request ran, so it could not try it elsewhere.
#[tokio::test]
async fn a_request_that_is_sent_and_not_yet_accepted_is_answered() {
    let listening =
        Server::new().listen("127.0.0.1:0").bind(testkit::router().build().unwrap()).await.unwrap();
    let mut socket = TcpStream::connect(listening.local_addr().unwrap()).await.unwrap();
    let head =
        "POST /testkit.v1.ProbeService/Echo HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json";
    socket.write_all(format!("{head}\r\ncontent-length: 2\r\n\r\n{{}}").as_bytes()).await.unwrap();
    within(listening.serve_until(async {})).await;
    let mut answer = String::new();
    socket.read_to_string(&mut answer).await.unwrap();
    assert!(answer.starts_with("HTTP/1.1 200") && answer.ends_with("{}"), "{answer}");
}

/// Passes on one connection. While `held` is locked, it does not read what the server sends.
async fn relay(served: &Served, held: Arc<Mutex<()>>) -> SocketAddr {
    let (listener, server) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), served.addr);
    let addr = listener.local_addr().unwrap();
    tokio::spawn(async move {
        let (mut near, mut far) = (listener.accept().await?.0, TcpStream::connect(server).await?);
        let ((mut from_client, mut to_client), (mut from_server, mut to_server)) =
            (near.split(), far.split());
        let down = async {
            let mut chunk = [0; 4096];
            loop {
                let read = from_server.read(&mut chunk).await?;
                drop(held.lock().await);
                to_client.write_all(&chunk[..read]).await?;
                if read == 0 {
                    return to_client.shutdown().await;
                }
            }
        };
        let up = async {
            tokio::io::copy(&mut from_client, &mut to_server).await?;
            to_server.shutdown().await
        };
        tokio::try_join!(down, up)
    });
    addr
}

/// Were the server to close first, the client's next ping or window update would reset the connection.
#[tokio::test]
async fn the_server_waits_for_a_caller_that_has_yet_to_read_its_responses() {
    let drains = ["grpc", "ws"].map(|scheme| async move {
        let mut served = serve(Server::new().grace_period(Duration::from_secs(3600))).await;
        let held = Arc::<Mutex<()>>::default();
        let url = format!("{scheme}://{}", relay(&served, held.clone()).await);
        let ((ticks, stream), client) = (requests(), ProbeServiceClient::new(Channel::new(&url).unwrap()));
        let mut responses = client.chat(stream).await.unwrap();
        served.until_running(1).await;
        served.stop();
        // Once a call is refused, the two sides have said all that draining needs.
        within(async { while client.inspect(()).timeout(Duration::from_secs(1)).await.is_ok() {} }).await;

        let hold = held.lock().await;
        let big = Tick { padding: "x".repeat(30_000), ..pause(0) };
        ticks.send(big.clone()).await.unwrap();
        drop(ticks);
        tokio::time::sleep(Duration::from_secs(3)).await;
        assert!(!served.task.is_finished(), "{scheme}");
        drop(hold);
        assert_eq!(within(responses.receive()).await.unwrap(), Some(big));
        assert_eq!(within(responses.receive()).await.unwrap(), None);
        within(served.task).await.unwrap();
    });
    join_all(drains).await;
}
