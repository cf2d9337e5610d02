//! testkit's services as users get them: default features and limits, and panic recovery on.

use procframe::{App, Conn, Context, Filter, Message, Next, Result, Sender, interceptor};
use testkit::bench::v1::{Batch, BenchService, BenchServiceServer, Small};

/// Looks into each response.
struct Look;

impl Filter for Look {
    fn on_send(&self, _cx: &Context, message: &mut Message) -> Result<()> {
        std::hint::black_box(message.downcast_ref::<Small>());
        Ok(())
    }
}

/// Keeps each batch for five seconds.
struct Slow;

impl BenchService for Slow {
    async fn echo(&self, _cx: &Context, request: Small) -> Result<Small> {
        Ok(request)
    }

    async fn feed(&self, cx: &Context, request: Small, out: Sender<Small>) -> Result<()> {
        testkit::Bench.feed(cx, request, out).await
    }

    async fn echo_batch(&self, _cx: &Context, request: Batch) -> Result<Batch> {
        tokio::time::sleep(std::time::Duration::from_secs(5)).await;
        Ok(request)
    }
}

#[tokio::main]
async fn main() -> std::process::ExitCode {
    let (mut app, variant) = (App::new("ours").router(testkit::router()), bench_programs::variant());
    app = match variant.as_str() {
        "slow" => App::new("slow").service(BenchServiceServer::new(Slow)),
        "trace" => app.intercept(interceptor::Trace::default()),
        "field-behavior" => app.intercept(interceptor::Validate::new().field_behavior()),
        _ => app,
    };
    for _ in 0..3 {
        app = match variant.as_str() {
            "interceptors" => app.intercept(interceptor::from_fn(|conn: Conn, next: Next| next.run(conn))),
            "filters" => {
                app.intercept(interceptor::from_fn(|conn: Conn, next: Next| next.run(conn.filter(Look))))
            }
            _ => app,
        };
    }
    app.run().await
}
