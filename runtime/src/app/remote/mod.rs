//! `--remote`: the same commands, run by a server.

#[cfg(feature = "client")]
mod channel;
#[cfg(feature = "client")]
mod renewal;

use clap::{Arg, ValueHint};

use super::App;
use super::context::{Context, Contexts};
use crate::Status;
use crate::config::Settings;
use crate::text::process::nonempty_variable;
use crate::transport::cli::globals::{Globals, flag, path_flag};

const TLS_FLAGS: [&str; 4] = ["tls-ca", "tls-cert", "tls-key", "tls-server-name"];

/// `MY_TOOL_REMOTE` for `my-tool` and `remote`.
pub(super) fn variable(app: &str, name: &str) -> String {
    let upper = |c: char| if c.is_ascii_alphanumeric() { c.to_ascii_uppercase() } else { '_' };
    format!("{app}_{name}").chars().map(upper).collect()
}

/// Without their features these flags are hidden but still parsed, so that using one names the missing
/// feature.
pub(super) fn args(app: &App) -> impl Iterator<Item = Arg> + use<> {
    let help = |text, name| format!("{text} [env: {}]", variable(&app.name, name));
    let remote = flag("remote", "URL", help("Run on this grpc://, http:// or ws:// server", "remote"));
    let context =
        app.has_contexts.then(|| flag("context", "NAME", help("Run on this stored server", "context")));
    [remote.value_hint(ValueHint::Url).hide(!cfg!(feature = "client"))]
        .into_iter()
        .chain(context)
        .chain(tls_args())
}

pub(super) fn tls_args() -> [Arg; 4] {
    [
        path_flag("tls-ca", "Trust these authorities (PEM) for --remote, in place of the system's"),
        path_flag("tls-cert", "Show this client certificate (PEM) to --remote"),
        path_flag("tls-key", "The private key (PEM) of --tls-cert"),
        flag("tls-server-name", "NAME", "The name to expect in the server's certificate"),
    ]
    .map(|arg| arg.hide(!cfg!(all(feature = "client", feature = "tls"))))
}

/// Refuses the flags that apply only to calls.
pub(super) fn refuse_call_flags(globals: Globals<'_>, command: &str) -> Result<(), Status> {
    let why =
        format!("before `{command}` is a flag for calls: `{command} --help` lists those that may follow it");
    globals.refuse(
        &["json", "header", "timeout", "max-receive-bytes", "remote", "context", "fields", "defaults"],
        &why,
    )?;
    globals.refuse(&TLS_FLAGS, &why)
}

/// The server that a command runs on.
#[cfg_attr(not(feature = "client"), allow(dead_code))]
pub(super) struct Remote {
    /// Its address, and whatever was stored with that.
    pub context: Context,
    /// The variable or the context that named it, if `--remote` did not.
    pub origin: Option<String>,
    /// The variable that overrides the stored token, and its value.
    pub token: Option<(String, String)>,
}

/// `None` if the command is to run here, which an empty `--remote` or `--context` asks for.
pub(super) fn choose(app: &App, globals: Globals<'_>) -> Result<Option<Remote>, Status> {
    let chosen = choose_server(app, globals)?;
    if chosen.is_none() {
        globals.refuse(&TLS_FLAGS, "needs --remote")?;
    }
    let token = chosen.as_ref().map_or(Ok(None), |_| unclaimed_variable(app, "remote_token"))?;
    Ok(chosen.map(|(context, origin)| Remote { context, origin, token }))
}

fn choose_server(app: &App, globals: Globals<'_>) -> Result<Option<(Context, Option<String>)>, Status> {
    let at =
        |url: String, origin| (Context { values: [("remote", url)].into(), headers: Vec::new() }, origin);
    let stored = |contexts: Contexts, name: &str| {
        Ok((contexts.get(name)?.clone(), Some(format!("the context {name}"))))
    };
    if let Some(url) = globals.last::<String>("remote") {
        return Ok((!url.is_empty()).then(|| at(url.clone(), None)));
    }
    if let Some(name) = globals.last::<String>("context") {
        return (!name.is_empty()).then(|| stored(Contexts::load(&app.name)?, name)).transpose();
    }
    let name = variable(&app.name, "remote");
    if let Some(url) = nonempty_variable(&name) {
        return Ok(Some(at(url.to_string_lossy().into_owned(), Some(name))));
    }
    if !app.has_contexts {
        return Ok(None);
    }
    let contexts = Contexts::load(&app.name)?;
    match unclaimed_variable(app, "context")? {
        Some((variable, name)) => stored(contexts, &name)
            .map(Some)
            .map_err(|status: Status| Status::invalid_argument(format!("{variable}: {}", status.message()))),
        None => contexts.current.clone().map(|name| stored(contexts, &name)).transpose(),
    }
}

/// The full name and the value of `<APP>_<NAME>`, unless one of the application's own settings is read from it.
fn unclaimed_variable(app: &App, name: &str) -> Result<Option<(String, String)>, Status> {
    let name = variable(&app.name, name);
    let Some(value) = nonempty_variable(&name) else { return Ok(None) };
    let is_claimed = Settings::new(&app.configs, false)?.uses_variable(&name);
    Ok((!is_claimed).then(|| (name, value.to_string_lossy().into_owned())))
}

/// Whether what is sent to `url` leaves this machine unencrypted.
pub(super) fn is_exposed(url: &str) -> bool {
    let Ok(url) = url.parse::<http::Uri>() else { return false };
    matches!(url.scheme_str(), Some("grpc" | "http" | "ws"))
        && !crate::support::is_loopback(url.host().unwrap_or_default())
}

#[cfg(feature = "client")]
pub(super) use channel::{check, connect};

#[cfg(not(feature = "client"))]
pub(super) async fn connect(_: App, _: &Remote, _: Globals<'_>) -> Result<crate::client::Channel, Status> {
    Err(super::router_config::feature_disabled("--remote", "client"))
}

#[cfg(not(feature = "client"))]
pub(super) fn check(_: &Context) -> Result<(), Status> {
    Err(super::router_config::feature_disabled("--remote", "client"))
}
