use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::stream;
use procframe::interceptor::{Bundle, Retry, Timeout, from_fn};
use procframe::{Code, Conn, Decorator, Message, Next, Result, Status};
use tokio::time::{Instant, sleep};

use crate::support::*;

const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn busy() -> Status {
    Status::unavailable("busy").with_retryable(true)
}

fn quick() -> Retry {
    Retry::default().backoff(ms(1), ms(1))
}

/// A server whose first attempts each read some requests and then fail.
struct Flaky {
    client: ProbeServiceClient,
    attempts: Arc<Mutex<Vec<Instant>>>,
}

impl Flaky {
    async fn new(
        transport: &str,
        retry: impl Into<Bundle>,
        failures: usize,
        reads: usize,
        status: Status,
    ) -> Self {
        let attempts = Arc::new(Mutex::new(Vec::new()));
        let noted = attempts.clone();
        let flaky = from_fn(move |conn: Conn, next: Next| async move {
            noted.lock().unwrap().push(Instant::now());
            if noted.lock().unwrap().len() > failures {
                return next.run(conn).await;
            }
            for _ in 0..reads {
                conn.receive().await?;
            }
            Err(status.into())
        });
        let channel = channel(probe().intercept(flaky), transport).await;
        Self { client: ProbeServiceClient::new(channel.intercept(retry)), attempts }
    }

    /// The number of attempts so far. The server then fails anew.
    fn take_attempts(&self) -> usize {
        std::mem::take(&mut *self.attempts.lock().unwrap()).len()
    }

    fn waits(&self) -> Vec<Duration> {
        self.attempts.lock().unwrap().windows(2).map(|pair| pair[1] - pair[0]).collect()
    }
}

#[tokio::test]
async fn every_shape_is_made_again_with_all_its_requests() {
    for transport in TRANSPORTS {
        let flaky = Flaky::new(transport, quick(), 2, 2, busy()).await;
        let client = &flaky.client;
        assert_eq!((client.sleep(tick(4)).await.unwrap().n, flaky.take_attempts()), (4, 3));
        assert_eq!((numbers(client.count(count(2))).await, flaky.take_attempts()), (vec![1, 2], 3));
        let total = client.sum(stream::iter((1..=100).map(tick))).await.unwrap();
        assert_eq!((total.count, total.sum, flaky.take_attempts()), (100, 5050, 3));
        assert_eq!((numbers(client.chat(ticks([1, 2, 3]))).await, flaky.take_attempts()), (vec![1, 2, 3], 3));
    }
}

#[tokio::test]
async fn only_what_is_retryable_or_idempotent_is_made_again() {
    // Echo has no side effects, and Sleep does not say.
    for (status, echoes, sleeps) in [
        (Status::conflict("").with_retryable(true), 3, 3),
        (Status::unavailable(""), 3, 1),
        (Status::deadline_exceeded(""), 3, 1),
        (Status::internal(""), 1, 1),
        (Status::not_found(""), 1, 1),
    ] {
        let flaky = Flaky::new("local", quick(), usize::MAX, 0, status.clone()).await;
        assert_eq!(flaky.client.echo(text("")).await.unwrap_err().code(), status.code());
        assert_eq!(flaky.take_attempts(), echoes, "{status}");
        flaky.client.sleep(tick(1)).await.unwrap_err();
        assert_eq!(flaky.take_attempts(), sleeps, "{status}");
    }
}

#[tokio::test(start_paused = true)]
async fn waits_double_up_to_the_cap_with_jitter() {
    let retry = Retry::default().max_attempts(40).backoff(ms(100), ms(1000));
    let flaky = Flaky::new("local", retry, usize::MAX, 0, busy()).await;
    flaky.client.sleep(tick(1)).await.unwrap_err();
    let waits = flaky.waits();
    assert_eq!(waits.len(), 39);
    for (wait, most) in waits.iter().zip([100, 200, 400, 800].into_iter().chain(std::iter::repeat(1000))) {
        assert!((ms(most / 2)..=ms(most + 1)).contains(wait), "{waits:?}");
    }
    assert!(waits[4..].iter().any(|wait| *wait != waits[4]), "{waits:?}");
}

