//! The two commands of `by-hand`, in a program that can neither serve nor call.

procframe::include_protos!();

use bench::v1::{BenchService, BenchServiceServer, Small};
use procframe::{App, Context, Receiver, Result, Sender};
use testkit::v1::{ProbeService, ProbeServiceServer, Tick};

struct Echo;

impl BenchService for Echo {
    async fn echo(&self, _cx: &Context, request: Small) -> Result<Small> {
        Ok(request)
    }
}

impl ProbeService for Echo {
    async fn chat(&self, _cx: &Context, mut ticks: Receiver<Tick>, out: Sender<Tick>) -> Result<()> {
        while let Some(tick) = ticks.receive().await? {
            out.send(tick).await?;
        }
        Ok(())
    }
}

#[tokio::main]
async fn main() -> std::process::ExitCode {
    App::new("cli-only")
        .service(BenchServiceServer::new(Echo))
        .service(ProbeServiceServer::new(Echo))
        .run()
        .await
}
