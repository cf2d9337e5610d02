//! `Timeout`, `ConcurrencyLimit` and `RateLimit`.

use std::time::Duration;

use procframe::Code;
use procframe::interceptor::{ConcurrencyLimit, RateLimit, Timeout};

use crate::support::*;

const BRIEF: Duration = Duration::from_millis(10);

#[tokio::test]
async fn a_timeout_ends_every_shape() {
    for transport in TRANSPORTS {
        let client = client(probe().intercept(Timeout::new(BRIEF)), transport).await;
        let errors = [
            client.sleep(Tick { pause_ms: 3_600_000, ..tick(1) }).await.unwrap_err(),
            client.sum(futures_util::stream::pending::<Tick>()).await.unwrap_err(),
            refusal(client.count(stalled())).await,
            refusal(client.chat(futures_util::stream::pending::<Tick>())).await,
        ];
        assert_eq!(errors.map(|error| error.code()), [Code::DeadlineExceeded; 4]);
    }
}

#[tokio::test(start_paused = true)]
async fn the_sooner_deadline_holds_and_streams_can_have_their_own() {
    let seconds = Duration::from_secs;
    for (timeout, callers, expected) in [
        (Timeout::new(seconds(5)), seconds(9), 5),
        (Timeout::new(seconds(5)), seconds(2), 2),
        (Timeout::new(seconds(5)).for_streams(None), seconds(9), 9),
        (Timeout::new(seconds(5)).for_streams(Some(seconds(7))), seconds(9), 7),
        (Timeout::new(Duration::MAX), seconds(9), 9),
    ] {
        let router =
            scripted(
                |cx, _, out| async move { out.send(tick(cx.remaining().unwrap().as_secs() as i64)).await },
            );
        let client = local(router.intercept(timeout)).await;
        assert_eq!(numbers(client.chat(ticks([])).timeout(callers)).await, [expected]);
    }
}

#[tokio::test]
async fn load_is_shed_until_a_call_ends() {
    for transport in TRANSPORTS {
        let limit = ConcurrencyLimit::new(2);
        let client = client(probe().intercept(limit.clone()), transport).await;
        let (first, _second) =
            (client.count(stalled()).await.unwrap(), client.count(stalled()).await.unwrap());
        until("two streams", || limit.running() == 2).await;
        for error in [client.echo(text("")).await.unwrap_err(), refusal(client.count(count(1))).await] {
            let status = error.status();
            assert_eq!(status.to_string(), "unavailable: too many calls are running: the limit is 2");
            assert_eq!((status.is_retryable(), status.reason()), (true, Some("OVERLOADED")));
        }
        drop(first);
        until("a free place", || limit.running() == 1).await;
        assert_eq!(client.fail(failure("panic", "")).await.unwrap_err().code(), Code::Internal);
        assert_eq!(numbers(client.count(count(1))).await, [1]);
        assert_eq!(limit.running(), 1);
    }
}

#[tokio::test]
async fn each_key_has_its_own_allowance() {
    for transport in TRANSPORTS {
        let limit =
            RateLimit::new(2, HOUR, |cx| cx.metadata().get("authorization").map(str::to_owned)).unwrap();
        let client = client(probe().intercept(limit), transport).await;
        let stream = |key| client.count(count(5)).header("authorization", key);
        assert_eq!(numbers(stream("a")).await.len(), 5);
        client.echo(text("")).header("authorization", "a").await.unwrap();

        let status = refusal(stream("a")).await.into_status();
        assert_eq!((status.code(), status.reason()), (Code::ResourceExhausted, Some("RATE_LIMITED")));
        assert!((HOUR / 3..=HOUR / 2).contains(&status.retry_after().unwrap()), "{status:?}");

        numbers(stream("b")).await;
        for _ in 0..3 {
            client.echo(text("no key")).await.unwrap();
        }
    }
}

#[tokio::test]
async fn a_peer_has_one_allowance_on_all_its_connections_and_a_local_caller_no_limit() {
    let limit = RateLimit::per_peer(1, HOUR).unwrap();
    let address = serve(probe().intercept(limit.clone())).await;
    ProbeServiceClient::new(dial(&address, "grpc")).echo(text("")).await.unwrap();
    let error = ProbeServiceClient::new(dial(&address, "connect")).echo(text("")).await.unwrap_err();
    assert!((3000..=3600).contains(&error.headers().get("retry-after").unwrap().parse().unwrap()));

    let client = local(probe().intercept(limit)).await;
    for _ in 0..3 {
        client.echo(text("")).await.unwrap();
    }
}

#[tokio::test]
async fn a_call_is_allowed_after_the_wait_that_the_refusal_named() {
    let client = local(probe().intercept(RateLimit::new(1, 5 * BRIEF, |_| Some(())).unwrap())).await;
    let refusal = loop {
        if let Err(error) = client.echo(text("")).await {
            break error;
        }
    };
    tokio::time::sleep(refusal.status().retry_after().unwrap_or_default()).await;
    client.echo(text("")).await.unwrap();
}

#[test]
fn an_impossible_rate_is_a_setup_error() {
    for (calls, period) in [(0, HOUR), (1, Duration::ZERO), (1, Duration::MAX), (u32::MAX, BRIEF)] {
        let error = RateLimit::per_peer(calls, period).unwrap_err().to_string();
        assert!(error.starts_with(&format!("a rate limit cannot be {calls} calls")), "{error}");
    }
}
