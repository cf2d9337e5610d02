use std::process::ExitCode;

use procframe::App;
use procframe::interceptor::{BearerAuth, Bundle, Trace};
use procframe::server::Server;
use procframe::transport::envelope::Envelope;
use procframe::transport::mcp::Mcp;
use procframe::transport::rest::Rest;
use procframe::transport::trpc::Trpc;
use testkit::testkit::v1::Config;

#[tokio::main]
async fn main() -> ExitCode {
    App::new("testkit")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .router(testkit::router())
        .intercept_with(|config: Config| async move {
            let token = Some(config.api_token).filter(|token| !token.is_empty());
            let guarded = |token| Bundle::new().with(Trace::default()).with(BearerAuth::token(token));
            Ok(token.map_or_else(Bundle::new, guarded))
        })
        .server(Server::new().mount(Trpc::default()).mount(Envelope::default()))
        .rest(Rest::default())
        .mcp(Mcp::default())
        .run()
        .await
}
