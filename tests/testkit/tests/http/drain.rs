//! Shutting down.

use std::time::Duration;

use futures_util::future::join_all;
use procframe::Code;
use procframe::client::requests;
use procframe::server::Server;
use testkit::testkit::v1::CountRequest;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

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
    let mut served = serve(Server::new().grace_period(Duration::from_secs(3600))).await;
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
