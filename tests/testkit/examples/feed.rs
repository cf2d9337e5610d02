//! Serves feed.v1 beside testkit's services, with tRPC mounted once for each of several settings.

use std::time::Duration;

use feed::v1::{Event, FeedService, FeedServiceServer, Refusal, User, WatchRequest};
use procframe::server::Server;
use procframe::transport::envelope::Envelope;
use procframe::transport::trpc::{ConnectionParams, Trpc};
use procframe::{Context, Cookie, Result, Sender, Status};

include!(concat!(env!("OUT_DIR"), "/feed/mod.rs"));

struct Feed;

impl FeedService for Feed {
    async fn watch(&self, cx: &Context, request: WatchRequest, out: Sender<Event>) -> Result<()> {
        cx.set_header("x-resumed-after", &request.last_event_id)?;
        let last: u32 = if request.last_event_id.is_empty() { 0 } else { request.last_event_id.parse()? };
        for n in last + 1..=request.count {
            tokio::time::sleep(Duration::from_millis(request.pause_ms.into())).await;
            let event_id =
                if n == request.untracked { String::new() } else { format!("{}{n}", request.id_prefix) };
            out.send(Event { event_id, n }).await?;
            if n == request.hang_after {
                cx.cancelled().await;
            }
        }
        Ok(())
    }

    async fn sign_in(&self, cx: &Context, (): ()) -> Result<User> {
        let name = cx.get::<ConnectionParams>().and_then(|params| params.get("user")).unwrap_or("nobody");
        tokio::time::sleep(Duration::from_millis(20)).await;
        cx.set_cookie(Cookie::new("session", "s-1"))?;
        cx.set_header("x-user", name)?;
        Ok(User { name: name.to_owned() })
    }

    async fn refuse(&self, _cx: &Context, request: Refusal) -> Result<()> {
        let mut status = Status::invalid_argument("refused");
        for (index, field) in request.fields.iter().enumerate() {
            status = status.with_violation(field, format!("fault {index}"));
        }
        let status = request.number.into_iter().fold(status, Status::with_number);
        Err(request.reason.into_iter().fold(status, Status::with_reason).into())
    }
}

#[tokio::main]
async fn main() -> Result<()> {
    let at = |path| Trpc::default().at(path);
    let soon = Duration::from_millis(300);
    let tuned = at("/tuned")
        .rename("feed.v1.FeedService", "news")
        .rename("feed.v1.FeedService/Refuse", "decline")
        .allow_post_queries(true)
        .max_subscriptions(1)
        .ping_interval(Duration::from_millis(20))
        .format_error(|status, error| {
            assert_ne!(status.reason(), Some("PANIC"));
            error["data"]["faults"] = status.violations().len().into();
            error["data"]["httpStatus"] = 422.into();
        });
    let server = Server::new()
        .listen("127.0.0.1:0")
        .allow_origin("https://app.example")
        .mount(Envelope::default())
        .mount(Trpc::default())
        .mount(at("/brief").max_duration(soon))
        .mount(at("/quiet").ping_interval(Duration::MAX).reconnect_after_inactivity(soon))
        .mount(tuned);
    let listening = server.bind(testkit::router().service(FeedServiceServer::new(Feed)).build()?).await?;
    eprintln!("listening on {}", listening.url());
    listening.serve().await;
    Ok(())
}
