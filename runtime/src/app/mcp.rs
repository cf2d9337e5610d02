//! `App::mcp`, and the command `mcp`.

use std::time::Duration;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use tracing_subscriber::filter::LevelFilter;

use super::extension::Extension;
use super::factory::Source;
use super::router_config::programming_error;
use super::{App, Builtin, Invocation, config, logging, remote};
use crate::client::Channel;
use crate::codec::Codec;
use crate::schema::duration;
use crate::server::Signals;
use crate::support::quoted;
use crate::text::size;
use crate::transport::cli::globals::Globals;
use crate::transport::mcp::stdio::{self, Begin, Pipes, Stdio};
use crate::transport::mcp::{Mcp, NAME, Tool};
use crate::transport::{Call, Endpoint, Exposure};
use crate::{Metadata, Result, ServiceSpec, Spec, Status};

impl App {
    /// Offers the app's methods to AI agents as MCP tools: `serve` answers at `/mcp`, and the command `mcp`
    /// serves on stdio.
    ///
    /// Clients are told the app's [`version`](App::version) and [`about`](App::about).
    pub fn mcp(mut self, mcp: Mcp) -> Self {
        let mounted = mcp.clone();
        self.mounts.push(Box::new(|app, server| server.mount(described(mounted, app))));
        self.extensions.push(Extension {
            builtin: Builtin::Mcp,
            describe,
            makes_calls: true,
            action: Box::new(|invocation| Box::pin(serve(mcp, invocation))),
        });
        self
    }
}

fn described(mut mcp: Mcp, app: &App) -> Mcp {
    mcp.name.get_or_insert_with(|| app.name.clone());
    mcp.version = mcp.version.or_else(|| app.version.clone());
    mcp.instructions = mcp.instructions.or_else(|| app.about.clone());
    mcp
}

fn describe(command: Command) -> Command {
    let flag =
        |name: &'static str, help: &'static str| Arg::new(name).long(name).help(help).help_heading("Flags");
    let limit = |name, value: &'static str, help| flag(name, help).value_name(value).help_heading("Limits");
    let count = |name, help| limit(name, "N", help).value_parser(value_parser!(u32).range(1..));
    command.about("Serve the commands to an AI agent, as MCP tools on stdio").args_override_self(true).args([
        flag("read-only", "Offer only the tools that change nothing").action(ArgAction::SetTrue),
        flag("only", "Offer only this command, or this group's commands [repeatable]")
            .value_name("WORDS")
            .num_args(1..)
            .action(ArgAction::Append),
        count("max-calls", "The most calls that run at once [default: 64]"),
        count("max-stream-responses", "Cut a stream after this many responses [default: 1000]"),
        limit("max-stream-bytes", "SIZE", "Cut a stream at this size [default: 1MiB]")
            .value_parser(nonzero_size),
        limit("max-stream-time", "DURATION", "Cut a stream after this long [default: 30s]")
            .value_parser(nonzero_duration),
    ])
}

fn nonzero_size(text: &str) -> Result<usize, &'static str> {
    Some(size::parse(text)?).filter(|bytes| *bytes > 0).ok_or("it must be more than 0")
}

fn nonzero_duration(text: &str) -> Result<Duration, String> {
    let time = duration::parse(text).map_err(|error| error.to_string())?;
    Some(time).filter(|time| !time.is_zero()).ok_or_else(|| "it must be more than 0".to_owned())
}

async fn serve(mcp: Mcp, invocation: Invocation) -> Result<()> {
    let Invocation { app, root, .. } = invocation;
    let (globals, flags) = (Globals(&root), root.subcommand().map_or(&root, |(_, flags)| flags));
    globals.refuse(&["fields"], "is not for this command, whose results follow the tools' schemas")?;
    let (mcp, url) = (with_flags(described(mcp, &app), flags), remote::choose(&app, globals)?);
    let tools = tools(&app, &mcp, flags, url.is_some())?;
    let json = app.router_config.json(NAME);
    let json = if globals.has("defaults") { json.write_defaults(true) } else { json };
    let limits = globals.limits(app.router_config.limits());
    let stdio = Stdio::new(&mcp, tools, Codec::json(json, limits)).map_err(programming_error)?;
    let (headers, timeout) = (globals.metadata()?, globals.timeout());

    // Before any factory runs, since one may print.
    let pipes =
        Pipes::take().map_err(|error| Status::internal(format!("cannot take stdin and stdout: {error}")))?;
    logging::init(LevelFilter::INFO);
    let begin: Begin = match url {
        Some(url) => {
            let channel: Channel = remote::connect(app, &url, globals).await?.metadata(headers);
            Box::new(move |spec, metadata| Ok(channel.call(spec, metadata, timeout)))
        }
        None => {
            let config = config::load(&app.configs, globals)?;
            let routes = app.router_config.build_local(Source(&config, &app.states), None).await?;
            local(Endpoint::new(&routes, NAME, Exposure::Cli), headers, timeout)
        }
    };
    let mut signals = Signals::catch();
    let served = stdio.serve(pipes, begin, signals.next()).await;
    Ok(served.map_err(|error| Status::unavailable(format!("cannot use stdin or stdout: {error}")))?)
}

