//! The matrix's service as a program. `MATRIX_JOURNAL` names its journal.

use procframe::server::Server;
use procframe::transport::envelope::Envelope;
use procframe::transport::mcp::Mcp;
use procframe::transport::rest::Rest;
use procframe::transport::trpc::Trpc;

#[tokio::main]
async fn main() -> procframe::Result<std::process::ExitCode> {
    let router = matrix::router(std::env::var("MATRIX_JOURNAL")?.as_ref())?;
    let server = Server::new()
        .mount(Trpc::default().allow_post_queries(true))
        .mount(Envelope::default())
        .mount(Rest::default());
    Ok(procframe::App::new("matrix").router(router).server(server).mcp(Mcp::default()).run().await)
}
