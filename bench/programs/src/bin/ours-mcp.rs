//! testkit's services with MCP turned on. It is apart from `ours`, whose size and start-up are measured.

use procframe::App;
use procframe::transport::mcp::Mcp;

#[tokio::main]
async fn main() -> std::process::ExitCode {
    App::new("ours").router(testkit::router()).mcp(Mcp::default()).run().await
}
