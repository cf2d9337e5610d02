//! The `serve` command.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, ArgAction, ArgMatches, ValueHint, value_parser};

use super::App;
use super::factory::Source;
use super::router_config::{failure, usage_error};
use crate::config::Loaded;
use crate::schema::duration;
use crate::server::Server;
use crate::text::size;
use crate::transport::cli::report;
use crate::{Limits, Status};

pub(super) fn args() -> Vec<Arg> {
    let flag = |name: &'static str, value: &'static str, help: &'static str| {
        Arg::new(name).long(name).value_name(value).help(help).help_heading("Flags")
    };
    let switch = |name, help| flag(name, "", help).value_name(None).action(ArgAction::SetTrue);
    let many = |name: &'static str, value, help| flag(name, value, help).action(ArgAction::Append);
    let file = |name, help| {
        let arg = flag(name, "FILE", help).value_parser(value_parser!(PathBuf));
        arg.value_hint(ValueHint::FilePath).hide(!cfg!(feature = "tls"))
    };
    let time = |name, help| flag(name, "DURATION", help).value_parser(duration::parse);
    let count =
        |name, help| flag(name, "N", help).value_parser(value_parser!(u32).range(1..)).help_heading("Limits");
    let size = |name, help| flag(name, "SIZE", help).value_parser(size::parse).help_heading("Limits");
    let websocket = |arg: Arg| arg.help_heading("Limits").hide(!cfg!(feature = "ws"));
    vec![
        flag("listen", "ADDR", "HOST:PORT, :PORT or unix:PATH; port 0 picks one [default: 127.0.0.1:8080]"),
        many(
            "allow-origin",
            "ORIGIN",
            "Let this site's pages call, such as https://app.example.com [repeatable]",
        ),
        many("allow-host", "HOST", "On a loopback address, answer for this host name too [repeatable]"),
        file("tls-cert", "Serve TLS with this certificate chain (PEM)").requires("tls-key"),
        file("tls-key", "The private key (PEM) of --tls-cert").requires("tls-cert"),
        file("tls-client-ca", "Require a client certificate from these authorities (PEM)")
            .requires("tls-cert"),
        time("grace-period", "How long calls may finish after SIGTERM or Ctrl-C [default: 20s]"),
        time("keep-alive", "Probe a peer that is silent for this long; 0 never does [default: 30s]"),
        switch("no-reflection", "Do not serve the schema to tools").hide(!cfg!(feature = "reflection")),
        switch("no-compression", "Do not compress responses"),
        flag("log-format", "FORMAT", "How to write the log on stderr [default: text]")
            .value_parser(["text", "json"]),
        switch("metrics", "Serve Prometheus metrics at /metrics").hide(!cfg!(feature = "prometheus")),
        switch("console", "Serve a web page for trying the API at /console/")
            .hide(!cfg!(feature = "console")),
        count("max-connections", "The most connections at once [default: 65536]"),
        count("max-concurrent-streams", "The most calls at once on an HTTP/2 connection [default: 256]"),
        size("max-receive-bytes", "The largest message received [default: 4MiB]"),
        size("max-decoded-bytes", "The most memory one decoded message takes [default: 32 x received]"),
        size("memory-budget", "The most memory all requests take [default: 256 x received]"),
        size("max-send-bytes", "The largest message sent [default: no limit]"),
        size("max-metadata-bytes", "The most metadata received [default: 16KiB]"),
        count("max-depth", "How deep a message may nest [default: 100]")
            .value_parser(value_parser!(u32).range(1..=100)),
        time("header-timeout", "How long a peer may take over its headers [default: 10s]")
            .help_heading("Limits"),
        time("max-connection-age", "Ask a connection to reconnect after about this long [default: never]")
            .help_heading("Limits"),
        time("idle-timeout", "How long an HTTP/1.1 connection may idle; 0 is for ever [default: 11m]")
            .help_heading("Limits"),
        websocket(count("ws-max-sessions", "The most calls at once on a WebSocket [default: 64]")),
        websocket(size(
            "ws-max-buffered-bytes",
            "The most bytes that wait on a WebSocket, each way [default: 4MiB]",
        )),
        websocket(time(
            "ws-idle-timeout",
            "How long a WebSocket may have no call; 0 is for ever [default: 10m]",
        )),
    ]
}

pub(super) async fn serve(mut app: App, config: Loaded, flags: &ArgMatches) -> Result<(), Status> {
    config.check()?;
    // Before any factory runs, since one may register metrics of its own.
    #[cfg(feature = "prometheus")]
    let metrics = flags.get_flag("metrics").then(super::prometheus::MetricsPage::install).transpose()?;
    #[cfg(not(feature = "prometheus"))]
    if flags.get_flag("metrics") {
        return Err(super::router_config::feature_disabled("--metrics", "prometheus"));
    }
    if flags.get_flag("console") {
        #[cfg(feature = "console")]
        app.mounts.push(Box::new(super::console::mount));
        #[cfg(not(feature = "console"))]
        return Err(super::router_config::feature_disabled("--console", "console"));
    }
    app.router_config.settings.limits = Some(limits(app.router_config.limits(), flags));
    let source = Source(&config, &app.states);
    let server = match app.server.take() {
        Some(server) => server.get(source).await.map_err(failure)?,
        None => Server::new(),
    };
    let server =
        std::mem::take(&mut app.mounts).into_iter().fold(server, |server, mount| mount(&app, server));
    let server = with_tls(with_flags(server, flags), flags)?;
    #[cfg(feature = "prometheus")]
    let server = metrics.into_iter().fold(server, Server::mount);
    #[cfg(unix)]
    raise_open_file_limit(server.connection_limit());
    let routes = app.router_config.build(source, None).await?;
    routes.warn_of_unenforced_rules();
    server.warn_of_unserved_bindings(&routes);
    let background = app.background.prepare(source).await.map_err(failure)?;
    let listening = server.bind(routes).await.map_err(usage_error)?;
    let announcement = format!("listening on {}", listening.url());
    background.serve(listening, || report::note(&announcement)).await
}

