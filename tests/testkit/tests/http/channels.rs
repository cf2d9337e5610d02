//! What a channel does besides carrying a call.

use std::time::Duration;

use futures_util::{TryStreamExt, stream};
use procframe::client::{Channel, requests};
use procframe::server::Server;
use procframe::{Code, Conn, Decorator, Error, Limits, Message, Metadata, Next, Result, interceptor};
use serde_json::json;
use testkit::testkit::v1::{CountRequest, Everything, FailRequest, PROBE_SERVICE, ProbeServiceClient, Tick};

use crate::support::*;

fn channels(served: &Served) -> Vec<Channel> {
    let network = SCHEMES.map(|scheme| Channel::new(&served.url(scheme)).unwrap());
    network.into_iter().chain([Channel::local(&testkit::router().build().unwrap())]).collect()
}

#[tokio::test]
async fn metadata_goes_both_ways() {
    let answer = interceptor::from_fn(|conn: Conn, next: Next| async move {
        let cx = conn.context();
        cx.update_headers(|headers| headers.append("x-twice", "1").and(headers.append("x-twice", "2")))?;
        cx.update_trailers(|trailers| trailers.append_bytes("x-raw-bin", [0, 255]))?;
        next.run(conn).await
    });
    let served = serve_router(Server::new().listen("127.0.0.1:0"), testkit::router().intercept(answer)).await;
    let mut shared = Metadata::new();
    shared.insert("authorization", "channel's").and(shared.insert("x-request-id", "channel's")).unwrap();
    for scheme in SCHEMES {
        let client =
            ProbeServiceClient::new(Channel::new(&served.url(scheme)).unwrap().metadata(shared.clone()));
        let reply = client.inspect(()).header("Authorization", "call's").reply().await.unwrap();
        assert_eq!(reply.message.metadata["authorization"], "call's");
        assert_eq!(reply.message.metadata["x-request-id"], "channel's");

        let mut ticks =
            client.count(CountRequest { count: 1, then_fail: true, ..Default::default() }).await.unwrap();
        let early = ticks.headers().await;
        ticks.receive().await.unwrap();
        let error = ticks.receive().await.unwrap_err();
        for (headers, trailers) in [
            (&reply.headers, &reply.trailers),
            (&early, &ticks.trailers()),
            (error.headers(), error.trailers()),
        ] {
            assert_eq!(Vec::from_iter(headers.get_all("x-twice")), ["1", "2"], "{scheme}");
            assert_eq!(Vec::from_iter(trailers.get_bytes("x-raw-bin")), [[0, 255]], "{scheme}");
        }
        assert_eq!(
            client.inspect(()).header("x-bad", "a\nb").await.unwrap_err().code(),
            Code::InvalidArgument
        );
    }
}

