//! The limit on decoded size, and the server's memory budget.

use std::sync::Arc;

use procframe::client::Channel;
use procframe::prost::Message as _;
use procframe::server::Server;
use procframe::transport::{Endpoint, Exposure};
use procframe::{Code, Conn, Limits, Next, interceptor, prost_types};
use testkit::bench::v1::{BENCH_SERVICE, Batch, BenchServiceClient, Record};
use testkit::testkit::v1::{Everything, Owner, PROBE_SERVICE, Tick};
use tokio::sync::Semaphore;

use crate::support::*;

fn empty_records(count: usize) -> Batch {
    Batch { records: vec![Record::default(); count] }
}

fn decode(limit: usize, method: &str, binary: &[u8]) -> Result<procframe::Message, procframe::Status> {
    let routes = testkit::router().limits(Limits::default().with_max_decoded_bytes(limit)).build().unwrap();
    let mut specs = BENCH_SERVICE.procedures().iter().chain(PROBE_SERVICE.procedures());
    let spec = specs.find(|spec| spec.name().ends_with(method)).unwrap();
    Endpoint::new(&routes, "test", Exposure::Connect)
        .binary()
        .decode(spec.request_type(), binary.to_vec().into())
}

#[test]
fn the_estimate_is_close_to_what_prost_allocates() {
    let chain = |levels| {
        (0..levels)
            .fold(Owner::default(), |inner, _| Owner { manager: Some(inner.into()), ..Default::default() })
    };
    let values = prost_types::ListValue { values: vec![prost_types::Value::from(true); 4096] };
    let extra = prost_types::Struct { fields: [(String::new(), values.values.into())].into() };
    let everything = |message: Everything| ("ProbeService/Echo", message.encode_to_vec());
    for ((method, binary), allocated) in [
        (("EchoBatch", empty_records(4096).encode_to_vec()), 4096 * size_of::<Record>()),
        (everything(Everything { tags: vec![String::new(); 4096], ..Default::default() }), 4096 * 24),
        (everything(Everything { colors: vec![1; 4096], ..Default::default() }), 4096 * 4),
        (everything(Everything { blob: vec![0; 4096], ..Default::default() }), 4096),
        (
            everything(Everything { owners: vec![chain(50); 64], ..Default::default() }),
            64 * 51 * size_of::<Owner>(),
        ),
        (
            everything(Everything { extra: Some(extra), ..Default::default() }),
            4096 * size_of::<prost_types::Value>(),
        ),
    ] {
        let refused = decode(allocated - 1, method, &binary).unwrap_err();
        assert_eq!(refused.code(), Code::ResourceExhausted, "{allocated}");
        assert!(refused.message().contains("max_decoded_bytes"), "{refused}");
        assert!(decode(allocated * 2, method, &binary).is_ok(), "{allocated}");
    }
}

#[test]
fn a_field_that_overruns_its_message_hides_nothing_from_the_estimate() {
    // An owner of four bytes, whose manager claims all that follows.
    let hidden = [0x1a, 0].repeat(100_000);
    let binary = [&[0x6a, 4, 0x1a, 0xc0, 0x9a, 0x0c][..], &hidden].concat();
    assert_eq!(decode(1 << 20, "ProbeService/Echo", &binary).unwrap_err().code(), Code::InvalidArgument);
}

#[tokio::test]
async fn servers_and_clients_refuse_what_would_be_too_large_once_decoded() {
    let small = Limits::default().with_max_receive_bytes(64 << 10);
    let strict = serve_router(Server::new().listen("127.0.0.1:0"), testkit::router().limits(small)).await;
    let lenient = serve(Server::new()).await;
    for scheme in SCHEMES {
        let to_strict = Channel::new(&strict.url(scheme)).unwrap();
        let from_lenient = Channel::builder(&lenient.url(scheme)).limits(small).build().unwrap();
        for client in [to_strict, from_lenient].map(BenchServiceClient::new) {
            let status = client.echo_batch(empty_records(20_000)).await.unwrap_err().into_status();
            assert_eq!(status.code(), Code::ResourceExhausted, "{scheme}");
            assert!(status.message().contains("2097152 bytes (max_decoded_bytes)"), "{scheme}: {status}");
            assert_eq!(client.echo_batch(empty_records(5_000)).await.unwrap().records.len(), 5_000);
        }
    }
}

#[tokio::test]
async fn a_spent_budget_sheds_new_calls_and_no_others() {
    for scheme in SCHEMES {
        let (entered, gate) = (Arc::new(Semaphore::new(0)), Arc::new(Semaphore::new(0)));
        let (enter, pass) = (entered.clone(), gate.clone());
        let hold = interceptor::from_fn(|conn: Conn, next: Next| async move {
            next.run(conn).await?;
            enter.add_permits(1);
            Ok(pass.acquire().await.map(drop)?)
        });
        let router = testkit::router().intercept_for("/bench.v1.BenchService/EchoBatch", hold);
        let served = serve_router(Server::new().listen("127.0.0.1:0").memory_budget(1 << 20), router).await;
        let probe = served.client(scheme);
        let (sender, requests) = procframe::client::requests();
        let mut chat = probe.chat(requests).await.unwrap();
        let mut talk = async |padding: usize| {
            let tick = Tick { padding: "x".repeat(padding), ..Default::default() };
            sender.send(tick.clone()).await.unwrap();
            assert_eq!(within(chat.receive()).await.unwrap(), Some(tick), "{scheme}");
        };
        talk(1).await;

        let bench = BenchServiceClient::new(Channel::new(&served.url(scheme)).unwrap());
        let large = tokio::spawn(bench.echo_batch(empty_records(10_000)).into_future());
        within(entered.acquire()).await.unwrap().forget();
        let shed = probe.inspect(()).await.unwrap_err().into_status();
        assert_eq!((shed.code(), shed.is_retryable()), (Code::Unavailable, true), "{scheme}");
        assert!(shed.message().contains("memory_budget"), "{shed}");
        talk(200_000).await;
        let check =
            http::Request::post("/grpc.health.v1.Health/Check").header("content-type", "application/json");
        assert_eq!(served.http1(check, "{}").await.json()["status"], "SERVING");

        gate.add_permits(1);
        within(large).await.unwrap().unwrap();
        probe.inspect(()).await.unwrap();
    }
}

#[tokio::test]
async fn unfinished_requests_count_until_their_callers_leave() {
    let served = serve(Server::new().memory_budget(256 << 10)).await;
    let mut socket = tokio::net::TcpStream::connect(served.addr).await.unwrap();
    let head = "POST /testkit.v1.ProbeService/Echo HTTP/1.1\r\nhost: localhost\r\n\
                content-type: application/proto\r\ncontent-length: 2000000\r\n\r\n";
    let start = [head.as_bytes(), &[0; 1_000_000]].concat();
    tokio::io::AsyncWriteExt::write_all(&mut socket, &start).await.unwrap();

    let client = served.client("grpc");
    within(async { while client.inspect(()).await.is_ok() {} }).await;
    drop(socket);
    within(async { while client.inspect(()).await.is_err() {} }).await;
}
