//! `TOOLBOX` chooses a form of the program, and `TOOLBOX_TOKEN` is a token for network callers to send.

use std::process::ExitCode;

use procframe::App;
use procframe::interceptor::{BearerAuth, Bundle, Trace};
use procframe::transport::mcp::{Mcp, ProtectedResource};

#[tokio::main]
async fn main() -> ExitCode {
    let (app, mcp) = (App::new("toolbox"), Mcp::default());
    let token = std::env::var("TOOLBOX_TOKEN").ok().map(BearerAuth::token);
    let served = |app: App| app.router(toolbox::router()).intercept(Bundle::new().with(token));
    let app = match std::env::var("TOOLBOX").unwrap_or_default().as_str() {
        "client" => app.remote_service(&testkit::v1::PROBE_SERVICE).mcp(mcp),
        "traced" => served(app.intercept(Trace::default())).mcp(mcp),
        "indented" => served(app).json(|_, json| json.pretty(true)).mcp(mcp),
        "long-name" => served(app).mcp(mcp.rename("/testkit.v1.ProbeService/Echo", "e".repeat(65))),
        "protected" => {
            let resource = ProtectedResource::new("https://api.example.com/mcp", "https://login.example.com");
            served(app).mcp(mcp.protected_resource(resource.scope("tools")))
        }
        _ => served(app).mcp(mcp),
    };
    app.version("1.2.3").about("Tools for tests").run().await
}
