use std::sync::Arc;
use std::sync::atomic::{AtomicI32, Ordering};
use std::time::Duration;

use procframe::{Code, Context, Error, Receiver, Result, Sender, Status};

use crate::testkit::v1::{Call, CountRequest, Everything, FailRequest, ProbeService, Tick, Total};

/// The handler that behaves as each request asks.
#[derive(Clone, Default)]
pub struct Probe {
    running: Arc<AtomicI32>,
}

/// Counts a handler as running until it returns or is dropped.
struct Running<'a>(&'a AtomicI32);

impl Probe {
    fn enter(&self) -> Running<'_> {
        self.running.fetch_add(1, Ordering::Relaxed);
        Running(&self.running)
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}

async fn pause(milliseconds: u32) {
    if milliseconds > 0 {
        tokio::time::sleep(Duration::from_millis(milliseconds.into())).await;
    }
}

impl ProbeService for Probe {
    async fn echo(&self, _cx: &Context, request: Everything) -> Result<Everything> {
        Ok(request)
    }

    async fn count(&self, _cx: &Context, request: CountRequest, out: Sender<Tick>) -> Result<()> {
        let _running = self.enter();
        let padding = "x".repeat(request.padding_bytes as usize);
        for n in 1..=request.count {
            pause(request.pause_ms).await;
            out.send(Tick { n, padding: padding.clone(), pause_ms: 0 }).await?;
        }
        if request.then_fail {
            Err(Error::unavailable("failed after the last tick, as asked"))
        } else {
            Ok(())
        }
    }

    async fn sum(&self, _cx: &Context, mut ticks: Receiver<Tick>) -> Result<Total> {
        let _running = self.enter();
        let mut total = Total::default();
        while let Some(tick) = ticks.receive().await? {
            total.count += 1;
            total.sum = total
                .sum
                .checked_add(tick.n)
                .ok_or_else(|| Error::out_of_range("the sum is past 64 bits"))?;
            pause(tick.pause_ms).await;
        }
        Ok(total)
    }

    async fn chat(&self, _cx: &Context, mut ticks: Receiver<Tick>, out: Sender<Tick>) -> Result<()> {
        let _running = self.enter();
        while let Some(tick) = ticks.receive().await? {
            out.send(tick).await?;
        }
        Ok(())
    }

    async fn fail(&self, _cx: &Context, request: FailRequest) -> Result<()> {
        match request.kind.as_str() {
            "plain" => Err(std::io::Error::other(request.message))?,
            "panic" => panic!("{}", request.message),
            name => {
                let code: Code =
                    name.parse().map_err(|error| Error::invalid_argument(format!("kind: {error}")))?;
                Err(Status::new(code, request.message).with_retryable(request.retryable).into())
            }
        }
    }

    async fn sleep(&self, _cx: &Context, request: Tick) -> Result<Tick> {
        let _running = self.enter();
        pause(request.pause_ms).await;
        Ok(request)
    }

    async fn inspect(&self, cx: &Context, (): ()) -> Result<Call> {
        let joined = |key: &str| cx.metadata().get_all(key).collect::<Vec<_>>().join(", ");
        Ok(Call {
            procedure: cx.spec().name().to_owned(),
            transport: cx.transport().to_owned(),
            shape: cx.spec().shape().to_string(),
            request_id: cx.request_id().to_owned(),
            metadata: cx.metadata().iter().map(|(key, _)| (key.to_owned(), joined(key))).collect(),
            running: self.running.load(Ordering::Relaxed),
        })
    }

    async fn local_only(&self, _cx: &Context, (): ()) -> Result<()> {
        Ok(())
    }
}
