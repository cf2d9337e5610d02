//! The tool `bench_echo` on the official Rust SDK, at its cheapest: no sessions, JSON responses instead of
//! events, one table of tools for all requests, and hyper with no framework.

use std::sync::{Arc, LazyLock};

use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto;
use hyper_util::service::TowerToHyperService;
use rmcp::handler::server::router::tool::ToolRouter;
use rmcp::handler::server::wrapper::{Json, Parameters};
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService};
use rmcp::{ServerHandler, schemars, tool, tool_handler, tool_router};
use tokio::net::TcpListener;

#[derive(serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
struct Small {
    text: String,
    count: i32,
}

struct Bench;

static TOOLS: LazyLock<ToolRouter<Bench>> = LazyLock::new(Bench::tool_router);

#[tool_router]
impl Bench {
    #[tool(description = "Returns its request.")]
    fn bench_echo(&self, Parameters(request): Parameters<Small>) -> Json<Small> {
        Json(request)
    }
}

#[tool_handler(router = TOOLS)]
impl ServerHandler for Bench {}

#[tokio::main]
async fn main() -> bench_programs::Result {
    let config =
        StreamableHttpServerConfig::default().with_legacy_session_mode(false).with_json_response(true);
    let service = StreamableHttpService::new(|| Ok(Bench), Arc::new(NeverSessionManager::default()), config);
    let listener = TcpListener::bind(bench_programs::ADDRESS).await?;
    bench_programs::announce(listener.local_addr()?);
    loop {
        let (socket, _) = listener.accept().await?;
        socket.set_nodelay(true)?;
        let service = TowerToHyperService::new(service.clone());
        tokio::spawn(async move {
            auto::Builder::new(TokioExecutor::new()).serve_connection(TokioIo::new(socket), service).await
        });
    }
}
