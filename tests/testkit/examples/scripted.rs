//! testkit's services behind `Trace`, `RateLimit` and interceptors that do what each call asks.
//!
//! A call asks in its metadata. `Echo` may also ask in its `labels`, since the calls of a tRPC batch share
//! their metadata.
//!
//! | key | effect |
//! |---|---|
//! | `x-header-NAME`, `x-trailer-NAME` | sets the response header or trailer `NAME` |
//! | `x-cookie` | sets the `HttpOnly` cookie `session` |
//! | `x-violations` | in metadata: adds a reason and this many violations to the call's failure |
//! | `x-rate-key` | in metadata: each value may make one call an hour |
//! | `x-record` | in metadata: takes 200 ms after the call to print `recorded VALUE` to stderr |
//!
//! `Inspect` adds the number of the peer's certificates to the metadata, as `peer-certificates`.

use std::process::ExitCode;
use std::time::Duration;

use procframe::interceptor::{RateLimit, Trace, from_fn};
use procframe::server::Server;
use procframe::transport::envelope::Envelope;
use procframe::transport::trpc::Trpc;
use procframe::{App, Conn, Context, Cookie, Filter, Message, Next, Result};
use testkit::v1::{Call, Everything};

fn obey(cx: &Context, key: &str, value: &str) -> Result<()> {
    if let Some(name) = key.strip_prefix("x-header-") {
        cx.set_header(name, value)
    } else if let Some(name) = key.strip_prefix("x-trailer-") {
        cx.set_trailer(name, value)
    } else if key == "x-cookie" {
        cx.set_cookie(Cookie::new("session", value))
    } else {
        Ok(())
    }
}

struct Messages;

impl Filter for Messages {
    fn on_receive(&self, cx: &Context, message: &mut Message) -> Result<()> {
        let Some(request) = message.downcast_ref::<Everything>() else { return Ok(()) };
        request.labels.iter().try_for_each(|(key, value)| obey(cx, key, value))
    }

    fn on_send(&self, cx: &Context, message: &mut Message) -> Result<()> {
        if let Some(call) = message.downcast_mut::<Call>() {
            let count = cx.connection().peer_certificates().len();
            call.metadata.insert("peer-certificates".to_owned(), count.to_string());
        }
        Ok(())
    }
}

async fn script(conn: Conn, next: Next) -> Result<()> {
    let cx = conn.context().clone();
    cx.metadata().iter().try_for_each(|(key, value)| obey(&cx, key, value))?;
    match (next.run(conn.filter(Messages)).await, cx.metadata().get("x-violations")) {
        (Err(error), Some(count)) => {
            let status = error.status().cloned().ok_or(error)?.with_reason("SCRIPTED");
            let fields = (0..count.parse::<u32>()?).map(|index| format!("owners[{index}].name"));
            Err(fields.fold(status, |status, field| status.with_violation(field, "must not be empty")).into())
        }
        (result, _) => result,
    }
}

/// Stands for an interceptor that writes each call's ending to an audit log.
async fn record(conn: Conn, next: Next) -> Result<()> {
    let name = conn.context().metadata().get("x-record").map(str::to_owned);
    let result = next.run(conn).await;
    if let Some(name) = name {
        tokio::time::sleep(Duration::from_millis(200)).await;
        eprintln!("recorded {name}");
    }
    result
}

#[tokio::main]
async fn main() -> Result<ExitCode> {
    let rate_key = |cx: &Context| cx.metadata().get("x-rate-key").map(str::to_owned);
    let router = testkit::router()
        .intercept(Trace::default())
        .intercept(from_fn(record))
        .intercept(RateLimit::new(1, Duration::from_secs(3600), rate_key)?)
        .intercept(from_fn(script));
    let server = Server::new().mount(Trpc::default()).mount(Envelope::default());
    Ok(App::new("scripted").router(router).server(server).run().await)
}
