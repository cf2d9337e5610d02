procframe::include_protos!();

mod page;
mod service;
mod store;

use kv::v1::{Config, KvServiceServer};
use procframe::interceptor::{self, BearerAuth, Trace};
use procframe::server::Server;
use procframe::{App, Conn, Error, Interceptor, Next};

#[tokio::main]
async fn main() -> std::process::ExitCode {
    App::new("kv")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .service_with(|config: Config| async move {
            Ok(KvServiceServer::new(service::Kv(store::Store::open(config.database).await?)))
        })
        .intercept(Trace::default())
        .intercept_with(|config: Config| async { Ok(BearerAuth::token(config.token)) })
        .intercept_remote_with(|config: Config| async { Ok(send_token(config.token)) })
        .server_with(|config: Config| async move {
            if config.token.is_empty() {
                return Err(Error::invalid_argument("set KV_TOKEN to the token that callers must send"));
            }
            Ok(Server::new().route("/", tower::service_fn(page::respond)))
        })
        .run()
        .await
}

/// Sends the configured token, unless `--header` gave another.
fn send_token(token: String) -> impl Interceptor {
    interceptor::from_fn(move |conn: Conn, next: Next| async move {
        let mut metadata = conn.context().metadata().clone();
        if !token.is_empty() && metadata.get("authorization").is_none() {
            metadata.insert("authorization", &format!("Bearer {token}"))?;
        }
        next.run(conn.with_metadata(metadata)).await
    })
}
