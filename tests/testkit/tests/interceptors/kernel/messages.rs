//! Messages and headers on their way through filters and decorators.

use std::time::Duration;

use futures_util::{TryStreamExt as _, stream};
use procframe::interceptor::from_fn;
use procframe::{Code, Conn, Context, Decorator, Filter, Interceptor, Message, Next, Result};
use tokio::time::sleep;

use crate::support::*;

/// Appends its digit to each tick's number, in both directions.
#[derive(Clone, Copy)]
struct Digit(i64);

impl Digit {
    fn append(self, message: &mut Message) -> Result<()> {
        let tick = message.downcast_mut::<Tick>().ok_or("not a tick")?;
        tick.n = tick.n * 10 + self.0;
        Ok(())
    }
}

impl Filter for Digit {
    fn on_receive(&self, _: &Context, message: &mut Message) -> Result<()> {
        self.append(message)
    }

    fn on_send(&self, _: &Context, message: &mut Message) -> Result<()> {
        self.append(message)
    }
}

impl Decorator for Digit {
    async fn receive(&self, inner: &Conn) -> Result<Option<Message>> {
        let mut received = inner.receive().await?;
        received.iter_mut().try_for_each(|message| self.append(message))?;
        Ok(received)
    }

    async fn send(&self, inner: &Conn, mut message: Message) -> Result<()> {
        self.append(&mut message)?;
        inner.send(message).await
    }
}

fn filter(filter: impl Filter + Clone) -> impl Interceptor {
    from_fn(|conn: Conn, next: Next| next.run(conn.filter(filter)))
}

fn decorate(decorator: impl Decorator + Clone) -> impl Interceptor {
    from_fn(|conn: Conn, next: Next| next.run(conn.decorate(decorator)))
}

#[tokio::test]
async fn requests_pass_from_the_outside_in_and_responses_back_out() {
    let router = probe().intercept(filter(Digit(2))).intercept(decorate(Digit(3)));
    let router = router.intercept(filter(Digit(4))).intercept(filter(Digit(5)));
    let client = ProbeServiceClient::new(channel(router, "local").await.intercept(filter(Digit(1))));
    assert_eq!(client.sleep(tick(9)).await.unwrap().n, 91_234_554_321);
    assert_eq!(numbers(client.chat(ticks([8, 9]))).await, [81_234_554_321, 91_234_554_321]);
}

#[tokio::test(start_paused = true)]
async fn receive_in_select_loses_nothing_under_a_decorator_that_waits() {
    #[derive(Clone)]
    struct Slow;
    impl Decorator for Slow {
        async fn receive(&self, inner: &Conn) -> Result<Option<Message>> {
            let held = inner.receive().await?;
            sleep(Duration::from_millis(25)).await;
            Ok(held)
        }
    }
    let router = scripted(|_, mut input, out| async move {
        let mut interruptions = 0;
        loop {
            tokio::select! {
                received = input.receive() => match received? {
                    Some(tick) => out.send(tick).await?,
                    None => return out.send(tick(interruptions)).await,
                },
                () = sleep(Duration::from_millis(10)) => interruptions += 1,
            }
        }
    });
    let passive = from_fn(|conn: Conn, next: Next| next.run(conn.with_value(())));
    let client = local(router.intercept(decorate(Slow)).intercept(filter(Digit(0))).intercept(passive)).await;
    assert_eq!(numbers(client.chat(ticks([1, 2, 3]))).await, [100, 200, 300, 80]);
}

#[tokio::test]
async fn a_receiver_is_a_stream() {
    let router = scripted(|_, input, out| async move {
        let sum = input.try_fold(0, |sum, tick| async move { Ok(sum + tick.n) }).await?;
        out.send(tick(sum)).await
    });
    assert_eq!(numbers(local(router).await.chat(ticks([1, 2, 3]))).await, [6]);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn many_tasks_share_a_sender_without_losing_a_message() {
    let router = scripted(|_, _, out| async move {
        let mut tasks = tokio::task::JoinSet::new();
        for task in 0..8 {
            let out = out.clone();
            tasks.spawn(async move {
                for n in 0..250 {
                    out.send(tick(task * 250 + n)).await?;
                }
                Ok(())
            });
        }
        tasks.join_all().await.into_iter().collect()
    });
    let mut numbers = numbers(local(router).await.chat(ticks([]))).await;
    numbers.sort_unstable();
    assert_eq!(numbers, Vec::from_iter(0..2000));
}

#[tokio::test]
async fn a_message_of_another_type_is_refused() {
    let reflect =
        from_fn(|conn: Conn, _: Next| async move { conn.send(conn.receive().await?.ok_or("none")?).await });
    let error = refusal(local(probe().intercept(reflect)).await.count(count(1))).await;
    assert_eq!(error.code(), Code::Internal);
    assert!(error.to_string().contains("CountRequest was sent where the procedure takes testkit.v1.Tick"));
}

#[tokio::test]
async fn headers_can_come_before_any_message_and_not_after() {
    for transport in ["local", "grpc", "connect"] {
        let router = scripted(|cx, mut input, out| async move {
            cx.set_header("x-early", "yes")?;
            out.send_headers();
            input.receive().await?;
            cx.set_trailer("x-late", &cx.set_header("x-late", "no").unwrap_err().to_string())
        });
        let client = client(router.intercept(decorate(Digit(0))), transport).await;
        let (requests, stream) = procframe::client::requests();
        let mut responses = client.chat(stream).await.unwrap();
        assert_eq!(responses.headers().await.get("x-early"), Some("yes"));
        requests.send(tick(1)).await.unwrap();
        assert!(responses.receive().await.unwrap().is_none());
        assert!(responses.trailers().get("x-late").unwrap().contains("have been sent"));
    }
}

#[tokio::test]
async fn a_header_with_a_line_break_is_the_servers_fault() {
    let router = scripted(|cx, _, _| async move { cx.set_header("x-name", "a\r\nx-other: b") });
    let error = refusal(client(router, "connect").await.chat(stream::empty::<Tick>())).await;
    assert_eq!(error.to_string(), "internal: internal error");
    assert_eq!(error.headers().get("x-other"), None);
}
