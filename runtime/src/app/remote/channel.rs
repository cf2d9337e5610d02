//! Makes the channel to the chosen server.

use std::path::PathBuf;

use super::renewal::Renewal;
use super::{Remote, TLS_FLAGS};
use crate::app::context::{Context, token};
use crate::app::factory::{Lazy, Source};
use crate::app::router_config::{failure, usage_error};
use crate::app::{App, config};
use crate::client::{Channel, ChannelBuilder};
use crate::transport::cli::globals::{self, Globals};
use crate::{Metadata, Status};

pub(in crate::app) async fn connect(
    app: App,
    remote: &Remote,
    globals: Globals<'_>,
) -> Result<Channel, Status> {
    let builder = builder(&remote.context, Some(globals))?;
    let builder = builder.limits(globals.limits(app.router_config.limits())).metadata_in_handshake();
    let channel = builder.build().map_err(|error| match &remote.origin {
        None => usage_error(error),
        Some(origin) => Status::invalid_argument(format!("{origin}: {error:?}")),
    })?;
    let (metadata, renewal) = metadata(remote, globals)?;
    let mut channel = renewal.into_iter().fold(channel.metadata(metadata), Channel::intercept);
    let mut loaded = None;
    for interceptor in app.remote_interceptors {
        channel = channel.intercept(match interceptor {
            Lazy::Ready(bundle) => bundle,
            Lazy::Later(factory) => {
                let config = loaded.take().map_or_else(|| config::load(&app.configs, globals), Ok)?;
                factory(Source(loaded.insert(config), &app.states)).await.map_err(failure)?
            }
        });
    }
    Ok(channel)
}

/// Whether a channel can be made from `context`. Nothing is sent.
pub(in crate::app) fn check(context: &Context) -> Result<(), Status> {
    globals::metadata(&context.headers)?;
    builder(context, None)?.build().map(drop).map_err(usage_error)
}

/// The stored headers and the token. The call's own `--header` replaces either.
fn metadata(remote: &Remote, globals: Globals<'_>) -> Result<(Metadata, Option<Renewal>), Status> {
    let (stored, origin) = (&remote.context, remote.origin.as_deref().unwrap_or_default());
    let mut metadata = globals::metadata(&stored.headers)?;
    let mut renewal = None;
    let bearer = match (&remote.token, stored.get("token"), stored.get("token-command")) {
        _ if globals.metadata()?.get("authorization").is_some() => return Ok((metadata, None)),
        (Some((variable, text)), ..) => token::bearer(text, variable)?,
        (None, Some(text), _) => token::bearer(text, origin)?,
        (None, None, Some(command)) => {
            let source = format!("the token command of {origin}");
            renewal.insert(Renewal::new(command, source)?).first.clone()
        }
        (None, None, None) => return Ok((metadata, None)),
    };
    metadata.insert("authorization", &bearer).map(|()| (metadata, renewal))
}

/// Each TLS flag overrides what is stored.
fn builder(context: &Context, flags: Option<Globals<'_>>) -> Result<ChannelBuilder, Status> {
    let wants_tls =
        TLS_FLAGS.iter().any(|name| context.get(name).is_some() || flags.is_some_and(|it| it.has(name)));
    let builder = match context.url().strip_prefix("unix:") {
        // What `serve` prints for a socket names no protocol, and gRPC has no TLS over a socket.
        #[cfg(unix)]
        Some(path) => Channel::builder(if wants_tls { "https://localhost" } else { "grpc://localhost" })
            .unix_socket(path.strip_prefix("//").unwrap_or(path)),
        _ => Channel::builder(context.url()),
    };
    let path = |name: &str| {
        flags.and_then(|it| it.last::<PathBuf>(name).cloned()).or_else(|| Some(context.get(name)?.into()))
    };
    let name = flags.and_then(|it| it.last::<String>("tls-server-name")).map(String::as_str);
    if wants_tls { with_tls(builder, path, name.or(context.get("tls-server-name"))) } else { Ok(builder) }
}

#[cfg(feature = "tls")]
fn with_tls(
    builder: ChannelBuilder,
    path: impl Fn(&str) -> Option<PathBuf>,
    server_name: Option<&str>,
) -> Result<ChannelBuilder, Status> {
    let mut tls = crate::client::ClientTls::new();
    if let Some(authorities) = path("tls-ca") {
        tls = tls.ca_file(authorities).map_err(usage_error)?;
    }
    match (path("tls-cert"), path("tls-key")) {
        (Some(certificate), Some(key)) => tls = tls.identity_files(certificate, key).map_err(usage_error)?,
        (None, None) => {}
        _ => return Err(Status::invalid_argument("--tls-cert and --tls-key go together: give both")),
    }
    Ok(builder.tls(server_name.into_iter().fold(tls, |tls, name| tls.server_name(name))))
}

#[cfg(not(feature = "tls"))]
fn with_tls(
    _: ChannelBuilder,
    _: impl Fn(&str) -> Option<PathBuf>,
    _: Option<&str>,
) -> Result<ChannelBuilder, Status> {
    Err(crate::app::router_config::feature_disabled("TLS", "tls"))
}