#[tokio::test]
async fn a_deadline_ends_the_call_on_both_sides() {
    let served = serve(Server::new()).await;
    for channel in channels(&served) {
        let client = ProbeServiceClient::new(channel);
        let error = client.sleep(pause(3_600_000)).timeout(Duration::from_millis(50)).await.unwrap_err();
        assert_eq!(error.code(), Code::DeadlineExceeded);
        within(async {
            while client.inspect(()).await.unwrap().running != 0 {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        })
        .await;
    }
}

#[tokio::test]
async fn bidi_is_full_duplex() {
    let served = serve(Server::new()).await;
    for channel in channels(&served) {
        let (ticks, stream) = requests();
        let mut replies = ProbeServiceClient::new(channel).chat(stream).await.unwrap();
        for n in 0..20 {
            ticks.send(Tick { n, ..Default::default() }).await.unwrap();
            assert_eq!(within(replies.receive()).await.unwrap().unwrap().n, n);
        }
        drop(ticks);
        assert_eq!(replies.receive().await.unwrap(), None);
    }
}

/// Fails in place of the end of the requests.
struct BreakOff;

impl Decorator for BreakOff {
    async fn receive(&self, inner: &Conn) -> Result<Option<Message>> {
        inner.receive().await?.map(Some).ok_or_else(|| Error::data_loss("the source broke"))
    }
}

#[tokio::test]
async fn a_stream_that_breaks_off_is_never_taken_for_whole() {
    let (endings, mut ended) = tokio::sync::mpsc::unbounded_channel();
    let watch = interceptor::from_fn(|conn: Conn, next: Next| async move {
        let result = next.run(conn).await;
        endings.send(result.is_ok()).unwrap();
        result
    });
    let mut served =
        serve_router(Server::new().listen("127.0.0.1:0"), testkit::router().intercept(watch)).await;
    for scheme in SCHEMES {
        let channel = Channel::new(&served.url(scheme)).unwrap();
        let client = ProbeServiceClient::new(
            channel
                .intercept(interceptor::from_fn(|conn: Conn, next: Next| next.run(conn.decorate(BreakOff)))),
        );
        let error = client.sum(stream::iter(vec![pause(0); 5000])).await.unwrap_err();
        assert_eq!(error.code(), Code::DataLoss);
    }
    served.stop();
    let mut seen = Vec::new();
    while let Some(succeeded) = within(ended.recv()).await {
        seen.push(succeeded);
    }
    assert!(!seen.is_empty() && !seen.contains(&true), "{seen:?}");
}

#[tokio::test]
async fn limits_hold_in_the_client() {
    let served = serve(Server::new()).await;
    let large = Everything { text: "x".repeat(2000), ..Default::default() };
    for scheme in SCHEMES {
        for (limits, named) in [
            (Limits::default().with_max_receive_bytes(1000), "max_receive_bytes"),
            (Limits::default().with_max_send_bytes(1000), "max_send_bytes"),
        ] {
            let client = ProbeServiceClient::new(
                Channel::builder(&served.url(scheme)).limits(limits).build().unwrap(),
            );
            let ticks = stream::iter([Tick { padding: large.text.clone(), ..Default::default() }]);
            let streamed = client.chat(ticks).await.unwrap().receive().await.unwrap_err();
            for error in [client.echo(large.clone()).await.unwrap_err(), streamed] {
                assert!(
                    error.code() == Code::ResourceExhausted && error.to_string().contains(named),
                    "{scheme}: {error}"
                );
            }
        }
    }
}

#[tokio::test]
async fn a_channel_reconnects() {
    let mut served = serve_router(at_own_address(2), testkit::router()).await;
    let clients = SCHEMES.map(|scheme| served.client(scheme));
    for client in &clients {
        client.inspect(()).await.unwrap();
    }
    served.stop();
    within(&mut served.task).await.unwrap();
    for client in &clients {
        let error = client.inspect(()).await.unwrap_err();
        assert!(
            error.to_string().starts_with(&format!("unavailable: cannot connect to {}", served.addr)),
            "{error}"
        );
        assert!(error.status().is_retryable());
    }
    let _again = serve_router(Server::new().listen(served.addr.to_string()), testkit::router()).await;
    for client in &clients {
        client.inspect(()).await.unwrap();
    }
}

#[tokio::test]
async fn grpc_spreads_calls_over_the_replicas_that_are_up() {
    let named = |name: &'static str| {
        let sign = interceptor::from_fn(move |conn: Conn, next: Next| async move {
            conn.context().set_header("x-replica", name)?;
            next.run(conn).await
        });
        serve_router(at_own_address(3), testkit::router().intercept(sign))
    };
    let (mut a, b) = (named("a").await, named("b").await);
    let client =
        ProbeServiceClient::new(Channel::builder(&a.url("grpc")).replica(&b.url("grpc")).build().unwrap());
    let replica =
        async || client.inspect(()).reply().await.unwrap().headers.get("x-replica").unwrap().to_owned();
    within(async { while replica().await != "a" {} }).await;
    within(async { while replica().await != "b" {} }).await;

    a.stop();
    within(a.task).await.unwrap();
    for _ in 0..100 {
        assert_eq!(replica().await, "b");
    }
}

#[tokio::test]
async fn calls_by_name_take_json() {
    let served = serve(Server::new()).await;
    for channel in channels(&served) {
        let call = async |name: &str, requests: Vec<serde_json::Value>| {
            channel
                .call_json(&PROBE_SERVICE, name, stream::iter(requests))
                .await?
                .try_collect::<Vec<_>>()
                .await
        };
        assert_eq!(
            call("Sum", vec![json!({"n": 2}), json!({"n": "3"})]).await.unwrap(),
            [json!({"count": "2", "sum": "5"})]
        );
        let ticks = call("/testkit.v1.ProbeService/Count", vec![json!({"count": 2})]).await.unwrap();
        assert_eq!(ticks, [json!({"n": "1"}), json!({"n": "2"})]);
        assert_eq!(call("Nope", vec![]).await.unwrap_err().code(), Code::Unimplemented);
        assert_eq!(call("Echo", vec![json!({"txet": ""})]).await.unwrap_err().code(), Code::InvalidArgument);
    }
}

