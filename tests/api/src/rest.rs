//! REST, and what it added to the API that transports are written on.

use procframe::server::Server;
use procframe::transport::rest::Rest;
use procframe::transport::web::{Mount, Responding};
use procframe::transport::{Endpoint, Outcome, Procedure};
use procframe::{App, Router, SetupError};

pub fn settings() -> Rest {
    Rest::default().title("Library").version("1").description("Books.").bearer_auth(true).serve_openapi(false)
}

pub fn mounted(app: App, server: Server) -> (App, Server) {
    (app.rest(settings()), server.mount(settings().clone()))
}

pub fn document(router: &Router) -> Result<String, SetupError> {
    settings().openapi(router.services())
}

pub async fn may_read_schema(endpoint: &Endpoint) -> Outcome<()> {
    let access: Procedure = endpoint.schema_access();
    access.call().run_empty().await
}

pub fn shared_paths(mount: &impl Mount, responding: &impl Responding) -> (bool, bool) {
    (mount.shares_path(), responding.has_path("/v1/books"))
}
