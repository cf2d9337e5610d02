//! testkit, called by a client that tonic generated.

use futures_util::stream;
use pb::probe_service_client::ProbeServiceClient;
use pb::{CountRequest, Everything, FailRequest, Tick, Total};
use procframe::server::Server;
use tonic::Code;
use tonic::transport::Channel;

use crate::stage::within;

mod pb {
    tonic::include_proto!("testkit.v1");
}

async fn client() -> ProbeServiceClient<Channel> {
    let listening =
        Server::new().listen("127.0.0.1:0").bind(testkit::router().build().unwrap()).await.unwrap();
    let url = listening.url().to_owned();
    tokio::spawn(listening.serve_until(std::future::pending()));
    ProbeServiceClient::connect(url).await.unwrap()
}

fn tick(n: i64) -> Tick {
    Tick { n, ..Default::default() }
}

#[tokio::test]
async fn unary() {
    let request =
        Everything { text: "héllo".into(), big: i64::MIN, blob: vec![7; 1 << 20], ..Default::default() };
    assert_eq!(client().await.echo(request.clone()).await.unwrap().into_inner(), request);
}

#[tokio::test]
async fn server_stream() {
    let request = CountRequest { count: 5000, padding_bytes: 100, then_fail: true, ..Default::default() };
    let mut ticks = client().await.count(request).await.unwrap().into_inner();
    for n in 1..=5000 {
        assert_eq!(ticks.message().await.unwrap().unwrap().n, n);
    }
    assert_eq!(ticks.message().await.unwrap_err().code(), Code::Unavailable);
}

#[tokio::test]
async fn client_stream() {
    let total = client().await.sum(stream::iter((1..=5000).map(tick))).await.unwrap().into_inner();
    assert_eq!(total, Total { count: 5000, sum: 12_502_500 });
}

#[tokio::test]
async fn bidi_is_full_duplex() {
    let (requests, mut queue) = tokio::sync::mpsc::channel(1);
    requests.send(tick(0)).await.unwrap();
    let mut replies =
        client().await.chat(stream::poll_fn(move |cx| queue.poll_recv(cx))).await.unwrap().into_inner();
    for n in 0..20 {
        assert_eq!(within("a reply", replies.message()).await.unwrap(), Some(tick(n)));
        requests.send(tick(n + 1)).await.unwrap();
    }
    drop(requests);
    assert_eq!(replies.message().await.unwrap(), Some(tick(20)));
    assert_eq!(replies.message().await.unwrap(), None);
}

#[tokio::test]
async fn every_code_has_its_grpc_number() {
    let mut client = client().await;
    let names = "canceled unknown invalid_argument deadline_exceeded not_found already_exists permission_denied \
        resource_exhausted failed_precondition conflict out_of_range unimplemented internal unavailable data_loss unauthenticated";
    for (kind, number) in names.split(' ').zip(1..) {
        let request = FailRequest { kind: kind.into(), message: " a\nb%20 ".into(), retryable: false };
        let status = client.fail(request).await.unwrap_err();
        assert_eq!(
            (status.code(), status.message(), status.details()),
            (Code::from(number), " a\nb%20 ", &[][..])
        );
    }
}

#[tokio::test]
async fn local_only_is_unknown() {
    let status = client().await.local_only(()).await.unwrap_err();
    assert_eq!(
        (status.code(), status.message()),
        (Code::Unimplemented, "unknown procedure /testkit.v1.ProbeService/LocalOnly")
    );
}
