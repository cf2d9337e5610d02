//! The behaviour of each method is in the comments of the schema.

use std::time::Duration;

use procframe::server::Server;
use procframe::transport::ws::WebSocket;
use procframe::{App, Context, Detail, Receiver, Result, Status};
use showcase::v1::{Account, Flags, Ledger, Order, Rest, Shortage, ShowService, ShowServiceServer, Size};

procframe::include_protos!();

struct Show;

impl ShowService for Show {
    async fn echo(&self, _cx: &Context, request: Rest) -> Result<Rest> {
        Ok(request)
    }

    async fn register(&self, _cx: &Context, request: Account) -> Result<Account> {
        Ok(request)
    }

    async fn refuse(&self, cx: &Context, order: Order) -> Result<()> {
        cx.set_header("x-warehouse", "<b>north</b>")?;
        cx.set_trailer("x-checked", "3 shelves")?;
        let shortage = Shortage {
            change: i64::MIN,
            shelves: vec![1, 300],
            sizes: [("box".to_owned(), Size::Small.into())].into(),
            since: Some("2030-01-31T09:00:00.5Z".parse()?),
            wait: Some(Duration::from_millis(1500).try_into()?),
        };
        let status = Status::invalid_argument("the order cannot be filled")
            .with_reason("OUT_OF_STOCK")
            .with_retry_after(Duration::from_secs(2))
            .with_detail(Detail::pack(&shortage))
            .with_detail(Detail::encoded("elsewhere.Unknown", vec![8, 1]));
        Err(order
            .blame
            .iter()
            .fold(status, |status, path| status.with_violation(path, "is <i>wrong</i>"))
            .into())
    }

    async fn join(&self, _cx: &Context, mut parts: Receiver<String>) -> Result<String> {
        let mut joined = String::new();
        while let Some(part) = parts.receive().await? {
            joined += &part;
        }
        Ok(joined)
    }

    async fn tenant(&self, cx: &Context, (): ()) -> Result<String> {
        Ok(cx.metadata().get("x-tenant").unwrap_or_default().to_owned())
    }

    async fn audit(&self, _cx: &Context, _: Ledger) -> Result<()> {
        Ok(())
    }

    async fn clash(&self, _cx: &Context, request: Flags) -> Result<Flags> {
        Ok(request)
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> std::process::ExitCode {
    let websocket = WebSocket::default().at("/socket").allow_metadata("x-tenant");
    App::new("showcase")
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .service(ShowServiceServer::new(Show))
        .server(Server::new().websocket(Some(websocket)))
        .run()
        .await
}
