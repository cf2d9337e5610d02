//! testkit's services as users get them: default features and limits, and panic recovery on.

use procframe::{App, Conn, Context, Filter, Message, Next, Result, interceptor};
use testkit::bench::v1::Small;

/// Looks into each response.
struct Look;

impl Filter for Look {
    fn on_send(&self, _cx: &Context, message: &mut Message) -> Result<()> {
        std::hint::black_box(message.downcast_ref::<Small>());
        Ok(())
    }
}

#[tokio::main]
async fn main() -> std::process::ExitCode {
    let (mut app, variant) = (App::new("ours").router(testkit::router()), bench_programs::variant());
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
