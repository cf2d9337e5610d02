//! What a `main` and a `build.rs` use.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::process::ExitCode;
use std::time::Duration;

use procframe::app::{Builtin, FromConfig, Invocation};
use procframe::client::Channel;
use procframe::interceptor::Bundle;
use procframe::server::{Health, HttpService, Listening, Server, ServerTls};
use procframe::transport::envelope::Envelope;
use procframe::transport::trpc::{ConnectionParams, Trpc};
use procframe::transport::web::Body;
use procframe::transport::ws::WebSocket;
use procframe::{App, Error, Limits, Router, Routes, SetupError, Status, clap};

use crate::generated::greeter::v1::{GREETER_SERVICE, GreeterServiceServer, Settings};
use crate::handler::Greeter;
use crate::{cloned, send, sent};

pub fn traits() {
    let _ = (
        sent::<App>,
        sent::<Server>,
        sent::<Listening>,
        cloned::<HttpService>,
        cloned::<Health>,
        cloned::<ServerTls>,
    );
}

async fn bundle<C: FromConfig>(_: C) -> procframe::Result<Bundle> {
    Ok(Bundle::new())
}

pub async fn app() -> ExitCode {
    let app = App::new("")
        .version("")
        .about("")
        .service(GreeterServiceServer::new(Greeter))
        .service_with(|_: Settings| async { Ok(GreeterServiceServer::new(Greeter)) })
        .remote_service(&GREETER_SERVICE)
        .router(Router::new())
        .intercept(Bundle::new())
        .intercept_with(bundle::<()>)
        .intercept_for("", Bundle::new())
        .intercept_for_with("", bundle::<(Settings, Settings)>)
        .intercept_remote(Bundle::new())
        .intercept_remote_with(bundle::<(Settings, Settings, Settings)>)
        .value_for("", 0)
        .map_error(|_: &Error| None)
        .map_error_of(|_: &std::io::Error| Status::internal(""))
        .limits(Limits::default())
        .json(|_: &str, json| json)
        .reveal_errors(true)
        .server(Server::new())
        .server_with(|(): ()| async { Ok(Server::default()) })
        .config::<Settings>()
        .command(clap::Command::new(""), |run: Invocation| async move {
            let _: (&clap::ArgMatches, Settings) = (run.matches(), run.config()?);
            run.into_channel().await.map(|_: Channel| ())
        })
        .rename(Builtin::Serve, "")
        .rename(Builtin::Config, "")
        .without(Builtin::Schema)
        .without(Builtin::Completions);
    let _: ExitCode = send(App::new("").run_from([""])).await;
    send(app.run()).await
}

pub async fn server(routes: Routes, time: Duration, params: &ConnectionParams) -> Result<(), SetupError> {
    let (health, _): (_, Option<&str>) = (Health::new(), params.get(""));
    health.set_serving(true);
    health.set_service("", true);
    let tls =
        ServerTls::from_files("", "").unwrap_or(ServerTls::new("", b"")).client_ca("").client_ca_file("")?;
    let ws = WebSocket::default().at("").max_sessions(1_usize).max_buffered_bytes(1_usize).allow_metadata("");
    let trpc = Trpc::default()
        .at("")
        .rename("", "")
        .max_batch(1_usize)
        .allow_post_queries(true)
        .max_subscriptions(1_usize);
    let trpc = trpc.ping_interval(time).max_duration(time).reconnect_after_inactivity(time);

    let mut service: HttpService = Server::new().into_service(routes.clone())?;
    let call = tower_service::Service::call(&mut service, http::Request::new(String::new()));
    let _: Result<http::Response<Body>, Infallible> = send(call).await;

    let server = Server::new()
        .listen("")
        .allow_origin("")
        .allow_host("")
        .tls(tls)
        .grace_period(time)
        .header_timeout(time)
        .idle_timeout(time)
        .keep_alive(time)
        .max_connections(1_usize)
        .max_concurrent_streams(1_u32)
        .compress_responses(true)
        .health(health)
        .reflection(true)
        .websocket(Some(ws.keep_alive(time).idle_timeout(time)))
        .mount(trpc.format_error(|_: &Status, _: &mut serde_json::Value| {}))
        .mount(Envelope::default().at(""))
        .route("", service);
    let listening: Listening = send(server.bind(routes.clone())).await?;
    let _: (&str, Option<SocketAddr>) = (listening.url(), listening.local_addr());
    send(listening.serve()).await;
    send(Server::new().bind(routes).await?.serve_until(async {})).await;
    Ok(())
}

pub fn build_script() -> procframe_codegen::Result<()> {
    crate::std_error::<procframe_codegen::Error>();
    procframe_codegen::compile([""], [""])?;
    procframe_codegen::Builder::new()
        .expose("")
        .partial("")
        .config_proto("")
        .client(true)
        .server(true)
        .extern_path("", "")
        .type_attribute("", "")
        .message_attribute("", "")
        .enum_attribute("", "")
        .field_attribute("", "")
        .bytes("")
        .btree_map("")
        .boxed("")
        .typescript("")
        .trpc_rename("", "")
        .zod("")
        .zod_mini("")
        .rust(true)
        .out_dir("")
        .compile([""], [""])
}
