//! How a call ends: cancellation, deadlines, and what outlives it.

use std::future::pending;
use std::time::Duration;

use futures_util::stream;
use procframe::interceptor::{Timeout, from_fn};
use procframe::{Code, Conn, Error, Next, Status};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};

use crate::support::*;

const SECOND: Duration = Duration::from_secs(1);

struct NoteOnDrop(Notes);

impl Drop for NoteOnDrop {
    fn drop(&mut self) {
        self.0.add("dropped");
    }
}

#[tokio::test(start_paused = true)]
async fn the_deadline_bounds_an_interceptor_that_hangs_before_or_after_the_handler() {
    for runs_handler in [false, true] {
        let notes = Notes::default();
        let hanging = from_fn(move |conn: Conn, next: Next| async move {
            if runs_handler {
                next.run(conn).await?;
            }
            pending().await
        });
        let router = probe().intercept(notes.exit()).intercept(Timeout::new(SECOND)).intercept(hanging);
        let (client, began) = (local(router).await, Instant::now());
        assert_eq!(client.echo(text("")).await.unwrap_err().code(), Code::DeadlineExceeded);
        assert!((SECOND..2 * SECOND).contains(&began.elapsed()), "{:?}", began.elapsed());
        assert_eq!(notes.take(), ["deadline_exceeded"]);
    }
}

#[tokio::test(start_paused = true)]
async fn cancelling_drops_the_handler_and_then_lets_interceptors_finish_their_work() {
    let notes = Notes::default();
    let (handler, audit) = (notes.clone(), notes.clone());
    let router = scripted(move |_, _, out| {
        let held = NoteOnDrop(handler.clone());
        async move {
            let _held = held;
            out.send(tick(1)).await?;
            pending().await
        }
    });
    let audit = from_fn(|conn: Conn, next: Next| async move {
        let result = next.run(conn).await;
        sleep(Duration::from_millis(100)).await;
        audit.add("audited");
        result
    });
    let client = local(router.intercept(notes.exit()).intercept(audit)).await;
    let mut responses = client.chat(stream::pending::<Tick>()).await.unwrap();
    responses.receive().await.unwrap();
    drop(responses);
    assert_eq!(notes.wait(3).await, ["dropped", "audited", "canceled"]);
}

#[tokio::test(start_paused = true)]
async fn outer_interceptors_see_the_end_even_if_several_inner_ones_hang_on_the_way_out() {
    let notes = Notes::default();
    let hanging = from_fn(|conn: Conn, next: Next| async move {
        let _ = next.run(conn).await;
        pending().await
    });
    let audit = from_fn(|conn: Conn, next: Next| async move {
        let result = next.run(conn).await;
        sleep(Duration::from_millis(100)).await;
        result
    });
    let router =
        probe().intercept(notes.exit()).intercept(audit).intercept(hanging.clone()).intercept(hanging);
    let client = local(router).await;
    assert_eq!(refusal(client.count(stalled()).timeout(SECOND)).await.code(), Code::DeadlineExceeded);
    assert_eq!(notes.wait(1).await, ["deadline_exceeded"]);
}

#[tokio::test(start_paused = true)]
async fn an_inner_timeout_leaves_the_call_alive_for_an_outer_fallback() {
    let fallback = from_fn(|conn: Conn, next: Next| async move {
        let error = next.run(conn.clone().with_timeout(SECOND)).await.unwrap_err();
        assert_eq!(error.code(), Code::DeadlineExceeded);
        conn.send(conn.context().spec().response_type().message(tick(-1))?).await
    });
    assert_eq!(numbers(local(probe().intercept(fallback)).await.count(stalled())).await, [-1]);
}

#[tokio::test]
async fn a_sender_works_from_another_task_until_the_call_ends() {
    let (leak, mut leaked) = mpsc::unbounded_channel();
    let router = scripted(move |cx, input, out| {
        let leak = leak.clone();
        async move {
            let moved = out.clone();
            tokio::spawn(async move { moved.send(tick(1)).await }).await??;
            leak.send((cx, input, out)).unwrap();
            Ok(())
        }
    });
    assert_eq!(numbers(local(router).await.chat(stream::pending::<Tick>())).await, [1]);
    let (cx, mut input, out) = leaked.recv().await.unwrap();
    assert!(cx.is_cancelled());
    cx.cancelled().await;
    assert_eq!(out.send(tick(2)).await.unwrap_err().code(), Code::Canceled);
    assert_eq!(input.receive().await.unwrap_err().code(), Code::Canceled);
}