#[tokio::test(start_paused = true)]
async fn the_servers_delay_is_waited_out_unless_it_is_too_long() {
    for (delay, deadline, waited) in
        [(ms(2000), HOUR, true), (ms(2000), ms(1999), false), (ms(31_000), HOUR, false)]
    {
        let flaky = Flaky::new("local", quick(), 1, 0, busy().with_retry_after(delay)).await;
        let began = Instant::now();
        let result = flaky.client.sleep(tick(1)).timeout(deadline).await;
        if waited {
            assert!(result.is_ok() && (delay..delay + ms(10)).contains(&flaky.waits()[0]));
        } else {
            assert_eq!(result.unwrap_err().status().retry_after(), Some(delay));
            assert_eq!(began.elapsed(), Duration::ZERO);
        }
    }
}

#[tokio::test(start_paused = true)]
async fn the_last_failure_comes_back_before_the_deadline() {
    let flaky = Flaky::new("local", Retry::default().max_attempts(u32::MAX), usize::MAX, 0, busy()).await;
    let began = Instant::now();
    let error = flaky.client.sleep(tick(1)).timeout(ms(1000)).await.unwrap_err();
    assert!(began.elapsed() <= ms(1000) && flaky.take_attempts() >= 4);
    assert_eq!(error.to_string(), "unavailable: busy");
}

#[tokio::test(start_paused = true)]
async fn a_dropped_call_is_not_made_again() {
    let flaky = Flaky::new("local", Retry::default(), usize::MAX, 0, busy()).await;
    tokio::time::timeout(ms(10), flaky.client.sleep(tick(1))).await.unwrap_err();
    sleep(HOUR).await;
    assert_eq!(flaky.take_attempts(), 1);
}

#[tokio::test]
async fn nothing_is_made_again_after_a_response() {
    for transport in TRANSPORTS {
        let router = scripted(|_, _, out| async move {
            out.send(tick(1)).await?;
            Err(busy().into())
        });
        let client = ProbeServiceClient::new(channel(router, transport).await.intercept(quick()));
        let (numbers, error) = drain(client.chat(ticks([]))).await;
        assert_eq!((numbers, error.unwrap().code()), (vec![1], Code::Unavailable));
    }
}

#[tokio::test]
async fn a_stream_that_outgrew_the_buffer_is_not_made_again_but_one_request_always_is() {
    let large = || Tick { padding: "x".repeat(600), ..tick(1) };
    let flaky = Flaky::new("local", quick().max_replay_bytes(1000), 1, 3, busy()).await;
    assert_eq!((flaky.client.sum(stream::iter([large()])).await.unwrap().sum, flaky.take_attempts()), (1, 2));
    let error = flaky.client.sum(stream::iter([large(), large()])).await.unwrap_err();
    assert_eq!((error.code(), flaky.take_attempts()), (Code::Unavailable, 1));

    let flaky = Flaky::new("local", quick().max_replay_bytes(0), 1, 3, busy()).await;
    assert_eq!((flaky.client.sleep(large()).await.unwrap(), flaky.take_attempts()), (large(), 2));
}

#[tokio::test(start_paused = true)]
async fn a_request_in_flight_as_an_attempt_fails_is_not_lost() {
    struct Slow;
    impl Decorator for Slow {
        async fn receive(&self, inner: &Conn) -> Result<Option<Message>> {
            let held = inner.receive().await?;
            sleep(ms(50)).await;
            Ok(held)
        }
    }
    let slow = from_fn(|conn: Conn, next: Next| next.run(conn.decorate(Slow)));
    let flaky = Flaky::new("local", Bundle::new().with(slow).with(quick()), 2, 1, busy()).await;
    assert_eq!(numbers(flaky.client.chat(ticks([1, 2, 3, 4]))).await, [1, 2, 3, 4]);
}

#[tokio::test(start_paused = true)]
async fn a_timeout_inside_bounds_one_attempt() {
    let notes = Notes::default();
    let attempts = notes.clone();
    let first_hangs = from_fn(|conn: Conn, next: Next| async move {
        if attempts.len() == 1 {
            sleep(HOUR).await;
        }
        next.run(conn).await
    });
    let channel = channel(probe().intercept(notes.entry("in")).intercept(first_hangs), "local").await;
    let client = ProbeServiceClient::new(channel.intercept(quick()).intercept(Timeout::new(ms(100))));
    assert_eq!((&*client.echo(text("hi")).await.unwrap().text, notes.len()), ("hi", 2));
}
