//! The `context` command.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command};

use super::context::{Context, Contexts, check_name, token};
use super::remote;
use crate::Status;
use crate::support::ordered_json::OrderedJson;
use crate::support::quoted;
use crate::transport::cli::globals::{self, Globals};
use crate::transport::cli::{print, print_listing, report};

/// The clap id of an argument that names a stored context.
pub(super) const STORED_NAME: &str = "stored-context";

pub(super) fn describe(command: Command, common: &[Arg]) -> Command {
    let name =
        |id: &'static str, help: &'static str| Arg::new(id).value_name("NAME").required(true).help(help);
    let stored = |help| name(STORED_NAME, help);
    let flag =
        |name: &'static str, help: &'static str| Arg::new(name).long(name).help(help).help_heading("Flags");
    let url = globals::flag("remote", "URL", "The server's grpc://, http:// or ws:// address").required(true);
    let header =
        globals::flag("header", "KEY: VALUE", "Metadata to send with every call [repeatable]").short('H');
    let set = Command::new("set")
        .about("Store a server under a name")
        .after_help(
            "A context that exists keeps the settings that are not given, unless its address changes.",
        )
        .arg(name("name", "Such as prod"))
        .arg(url.help_heading("Flags"))
        .arg(flag("token-stdin", "Read a bearer token from stdin, and store it").action(ArgAction::SetTrue))
        .arg(
            flag("token-command", "Get the token from this shell command, and store none")
                .value_name("CMD")
                .conflicts_with("token-stdin"),
        )
        .args([header].into_iter().chain(remote::tls_args()).map(|arg| arg.help_heading("Flags")));
    let names = flag("names", "Print only the names").action(ArgAction::SetTrue);
    let all = [
        set,
        Command::new("use")
            .about("Run commands on this server from now on")
            .arg(stored("A context, or '' to run commands here")),
        Command::new("list").about("List the stored servers").arg(names),
        Command::new("delete").about("Forget a server and its token").arg(stored("A context")),
    ];
    let command =
        command.about("Store servers to run commands on").subcommands(all.map(|it| globals::add(it, common)));
    command.subcommand_required(true).arg_required_else_help(true)
}

pub(super) fn run(app: &str, matches: &ArgMatches, globals: Globals<'_>) -> Result<(), Status> {
    let Some((action, flags)) = matches.subcommand() else { return Ok(()) };
    let text = |id| flags.get_one::<String>(id).map_or("", String::as_str);
    let note = match action {
        "list" => return list(&Contexts::load(app)?, flags.get_flag("names"), globals),
        "set" => set(app, text("name"), flags, globals)?,
        "use" => Contexts::change(app, |contexts| select(contexts, text(STORED_NAME)))?,
        _ => Contexts::change(app, |contexts| delete(contexts, text(STORED_NAME)))?,
    };
    report::note(&note);
    Ok(())
}

fn set(app: &str, name: &str, flags: &ArgMatches, globals: Globals<'_>) -> Result<String, Status> {
    check_name(name).map_err(|why| Status::invalid_argument(format!("{}: {why}", quoted(name))))?;
    let mut given = given(globals)?;
    remote::check(&given)?;
    if flags.get_flag("token-stdin") {
        given.values.insert("token", token::from_stdin()?);
    }
    given
        .values
        .extend(flags.get_one::<String>("token-command").map(|command| ("token-command", command.clone())));
    let has_token = |context: &Context| context.get("token").or(context.get("token-command")).is_some();
    if has_token(&given) && remote::is_exposed(given.url()) {
        report::note("warning: this address has no TLS, so the token will cross the network as plain text");
    }
    Contexts::change(app, |contexts| {
        let old = contexts.all.remove(name);
        if old.is_none() && contexts.current.is_none() {
            contexts.current = Some(name.to_owned());
        }
        let lost_token =
            old.as_ref().is_some_and(|old| old.url() != given.url() && has_token(old) && !has_token(&given));
        // A token or a header must never go to an address other than the one it was stored with.
        let mut context = old.filter(|old| old.url() == given.url()).unwrap_or_default();
        if has_token(&given) {
            context.values.retain(|key, _| !key.starts_with("token"));
        }
        context.values.extend(given.values);
        if !given.headers.is_empty() {
            context.headers = given.headers;
        }
        contexts.all.insert(name.to_owned(), context);
        let usage = if contexts.current.as_deref() == Some(name) { "is in use" } else { "is not in use" };
        let lost = if lost_token { " Its old token was for another address, and was deleted." } else { "" };
        Ok(format!("Stored the context {name}, which {usage}.{lost}"))
    })
}

/// What the flags say, apart from the token. Paths are made absolute, to work from any folder.
fn given(globals: Globals<'_>) -> Result<Context, Status> {
    let mut context =
        Context { headers: globals.all::<String>("header").cloned().collect(), ..Context::default() };
    for key in ["remote", "tls-server-name"] {
        context.values.extend(globals.last::<String>(key).map(|text| (key, text.clone())));
    }
    for key in ["tls-ca", "tls-cert", "tls-key"] {
        let Some(path) = globals.last::<PathBuf>(key) else { continue };
        let path = std::path::absolute(path).ok().and_then(|path| path.into_os_string().into_string().ok());
        context.values.insert(
            key,
            path.ok_or_else(|| Status::invalid_argument(format!("--{key}: the path is not UTF-8")))?,
        );
    }
    let socket = context
        .url()
        .strip_prefix("unix:")
        .and_then(|path| std::path::absolute(path.strip_prefix("//").unwrap_or(path)).ok());
    context.values.extend(socket.map(|path| ("remote", format!("unix:{}", path.display()))));
    Ok(context)
}

fn select(contexts: &mut Contexts, name: &str) -> Result<String, Status> {
    if name.is_empty() {
        contexts.current = None;
        return Ok("No context is in use.".to_owned());
    }
    contexts.get(name)?;
    contexts.current = Some(name.to_owned());
    Ok(format!("The context {name} is in use."))
}

fn delete(contexts: &mut Contexts, name: &str) -> Result<String, Status> {
    contexts.get(name)?;
    contexts.all.remove(name);
    let was_in_use = contexts.current.take_if(|current| current == name).is_some();
    Ok(format!("Deleted the context {name}.{}", if was_in_use { " No context is in use." } else { "" }))
}

/// It shows no token, command or header, since any of them may be a credential.
fn list(contexts: &Contexts, only_names: bool, globals: Globals<'_>) -> Result<(), Status> {
    if only_names {
        return print(String::from_iter(contexts.all.keys().flat_map(|name| [name, "\n"])).as_bytes());
    }
    let (mut rows, mut items) =
        (vec![["NAME", "REMOTE", "TOKEN", "IN USE"].map(str::to_owned).to_vec()], Vec::new());
    for (name, context) in &contexts.all {
        let in_use = contexts.current.as_ref() == Some(name);
        let kinds = [("token", "stored"), ("token-command", "command")];
        let token =
            kinds.into_iter().find(|(key, _)| context.get(key).is_some()).map_or("none", |(_, kind)| kind);
        rows.push(
            [name.as_str(), context.url(), token, if in_use { "*" } else { "" }].map(str::to_owned).to_vec(),
        );
        let item = OrderedJson::object().with("name", &**name).with("remote", context.url());
        items.push(item.with("token", token).with("in_use", in_use));
    }
    print_listing(&rows, &OrderedJson::List(items), globals.format())
}