fn local(endpoint: Endpoint, headers: Metadata, timeout: Option<Duration>) -> Begin {
    Box::new(move |spec, own| {
        let procedure = endpoint.procedure(spec.name());
        let procedure =
            procedure.ok_or_else(|| Status::internal(format!("{} has no handler", spec.name())))?;
        let call = procedure.call().metadata(headers.clone().overridden_by(own));
        Ok(timeout.into_iter().fold(call, Call::timeout))
    })
}

fn with_flags(mut mcp: Mcp, flags: &ArgMatches) -> Mcp {
    let count = |name| flags.get_one::<u32>(name).map(|count| *count as usize);
    mcp = count("max-calls").into_iter().fold(mcp, Mcp::max_calls);
    mcp = count("max-stream-responses").into_iter().fold(mcp, Mcp::max_stream_responses);
    mcp = flags.get_one("max-stream-bytes").copied().into_iter().fold(mcp, Mcp::max_stream_bytes);
    mcp = flags.get_one("max-stream-time").copied().into_iter().fold(mcp, Mcp::max_stream_time);
    if flags.get_flag("read-only") { mcp.read_only(true) } else { mcp }
}

/// The commands that are listed in help and can run, less those that the flags and the application leave out.
fn tools(app: &App, mcp: &Mcp, flags: &ArgMatches, is_remote: bool) -> Result<Vec<Tool>, Status> {
    let services = Vec::from_iter(app.services.iter().map(|service| service.spec));
    let own = Vec::from_iter(app.services.iter().filter(|it| it.has_handler).map(|it| it.spec));
    if !is_remote && own.is_empty() {
        let variable = remote::variable(&app.name, "remote");
        return Err(Status::invalid_argument(format!(
            "the commands run on a server: give --remote URL, or set {variable}"
        )));
    }
    let is_exposed = |spec: &Spec| Exposure::Connect.reaches(spec) || Exposure::Ws.reaches(spec);
    // The schema of a program that is only a client need not say what its server exposes.
    let knows_exposure = own.iter().flat_map(|service| service.procedures()).any(is_exposed);
    let can_run = |service: &ServiceSpec, spec: &Spec| match own.iter().any(|it| std::ptr::eq(*it, service)) {
        true => !is_remote || !knows_exposure || is_exposed(spec),
        false => is_remote,
    };
    let shown = |group: &[&str]| services.iter().any(|it| it.group.path == group && !it.group.hidden);
    let groups = services.iter().map(|service| service.group.path);
    let hidden_groups = Vec::from_iter(groups.filter(|group| !group.is_empty() && !shown(group)));
    let is_listed = |spec: &Spec| {
        spec.command
            .is_some_and(|it| !it.hidden && !hidden_groups.iter().any(|group| it.path.starts_with(group)))
    };
    let tools = stdio::tools(mcp, &services, |service, spec| is_listed(spec) && can_run(service, spec));
    only(tools.map_err(programming_error)?, flags)
}

/// Applies `--only`. Each use gives the words of one command or group, or several of those with commas between.
fn only(mut tools: Vec<Tool>, flags: &ArgMatches) -> Result<Vec<Tool>, Status> {
    let Some(uses) = flags.get_occurrences::<String>("only") else { return Ok(tools) };
    let uses = Vec::from_iter(uses.map(|words| Vec::from_iter(words.map(String::as_str)).join(" ")));
    let wanted = uses.iter().flat_map(|text| text.split(','));
    let wanted = Vec::from_iter(wanted.map(|text| Vec::from_iter(text.split_whitespace())));
    let matches = |words: &[&str], tool: &Tool| {
        let is_below = tool.spec().command.is_some_and(|command| command.path.starts_with(words));
        !words.is_empty() && (is_below || words == [tool.name()])
    };
    if let Some(words) = wanted.iter().find(|words| !tools.iter().any(|tool| matches(words, tool))) {
        let kind = if flags.get_flag("read-only") { "read-only tool" } else { "tool" };
        let example = tools.first().and_then(|tool| tool.spec().command);
        let example =
            example.map(|it| format!(", such as `--only {}`", it.path.join(" "))).unwrap_or_default();
        return Err(Status::invalid_argument(format!(
            "--only {} matches no {kind}: give the words of one command or group each time{example}",
            quoted(&words.join(" ")),
        )));
    }
    tools.retain(|tool| wanted.iter().any(|words| matches(words, tool)));
    Ok(tools)
}
