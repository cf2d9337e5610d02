//! testkit's services with REST mounted; or with the variant `20` or `2000`, a schema of that many bindings.

procframe::include_protos!();

use procframe::transport::rest::Rest;
use procframe::{App, Context, Result, Router};
use wide::{Of20, Of20Server, Of2000, Of2000Server, Small};

struct Wide;

impl Of20 for Wide {
    async fn method0(&self, _cx: &Context, request: Small) -> Result<Small> {
        Ok(request)
    }
}

impl Of2000 for Wide {
    async fn method0(&self, _cx: &Context, request: Small) -> Result<Small> {
        Ok(request)
    }
}

#[tokio::main]
async fn main() -> std::process::ExitCode {
    let router = match &*std::env::var("VARIANT").unwrap_or_default() {
        "20" => Router::new().service(Of20Server::new(Wide)),
        "2000" => Router::new().service(Of2000Server::new(Wide)),
        _ => testkit::router(),
    };
    App::new("rest").router(router).rest(Rest::default()).run().await
}