#[test]
fn a_bad_url_says_why() {
    for (url, expected) in [
        ("127.0.0.1:8080", "must begin with grpc://"),
        ("ftp://localhost", "must begin with grpc://"),
        ("grpc://localhost:99999", "port"),
        ("http://localhost/?a=b", "query"),
        ("http://ada:hunter2@localhost", "password"),
    ] {
        let error = Channel::new(url).unwrap_err().to_string();
        assert!(error.contains(expected) && !error.contains("hunter2"), "{error}");
    }
    assert!(Channel::builder("http://localhost:1").replica("http://localhost:2").build().is_err());
}

#[tokio::test]
async fn a_producer_that_aborts_or_panics_fails_the_call() {
    let served = serve(Server::new()).await;
    for (channel, panics) in
        channels(&served).into_iter().flat_map(|channel| [(channel.clone(), false), (channel, true)])
    {
        let (ticks, stream) = requests();
        tokio::spawn(async move {
            ticks.send(pause(0)).await.unwrap();
            assert!(!panics, "the producer panics");
            ticks.abort();
        });
        // Wrapped, as a caller may.
        let stream = futures_util::StreamExt::boxed(stream);
        let error = within(ProbeServiceClient::new(channel).sum(stream)).await.unwrap_err();
        assert_eq!(error.to_string(), "internal: the sender of the requests gave up");
    }
    served.until_running(0).await;
}

#[tokio::test]
async fn dropping_a_bidi_call_that_is_backed_up_cancels_it() {
    let served = serve(Server::new()).await;
    for scheme in SCHEMES {
        let (client, (ticks, stream)) = (served.client(scheme), requests());
        let unread = client.chat(stream).await.unwrap();
        let big = Tick { padding: "x".repeat(100_000), ..Default::default() };
        while tokio::time::timeout(Duration::from_millis(500), ticks.send(big.clone())).await.is_ok() {}
        served.until_running(1).await;
        drop(unread);
        served.until_running(0).await;
    }
}

#[tokio::test]
async fn an_unknown_procedure_is_unimplemented_on_every_channel() {
    let served = serve(Server::new()).await;
    for scheme in SCHEMES {
        assert_eq!(
            served.client(scheme).local_only(()).await.unwrap_err().code(),
            Code::Unimplemented,
            "{scheme}"
        );
    }
}

#[tokio::test]
async fn a_long_message_does_not_cost_an_error_its_code() {
    let served = serve(Server::new()).await;
    let request = FailRequest { kind: "not_found".into(), message: "é".repeat(50_000), retryable: true };
    for scheme in SCHEMES {
        let status = served.client(scheme).fail(request.clone()).await.unwrap_err().into_status();
        assert_eq!((status.code(), status.is_retryable()), (Code::NotFound, true));
        assert_eq!(
            status.message(),
            if scheme == "grpc" { "é".repeat(215) + "..." } else { request.message.clone() }
        );
    }
}

#[tokio::test]
async fn passing_on_an_in_process_failure_keeps_its_text_off_the_network() {
    let backend = ProbeServiceClient::new(Channel::local(&testkit::router().build().unwrap()));
    let forward = interceptor::from_fn(|_: Conn, _: Next| async move {
        let request = FailRequest { kind: "plain".into(), message: "hunter2".into(), retryable: false };
        let status = backend.fail(request).await.unwrap_err().into_status();
        assert_eq!(status.message(), "hunter2");
        Err(status.into())
    });
    let served =
        serve_router(Server::new().listen("127.0.0.1:0"), testkit::router().intercept(forward)).await;
    for scheme in SCHEMES {
        assert_eq!(
            served.client(scheme).inspect(()).await.unwrap_err().to_string(),
            "internal: internal error"
        );
    }
}

#[tokio::test]
async fn metadata_may_be_any_utf8() {
    let served = serve(Server::new()).await;
    for scheme in SCHEMES {
        let seen = served.client(scheme).inspect(()).header("authorization", "José").await.unwrap();
        assert_eq!(seen.metadata["authorization"], "José");
    }
}

#[tokio::test]
async fn a_gateways_error_page_is_no_success_whatever_its_grpc_status() {
    let page = async |uri: http::Uri| match uri.path().ends_with("Count") {
        true => (http::StatusCode::BAD_GATEWAY, [("grpc-status", "0")]),
        false => (http::StatusCode::OK, [("grpc-status", "99")]),
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let client =
        ProbeServiceClient::new(Channel::new(&format!("grpc://{}", listener.local_addr().unwrap())).unwrap());
    tokio::spawn(async move { axum::serve(listener, axum::Router::new().fallback(page)).await });
    let mut ticks = client.count(Default::default()).await.unwrap();
    assert_eq!(within(ticks.receive()).await.unwrap_err().code(), Code::Unavailable);
    assert_eq!(within(client.inspect(())).await.unwrap_err().to_string(), "unknown: grpc-status \"99\"");
}
