//! `--remote`: the same commands, run by a server.

use clap::{Arg, ValueHint};

use super::App;
use crate::Status;
use crate::client::Channel;
use crate::transport::cli::globals::{Globals, flag, path_flag};

const TLS_FLAGS: [&str; 4] = ["tls-ca", "tls-cert", "tls-key", "tls-server-name"];

/// `MY_TOOL_REMOTE` for `my-tool`.
pub(super) fn variable(app: &str) -> String {
    let name = app.chars().map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_uppercase() } else { '_' });
    name.chain("_REMOTE".chars()).collect()
}

/// Without their features these flags are hidden but still parsed, so that using one names the missing
/// feature.
pub(super) fn args(app: &str) -> [Arg; 5] {
    let help =
        format!("Run on the server at this grpc://, http:// or ws:// address [env: {}]", variable(app));
    let tls = |arg: Arg| arg.hide(!cfg!(all(feature = "client", feature = "tls")));
    [
        flag("remote", "URL", help).value_hint(ValueHint::Url).hide(!cfg!(feature = "client")),
        tls(path_flag("tls-ca", "Trust these authorities (PEM) for --remote, in place of the system's")),
        tls(path_flag("tls-cert", "Show this client certificate (PEM) to --remote")),
        tls(path_flag("tls-key", "The private key (PEM) of --tls-cert")),
        tls(flag("tls-server-name", "NAME", "The name to expect in the server's certificate")),
    ]
}

/// Refuses the flags that apply only to calls.
pub(super) fn refuse_call_flags(globals: Globals<'_>, command: &str) -> Result<(), Status> {
    let why =
        format!("before `{command}` is a flag for calls: `{command} --help` lists those that may follow it");
    globals.refuse(&["json", "header", "timeout", "max-receive-bytes", "remote"], &why)?;
    globals.refuse(&TLS_FLAGS, &why)
}

/// The server's address, unless the call is to run here. An empty `--remote` overrides the variable.
pub(super) fn url(app: &str, globals: Globals<'_>) -> Result<Option<String>, Status> {
    let from_env = || Some(std::env::var_os(variable(app))?.to_string_lossy().into_owned());
    let url = globals.last::<String>("remote").cloned().or_else(from_env).filter(|url| !url.is_empty());
    if url.is_none() {
        globals.refuse(&TLS_FLAGS, "needs --remote")?;
    }
    Ok(url)
}

#[cfg(not(feature = "client"))]
pub(super) async fn connect(_: App, _: &str, _: Globals<'_>) -> Result<Channel, Status> {
    Err(super::router_config::feature_disabled("--remote", "client"))
}

#[cfg(feature = "client")]
pub(super) async fn connect(app: App, url: &str, globals: Globals<'_>) -> Result<Channel, Status> {
    use super::factory::{Lazy, Source};
    use super::router_config::{failure, usage_error};

    let builder = match url.strip_prefix("unix:") {
        // What `serve` prints for a socket names no protocol.
        #[cfg(unix)]
        Some(path) => {
            // gRPC has no TLS over a socket.
            Channel::builder(if wants_tls(globals) { "https://localhost" } else { "grpc://localhost" })
                .unix_socket(path.strip_prefix("//").unwrap_or(path))
        }
        _ => Channel::builder(url),
    };
    let builder = builder.limits(globals.limits(app.router_config.limits())).metadata_in_handshake();
    let mut channel =
        with_tls(builder, globals)?.build().map_err(|error| match globals.last::<String>("remote") {
            Some(_) => usage_error(error),
            None => Status::invalid_argument(format!("{}: {error:?}", variable(&app.name))),
        })?;
    let mut config = None;
    for interceptor in app.remote_interceptors {
        channel = channel.intercept(match interceptor {
            Lazy::Ready(bundle) => bundle,
            Lazy::Later(factory) => {
                let loaded = config.take().map_or_else(|| super::config::load(&app.configs, globals), Ok)?;
                factory(Source(config.insert(loaded), &app.states)).await.map_err(failure)?
            }
        });
    }
    Ok(channel)
}

#[cfg(feature = "client")]
fn wants_tls(globals: Globals<'_>) -> bool {
    globals.refuse(&TLS_FLAGS, "").is_err()
}

#[cfg(all(feature = "client", feature = "tls"))]
fn with_tls(
    builder: crate::client::ChannelBuilder,
    globals: Globals<'_>,
) -> Result<crate::client::ChannelBuilder, Status> {
    use super::router_config::usage_error;

    if !wants_tls(globals) {
        return Ok(builder);
    }
    let path = |name| globals.last::<std::path::PathBuf>(name);
    let mut tls = crate::client::ClientTls::new();
    if let Some(authorities) = path("tls-ca") {
        tls = tls.ca_file(authorities).map_err(usage_error)?;
    }
    match (path("tls-cert"), path("tls-key")) {
        (Some(certificate), Some(key)) => tls = tls.identity_files(certificate, key).map_err(usage_error)?,
        (None, None) => {}
        _ => return Err(Status::invalid_argument("--tls-cert and --tls-key go together: give both")),
    }
    if let Some(name) = globals.last::<String>("tls-server-name") {
        tls = tls.server_name(name);
    }
    Ok(builder.tls(tls))
}

#[cfg(all(feature = "client", not(feature = "tls")))]
fn with_tls<B>(builder: B, globals: Globals<'_>) -> Result<B, Status> {
    if wants_tls(globals) { Err(super::router_config::feature_disabled("TLS", "tls")) } else { Ok(builder) }
}
