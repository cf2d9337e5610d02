//! Streams of small responses, which skip the call's chain on both sides unless an interceptor looks at them.

use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use procframe::client::{ChannelBuilder, ClientError, Responses};
use procframe::server::Server;
use procframe::{
    Code, Conn, Context, Filter, Limits, Message, Next, Result, Router, Sender, Status, interceptor,
};
use testkit::bench::v1::{Batch, BenchService, BenchServiceClient, BenchServiceServer, Small};
use testkit::testkit::v1::{CountRequest, ProbeServiceClient, Tick};
use tokio::sync::mpsc;

use crate::peers::*;
use crate::replies::answering;
use crate::support::*;

const KINDS: [&str; 3] = ["grpc", "http", "http2"];

/// Counts the responses.
struct Count(Arc<AtomicI64>);

impl Filter for Count {
    fn on_send(&self, _: &Context, _: &mut Message) -> Result<()> {
        self.0.fetch_add(1, SeqCst);
        Ok(())
    }
}

fn counting(seen: &Arc<AtomicI64>) -> impl procframe::Interceptor + use<> {
    let seen = seen.clone();
    interceptor::from_fn(move |conn: Conn, next: Next| next.run(conn.filter(Count(seen.clone()))))
}

/// Reads ticks that must be numbered from `first`. Returns how many there were, and the error after them.
async fn read(mut ticks: Responses<Tick>, first: i64) -> (i64, Option<ClientError>) {
    let mut count = 0;
    loop {
        match within(ticks.receive()).await {
            Ok(Some(tick)) => assert_eq!(tick.n, first + count),
            ended => return (count, ended.err()),
        }
        count += 1;
    }
}

/// A server that sends 100 ticks, `odd`, and 100 more ticks, all in one frame.
async fn sending(kind: &str, odd: &[u8]) -> ChannelBuilder {
    let ticks: Vec<u8> = (1..=100).flat_map(|n| envelope(0, &[8, n])).collect();
    let body = [&ticks, odd, &ticks].concat();
    let content_type = if kind == "grpc" { "application/grpc" } else { "application/connect+proto" };
    let addr = answering(move |head| head.header("content-type", content_type).body(body.clone().into()));
    builder(kind, addr.await)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn every_response_arrives_in_order_and_filters_see_each() {
    let (sent, received) = Default::default();
    let plain = serve(Server::new()).await;
    let filtered = testkit::router().intercept(counting(&sent));
    let filtered = serve_router(Server::new().listen("127.0.0.1:0"), filtered).await;
    for kind in KINDS {
        let direct = builder(kind, plain.addr).build().unwrap();
        let watched = builder(kind, filtered.addr).build().unwrap().intercept(counting(&received));
        for client in [direct, watched].map(ProbeServiceClient::new) {
            for (count, padding_bytes) in [(9, 0), (10, 0), (11, 0), (30_000, 3), (300, 1500)] {
                let request = CountRequest { count, padding_bytes, then_fail: true, ..Default::default() };
                let (read, error) = read(client.count(request).await.unwrap(), 1).await;
                assert_eq!((read, error.unwrap().code()), (count, Code::Unavailable), "{kind}");
            }
        }
    }
    assert_eq!([sent, received].map(|seen| seen.load(SeqCst)), [3 * 30_330; 2]);
}

#[tokio::test]
async fn a_bad_response_among_many_fails_the_call_in_its_place_and_interceptors_see_that() {
    let (any, long) = (Limits::default(), envelope(0, &[&[0x12, 100][..], &[b'x'; 100]].concat()));
    for kind in KINDS {
        for (odd, limits, code, cause) in [
            (envelope(0, &[0x12, 1, 0xff]), any, Code::Internal, "Tick.padding"),
            (envelope(0x40, &[]), any, Code::Internal, "unknown flags"),
            (long.clone(), any.with_max_receive_bytes(100), Code::ResourceExhausted, "max_receive_bytes"),
            (long.clone(), any.with_max_decoded_bytes(100), Code::ResourceExhausted, "max_decoded_bytes"),
        ] {
            let seen = Arc::new(Mutex::new(None));
            let record = seen.clone();
            let channel = sending(kind, &odd).await.limits(limits).build().unwrap();
            let channel = channel.intercept(interceptor::from_fn(move |conn: Conn, next: Next| {
                let record = record.clone();
                async move {
                    next.run(conn).await.inspect_err(|error| *record.lock().unwrap() = Some(error.code()))
                }
            }));
            let ticks = ProbeServiceClient::new(channel).count(Default::default()).await.unwrap();
            let (count, error) = read(ticks, 1).await;
            let error = error.unwrap();
            assert_eq!((count, error.code(), *seen.lock().unwrap()), (100, code, Some(code)), "{kind}");
            assert!(error.to_string().contains(cause), "{kind}: {error}");
        }
    }
}

#[tokio::test]
async fn a_call_that_is_cut_short_was_nine_responses_ahead_of_its_reader() {
    let (contexts, mut calls) = mpsc::unbounded_channel();
    let channel = sending("grpc", &[]).await.build().unwrap();
    let channel = channel.intercept(interceptor::from_fn(move |conn: Conn, next: Next| {
        let contexts = contexts.clone();
        async move {
            let cx = conn.context().clone();
            contexts.send(cx.clone()).unwrap();
            next.run(conn).await.inspect_err(|_| contexts.send(cx).unwrap())
        }
    }));
    let mut ticks = ProbeServiceClient::new(channel).count(Default::default()).await.unwrap();
    for n in 1..=20 {
        assert_eq!(within(ticks.receive()).await.unwrap().unwrap().n, n);
    }
    calls.recv().await.unwrap().cancel(Status::out_of_range("enough"));
    within(calls.recv()).await.unwrap();
    let (count, error) = read(ticks, 21).await;
    assert_eq!((count, error.unwrap().code()), (9, Code::OutOfRange));
}

/// Sends `count` empty responses and then the request itself, and gives its sender away.
struct Keep(mpsc::UnboundedSender<Sender<Small>>);

impl BenchService for Keep {
    async fn echo(&self, _: &Context, request: Small) -> Result<Small> {
        Ok(request)
    }

    async fn echo_batch(&self, _: &Context, request: Batch) -> Result<Batch> {
        Ok(request)
    }

    async fn feed(&self, _: &Context, request: Small, out: Sender<Small>) -> Result<()> {
        self.0.send(out.clone()).unwrap();
        for _ in 0..request.count {
            out.send(Small::default()).await?;
        }
        out.send(request).await
    }
}

#[tokio::test]
async fn a_server_refuses_a_long_response_among_many_and_any_after_the_end() {
    let (keep, mut kept) = mpsc::unbounded_channel();
    let router = Router::new().service(BenchServiceServer::new(Keep(keep)));
    let router = router.limits(Limits::default().with_max_send_bytes(100));
    let served = serve_router(Server::new().listen("127.0.0.1:0"), router).await;
    for kind in KINDS {
        let client = BenchServiceClient::new(builder(kind, served.addr).build().unwrap());
        for (length, expected) in [(96, (51, None)), (97, (50, Some(Code::ResourceExhausted)))] {
            let mut responses = client.feed(Small { text: "x".repeat(length), count: 50 }).await.unwrap();
            let mut count = 0;
            let error = loop {
                match within(responses.receive()).await {
                    Ok(Some(_)) => count += 1,
                    ended => break ended.err(),
                }
            };
            assert_eq!((count, error.map(|error| error.code())), expected, "{kind}");
            assert!(kept.recv().await.unwrap().send(Small::default()).await.is_err(), "{kind}");
        }
    }
}
