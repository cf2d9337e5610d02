//! testkit's services behind `Trace` and `Metrics`. If `UPSTREAM` names a server, each call first makes one
//! there. A call with the header `x-panic` makes a task panic, outside any handler.

use std::process::ExitCode;

use procframe::client::Channel;
use procframe::interceptor::{Metrics, Trace, from_fn};
use procframe::server::Server;
use procframe::transport::envelope::Envelope;
use procframe::transport::trpc::Trpc;
use procframe::{App, Conn, Next, Result};
use testkit::v1::ProbeServiceClient;

async fn relay(upstream: Option<Channel>, conn: Conn, next: Next) -> Result<()> {
    if let Some(text) = conn.context().metadata().get("x-panic").map(str::to_owned) {
        let _ = tokio::spawn(async move { panic!("{text}") }).await;
    }
    if let Some(upstream) = upstream {
        ProbeServiceClient::new(upstream).inspect(()).within(conn.context()).await?;
    }
    next.run(conn).await
}

#[tokio::main]
async fn main() -> ExitCode {
    let upstream = std::env::var("UPSTREAM").ok().map(|url| Channel::new(&url).expect("a server's URL"));
    App::new("relay")
        .router(testkit::router())
        .intercept(Trace::default())
        .intercept(Metrics::default())
        .intercept(from_fn(move |conn, next| relay(upstream.clone(), conn, next)))
        .server(Server::new().mount(Trpc::default()).mount(Envelope::default()))
        .run()
        .await
}