#[tokio::test(start_paused = true)]
async fn a_caller_that_stops_reading_stalls_send_alone() {
    let notes = Notes::default();
    let handler = notes.clone();
    let router = scripted(move |_, mut input, out| {
        let notes = handler.clone();
        async move {
            let flood = notes.clone();
            tokio::spawn(async move {
                let mut sent = 0;
                while out.send(tick(sent)).await.is_ok() {
                    sent += 1;
                }
                flood.add(format!("bounded: {}", sent < 100));
            });
            sleep(SECOND).await;
            notes.add(format!("received {:?}", input.receive().await?.map(|tick| tick.n)));
            pending().await
        }
    });
    let client = local(router.intercept(notes.exit()).intercept(Timeout::new(2 * SECOND))).await;
    let _unread = client.chat(ticks([7])).await.unwrap();
    assert_eq!(notes.wait(3).await, ["received Some(7)", "deadline_exceeded", "bounded: true"]);
}

#[tokio::test]
async fn the_deadline_stops_a_handler_that_never_has_to_wait() {
    let router = scripted(|_, mut input, _| async move {
        // Far more than fit in the time, and yet an end if the deadline goes unnoticed.
        for _ in 0..10_000_000 {
            input.receive().await?;
        }
        Ok(())
    });
    let client = local(router.intercept(Timeout::new(Duration::from_millis(20)))).await;
    assert_eq!(refusal(client.chat(ticks([]))).await.code(), Code::DeadlineExceeded);
}

#[tokio::test]
async fn a_cancelled_call_fails_even_if_its_handler_returns_ok() {
    let router = scripted(|cx, _, _| async move {
        cx.cancel(Status::conflict("signed out elsewhere"));
        Ok(())
    });
    let error = refusal(local(router).await.chat(ticks([]))).await;
    assert_eq!(error.to_string(), "conflict: signed out elsewhere");
}

#[tokio::test(start_paused = true)]
async fn a_call_made_within_another_has_its_deadline() {
    let backend = scripted(|cx, _, out| async move {
        out.send(tick(cx.remaining().ok_or(Error::internal("no deadline"))?.as_secs() as i64)).await
    });
    let backend = local(backend).await;
    let front = scripted(move |cx, _, out| {
        let call = backend.chat(ticks([])).timeout(HOUR);
        async move {
            sleep(4 * SECOND).await;
            out.send(tick(numbers(call.within(&cx)).await[0])).await
        }
    });
    assert_eq!(numbers(local(front).await.chat(ticks([])).timeout(10 * SECOND)).await, [6]);
}

#[tokio::test(start_paused = true)]
async fn a_callers_deadline_does_not_lengthen_a_channels_timeout() {
    let backend = ProbeServiceClient::new(channel(probe(), "local").await.timeout(SECOND));
    let router = scripted(move |cx, _, _| {
        let call = backend.count(stalled()).within(&cx);
        async move { Err(refusal(call).await.into_status().into()) }
    });
    let began = Instant::now();
    let error = refusal(local(router).await.chat(ticks([])).timeout(60 * SECOND)).await;
    assert_eq!((error.code(), began.elapsed()), (Code::DeadlineExceeded, SECOND));
}

#[tokio::test(start_paused = true)]
async fn an_earlier_attempt_gives_an_interceptor_that_hangs_no_more_time() {
    let twice = from_fn(|conn: Conn, next: Next| async move {
        next.clone().run(conn.clone()).await.unwrap_err();
        next.run(conn.with_value(Again)).await
    });
    let hangs = from_fn(|conn: Conn, _: Next| async move {
        if conn.context().get::<Again>().is_some() { pending().await } else { Err(Error::unavailable("")) }
    });
    struct Again;
    let (client, began) = (
        ProbeServiceClient::new(channel(probe(), "local").await.intercept(twice).intercept(hangs)),
        Instant::now(),
    );
    let error = client.inspect(()).timeout(SECOND).await.unwrap_err();
    assert_eq!((error.code(), began.elapsed()), (Code::DeadlineExceeded, SECOND));
}

/// tokio's channels and timers do this once a task has spent its budget, which only yielding renews.
#[tokio::test]
async fn a_transport_that_wakes_itself_lets_the_task_yield() {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::task::Poll;

    use procframe::transport::{Endpoint, Exposure};

    let (yielded, mut polls) = (Arc::<AtomicBool>::default(), 0);
    let seen = yielded.clone();
    let requests = stream::poll_fn(move |task| {
        polls += 1;
        assert!(polls < 100, "the call spins");
        task.waker().wake_by_ref();
        if seen.load(Ordering::SeqCst) { Poll::Ready(None) } else { Poll::Pending }
    });
    let endpoint = Endpoint::new(&probe().build().unwrap(), "eager", Exposure::InProcess);
    let call = endpoint.procedure(&format!("/{PROBE}/Sum")).unwrap().call().reply(requests, |_| Ok(()));
    let (outcome, ()) = tokio::join!(biased; call, async { yielded.store(true, Ordering::SeqCst) });
    outcome.result.unwrap();
}