/// The usual soft limit, 1,024, would stop the server from accepting, health checks included, long before
/// it has `connections`.
#[cfg(unix)]
fn raise_open_file_limit(connections: usize) {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    /// For the application's own files and connections.
    const SPARE: u64 = 1024;

    let Rlimit { current: Some(soft), maximum } = getrlimit(Resource::Nofile) else { return };
    let wanted = (connections as u64).saturating_add(SPARE).min(maximum.unwrap_or(u64::MAX));
    let raised =
        soft < wanted && setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum }).is_ok();
    let limit = if raised { wanted } else { soft };
    if limit <= connections as u64 {
        tracing::warn!(
        target: "procframe::server",
        "the limit on open files, {limit}, is too low for --max-connections {connections}: raise the hard \
                     limit (ulimit -Hn, or LimitNOFILE in systemd), or lower the flag",
        );
    }
}

/// Calls `set` with each value that the flag was given.
fn apply<T, V>(to: T, flags: &ArgMatches, name: &str, set: impl Fn(T, V) -> T) -> T
where
    V: Clone + Send + Sync + 'static,
{
    flags.get_many::<V>(name).into_iter().flatten().cloned().fold(to, set)
}

fn limits(mut limits: Limits, flags: &ArgMatches) -> Limits {
    limits = apply(limits, flags, "max-receive-bytes", Limits::with_max_receive_bytes);
    limits = apply(limits, flags, "max-decoded-bytes", Limits::with_max_decoded_bytes);
    limits = apply(limits, flags, "max-send-bytes", Limits::with_max_send_bytes);
    limits = apply(limits, flags, "max-metadata-bytes", Limits::with_max_metadata_bytes);
    apply(limits, flags, "max-depth", Limits::with_max_depth)
}

fn with_flags(mut server: Server, flags: &ArgMatches) -> Server {
    server = apply::<_, String>(server, flags, "listen", Server::listen);
    server = apply::<_, String>(server, flags, "allow-origin", Server::allow_origin);
    server = apply::<_, String>(server, flags, "allow-host", Server::allow_host);
    server = apply::<_, Duration>(server, flags, "grace-period", Server::grace_period);
    server = apply::<_, Duration>(server, flags, "keep-alive", Server::keep_alive);
    server = apply::<_, Duration>(server, flags, "header-timeout", Server::header_timeout);
    server = apply::<_, Duration>(server, flags, "max-connection-age", Server::max_connection_age);
    server = apply::<_, Duration>(server, flags, "idle-timeout", Server::idle_timeout);
    server =
        apply(server, flags, "max-connections", |server, most: u32| server.max_connections(most as usize));
    server = apply(server, flags, "max-concurrent-streams", Server::max_concurrent_streams);
    server = apply(server, flags, "memory-budget", Server::memory_budget);
    #[cfg(feature = "ws")]
    {
        use crate::transport::ws::WebSocket;
        server = server.map_websocket(|mut ws| {
            ws = apply(ws, flags, "ws-max-sessions", |ws, most: u32| ws.max_sessions(most as usize));
            ws = apply(ws, flags, "ws-max-buffered-bytes", WebSocket::max_buffered_bytes);
            apply(ws, flags, "ws-idle-timeout", WebSocket::idle_timeout)
        });
    }
    #[cfg(feature = "reflection")]
    if flags.get_flag("no-reflection") {
        server = server.reflection(false);
    }
    if flags.get_flag("no-compression") { server.compress_responses(false) } else { server }
}

#[cfg(feature = "tls")]
fn with_tls(server: Server, flags: &ArgMatches) -> Result<Server, Status> {
    let path = |name| flags.get_one::<PathBuf>(name);
    let Some((certificate, key)) = path("tls-cert").zip(path("tls-key")) else { return Ok(server) };
    let tls = crate::server::ServerTls::from_files(certificate, key);
    let tls = tls.and_then(|tls| {
        path("tls-client-ca").into_iter().try_fold(tls, |tls, path| tls.client_ca_file(path))
    });
    Ok(server.tls(tls.map_err(usage_error)?))
}

#[cfg(not(feature = "tls"))]
fn with_tls(server: Server, flags: &ArgMatches) -> Result<Server, Status> {
    if flags.contains_id("tls-cert") {
        Err(super::router_config::feature_disabled("TLS", "tls"))
    } else {
        Ok(server)
    }
}
