//! However a call ends, it is logged once and counted once.

use std::time::Duration;

use procframe::interceptor::{Metrics, Trace, from_fn};
use procframe::{Conn, Error, Next, Router};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;

use crate::observed::{call_lines, series};
use crate::support::*;

fn watched(entered: &Notes) -> Router {
    probe().intercept(Trace::default()).intercept(Metrics::default()).intercept(entered.entry("in"))
}

async fn assert_ended_once(transport: &str, method: &str, code: &str) {
    until("the call's log line", || !call_lines().is_empty()).await;
    // Time for a second report, if there is to be one.
    tokio::time::sleep(Duration::from_millis(20)).await;
    let (lines, procedure) = (call_lines(), format!("/{PROBE}/{method}"));
    assert_eq!(lines.len(), 1, "{lines:#?}");
    for field in
        [format!("procedure={procedure:?}"), format!("code={code:?}"), format!("transport={transport:?}")]
    {
        assert!(lines[0].contains(&field), "no {field} in {}", lines[0]);
    }
    let labels = format!("side=server,transport={transport},procedure={procedure}");
    assert_eq!(series("procframe_calls_total"), [format!("{labels},code={code} 1")]);
    assert_eq!(series("procframe_call_duration_seconds"), [format!("{labels} 1")]);
    assert_eq!(series("procframe_calls_running"), [format!("{labels} 0")]);
}

/// Begins a call that would take an hour. Aborting the task cancels it.
fn begin(client: &ProbeServiceClient, method: &str, timeout: Duration) -> JoinHandle<()> {
    if method == "Sleep" {
        let call = client.sleep(Tick { pause_ms: 3_600_000, ..tick(1) }).timeout(timeout);
        tokio::spawn(async { drop(call.await.unwrap_err()) })
    } else {
        let call = client.count(stalled()).timeout(timeout);
        tokio::spawn(async { drop(refusal(call).await) })
    }
}

#[tokio::test]
async fn a_success() {
    for transport in TRANSPORTS {
        let client = client(watched(&Notes::default()), transport).await;
        client.sum(ticks([1, 2, 3])).await.unwrap();
        assert_ended_once(transport, "Sum", "ok").await;
        let labels = format!("side=server,transport={transport},procedure=/{PROBE}/Sum");
        assert_eq!(series("procframe_requests_total"), [format!("{labels} 3")]);
        assert_eq!(series("procframe_responses_total"), [format!("{labels} 1")]);
    }
}

#[tokio::test]
async fn a_response_that_cannot_be_sent() {
    for transport in NETWORK {
        let router = watched(&Notes::default()).limits(procframe::Limits::default().with_max_send_bytes(100));
        let error = client(router, transport).await.echo(text(&"x".repeat(200))).await.unwrap_err();
        assert_eq!(error.code(), procframe::Code::ResourceExhausted);
        assert_ended_once(transport, "Echo", "resource_exhausted").await;
    }
}

#[tokio::test]
async fn a_cancelled_call() {
    for (transport, method) in TRANSPORTS.into_iter().flat_map(|via| [(via, "Sleep"), (via, "Count")]) {
        let entered = Notes::default();
        let client = client(watched(&entered), transport).await;
        let call = begin(&client, method, HOUR);
        entered.wait(1).await;
        assert!(series("procframe_calls_running")[0].ends_with(" 1"));
        call.abort();
        assert_ended_once(transport, method, "canceled").await;
    }
}

#[tokio::test]
async fn a_lost_peer() {
    for (transport, method) in NETWORK.into_iter().flat_map(|via| [(via, "Sleep"), (via, "Count")]) {
        let entered = Notes::default();
        let server = serve(watched(&entered)).await;
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let client = ProbeServiceClient::new(dial(&listener.local_addr().unwrap().to_string(), transport));
        let cable = tokio::spawn(async move {
            let (mut near, mut far) = (listener.accept().await?.0, TcpStream::connect(server).await?);
            tokio::io::copy_bidirectional(&mut near, &mut far).await
        });
        let _call = begin(&client, method, HOUR);
        entered.wait(1).await;
        cable.abort();
        assert_ended_once(transport, method, "canceled").await;
    }
}

#[tokio::test]
async fn a_deadline() {
    for (transport, method) in TRANSPORTS.into_iter().flat_map(|via| [(via, "Sleep"), (via, "Count")]) {
        let timeout = procframe::interceptor::Timeout::new(Duration::from_millis(20));
        let client = client(watched(&Notes::default()).intercept(timeout), transport).await;
        begin(&client, method, HOUR).await.unwrap();
        assert_ended_once(transport, method, "deadline_exceeded").await;
    }
}

/// A caller hangs up at its own deadline, which is a moment before the server's.
#[tokio::test]
async fn a_caller_that_hangs_up_at_its_deadline() {
    let timeout = Duration::from_secs(5);
    for (transport, method) in TRANSPORTS.into_iter().flat_map(|via| [(via, "Sleep"), (via, "Count")]) {
        for (early, code) in [(0, "deadline_exceeded"), (20, "deadline_exceeded"), (100, "canceled")] {
            let entered = Notes::default();
            let client = client(watched(&entered), transport).await;
            // While a blocking task runs, tokio's paused clock moves only by `advance`.
            let (release, held) = std::sync::mpsc::channel::<()>();
            tokio::task::spawn_blocking(move || held.recv());
            tokio::time::pause();
            let call = begin(&client, method, timeout);
            spin_until(|| entered.len() == 1).await;
            tokio::time::advance(timeout - Duration::from_millis(early)).await;
            call.abort();
            spin_until(|| !call_lines().is_empty()).await;
            tokio::time::resume();
            drop(release);
            assert_ended_once(transport, method, code).await;
        }
    }
}

async fn spin_until(condition: impl Fn() -> bool) {
    let began = std::time::Instant::now();
    while !condition() {
        assert!(began.elapsed() < HOUR / 60, "waited a minute");
        tokio::task::yield_now().await;
    }
}

#[tokio::test]
async fn a_panic() {
    for transport in TRANSPORTS {
        let unary = client(watched(&Notes::default()), transport).await;
        unary.fail(failure("panic", "boom")).await.unwrap_err();
        assert_ended_once(transport, "Fail", "internal").await;
        assert!(call_lines()[0].trim_start().starts_with("WARN"));

        let router = scripted(|_, _, out| async move {
            out.send(tick(1)).await?;
            panic!("boom")
        });
        let router = router.intercept(Trace::default()).intercept(Metrics::default());
        assert_eq!(drain(client(router, transport).await.chat(ticks([]))).await.0, [1]);
        assert_ended_once(transport, "Chat", "internal").await;
    }
}

#[tokio::test]
async fn a_call_that_an_outer_interceptor_abandons() {
    let impatient = from_fn(|conn: Conn, next: Next| async move {
        tokio::time::timeout(Duration::from_millis(1), next.run(conn)).await.map_err(Error::from)?
    });
    let router = Router::new().intercept(impatient).merge(watched(&Notes::default()));
    refusal(local(router).await.count(stalled())).await;
    assert_ended_once("local", "Count", "canceled").await;
}

#[tokio::test]
async fn an_unknown_procedure_adds_no_series() {
    use testkit::bench::v1::{BenchServiceClient, Small};
    for transport in TRANSPORTS {
        let client = BenchServiceClient::new(channel(watched(&Notes::default()), transport).await);
        client.echo(Small::default()).await.unwrap_err();
        assert_eq!(series("procframe_calls_total"), [""; 0]);
    }
}
