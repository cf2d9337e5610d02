procframe::include_protos!();

mod access;
mod fields;
mod names;
mod service;
mod store;

use procframe::App;
use procframe::app::State;
use procframe::interceptor::{Trace, Validate};
use procframe::transport::{mcp::Mcp, rest::Rest};
use store::Store;
use tracker::v1::{Config, IssueServiceServer};

#[tokio::main]
async fn main() -> std::process::ExitCode {
    let app = App::new("tracker")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .google_conventions()
        .tables_on_terminal()
        .columns("issue list", ["name", "title", "state", "priority", "due_time"])
        .state_with_close(Store::open, Store::close)
        .service_with(|store: State<Store>| async { Ok(IssueServiceServer::new(service::Issues { store })) })
        .rest(Rest::default().bearer_auth(true))
        .mcp(Mcp::default())
        .task("sweep", Store::keep_sweeping)
        .readiness(|store: State<Store>| async move { store.check().await })
        .intercept(Trace::default())
        .local_identity(access::local_role)
        .intercept_with(|config: Config| async { Ok(access::authenticate(config.token)) });
    access::require_roles(app).intercept(Validate::new().field_behavior()).run().await
}
