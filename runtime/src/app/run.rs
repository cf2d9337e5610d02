//! From the arguments to the command that they name.

use std::collections::HashMap;
use std::ffi::OsString;

use clap::{Arg, ArgAction, ArgMatches, Command};
use tracing_subscriber::filter::LevelFilter;

use super::config::load;
use super::factory::Source;
use super::router_config::{failure, programming_error};
use super::{App, Builtin, Invocation, logging, remote};
use crate::Status;
use crate::call::BoxFuture;
use crate::config::Settings;
use crate::transport::cli::command_builder::{self, CommandBuilder, Detail};
use crate::transport::cli::globals::{self, Globals};
use crate::transport::cli::tree::{Node, Target};
use crate::transport::cli::{self, Prepared, report, schema_command, usage};
use crate::transport::{Endpoint, Exposure};

/// Returns the exit status.
pub(super) fn run(app: App, args: Vec<OsString>) -> BoxFuture<'static, u8> {
    Box::pin(async move {
        let program = Program::new(&app);
        #[cfg(feature = "server")]
        let (program, args) = {
            let mut args = args;
            (program.and_then(|program| program.with_serve_variables(&app, &mut args)), args)
        };
        let parsed = program.and_then(|program| Ok((program.parse(&app, &args)?, program)));
        match parsed {
            Ok((Ok(matches), program)) => {
                let format = Globals(&matches).format();
                let states = app.states.clone();
                let result = program.dispatch(app, matches).await;
                report::outcome(states.close(result).await, format)
            }
            Ok((Err(status), _)) => status,
            Err(status) => report::failure(&status, usage::format_of(&args)),
        }
    })
}

/// Every command of an app.
struct Program {
    root: Node,
    /// The built-in commands whose names no other command has taken, with those names.
    builtins: Vec<(Builtin, String)>,
    #[cfg(feature = "server")]
    variables: super::serve_variables::Used,
}

impl Program {
    fn new(app: &App) -> Result<Self, Status> {
        app.states.check()?;
        let mut locations = HashMap::new();
        for service in &app.services {
            if let Some(first) = locations.insert(service.spec.name(), service.added_at) {
                let (name, second) = (service.spec.name(), service.added_at);
                return Err(Status::internal(format!(
                    "{name} is added twice, at {first} and at {second}: remove one"
                )));
            }
        }
        let root = Node::root(app.services.iter().map(|service| service.spec)).map_err(programming_error)?;

        let mut taken = Vec::new();
        for (command, _) in &app.commands {
            for name in command.get_all_aliases().chain([command.get_name()]) {
                let conflict = root.child(name).and_then(|node| Some(node.targets().first()?.spec.name()));
                if let Some(conflict) = conflict.or(taken.contains(&name).then_some("another of its own")) {
                    return Err(Status::internal(format!(
                        "`{name}` is both the application's own command and that of {conflict}: rename one"
                    )));
                }
                taken.push(name);
            }
        }
        let mut builtins = Vec::new();
        for builtin in Builtin::ALL {
            let renamed = app.renamed.iter().rfind(|(which, _)| *which == builtin);
            let name = renamed.map_or(Some(builtin.default_name()), |(_, name)| name.as_deref());
            let useful = match builtin {
                Builtin::Serve => app.services.iter().any(|service| service.has_handler),
                Builtin::Config => !app.configs.is_empty(),
                Builtin::Schema | Builtin::Completions => true,
                Builtin::OpenApi | Builtin::Mcp => app.extensions.iter().any(|it| it.builtin == builtin),
            };
            if let Some(name) =
                name.filter(|name| useful && root.child(name).is_none() && !taken.contains(name))
            {
                taken.push(name);
                builtins.push((builtin, name.to_owned()));
            }
        }
        Ok(Self {
            root,
            builtins,
            #[cfg(feature = "server")]
            variables: Default::default(),
        })
    }

    #[cfg(feature = "server")]
    fn with_serve_variables(mut self, app: &App, args: &mut Vec<OsString>) -> Result<Self, Status> {
        let serve = self.builtins.iter().find(|(builtin, _)| *builtin == Builtin::Serve);
        if let Some((_, name)) = serve.filter(|(_, name)| args.iter().any(|arg| arg == name.as_str())) {
            self.variables =
                super::serve_variables::apply(self.command(app, Detail::Bare, args)?, name, args)?;
        }
        Ok(self)
    }

    /// The matches, or the exit status once help or a usage error has been printed.
    fn parse(&self, app: &App, args: &[OsString]) -> Result<Result<ArgMatches, u8>, Status> {
        if let Ok(matches) = self.command(app, Detail::Bare, args)?.try_get_matches_from(args) {
            return Ok(Ok(matches));
        }
        let command = self.command(app, Detail::Help, args)?;
        Ok(command.clone().try_get_matches_from(args).map_err(|error| usage::explain(error, &command, args)))
    }

    fn command(&self, app: &App, detail: Detail, args: &[OsString]) -> Result<Command, Status> {
        let config = super::config::flag();
        let mut all = vec![globals::output()];
        all.extend((!app.configs.is_empty()).then_some(config));
        let common = all.len();
        all.extend(globals::of_calls().into_iter().chain(remote::args(&app.name)));
        let builder = CommandBuilder::new(detail, args.get(1..).unwrap_or_default(), &all);

        let mut command = Command::new(app.name.clone()).bin_name(&app.name).max_term_width(110);
        command = command.args(Settings::new(&app.configs, detail != Detail::Bare)?.args());
        let about = app.about.clone().unwrap_or_else(|| self.root.summary().to_owned());
        if !about.is_empty() {
            command = command.about(about);
        }
        command = builder.extend(command, &self.root, &[])?;
        command = command.disable_help_flag(true).arg(help_flag());
        if let Some(version) = &app.version {
            let flag = Arg::new("global:version").long("version").short('V').action(ArgAction::Version);
            let flag = flag.help("Print the version").help_heading(globals::HEADING);
            command = globals::add(command.version(version.clone()).disable_version_flag(true), &[flag]);
        }

        // A request is the one thing that a command which makes its own calls cannot take.
        let of_calls: Vec<_> = all.iter().filter(|arg| arg.get_long() != Some("json")).cloned().collect();
        for (own, _) in &app.commands {
            command = command.subcommand(globals::add(leave_short_h(own.clone()), &of_calls));
        }
        for (builtin, name) in self.builtins.iter().filter(|(_, name)| builder.needs(name)) {
            command = command.subcommand(match app.extensions.iter().rfind(|it| it.builtin == *builtin) {
                Some(extension) => globals::add(
                    (extension.describe)(Command::new(name.clone())),
                    if extension.makes_calls { &of_calls } else { &all[..common] },
                ),
                None => builtin.command(name, &all[..common]),
            });
        }
        if command.find_subcommand("help").is_some() {
            command = command.disable_help_subcommand(true);
        }
        Ok(command)
    }

    async fn dispatch(self, mut app: App, matches: ArgMatches) -> Result<(), Status> {
        let globals = Globals(&matches);
        crate::call::panic::silence_caught();
        #[cfg(feature = "opentelemetry")]
        let _exporting = super::otlp::Exporting::start(&app.name, app.version.as_deref());
        if let Some(target) = command_builder::target(&self.root, &matches) {
            logging::init(LevelFilter::OFF);
            return call(app, target, globals).await;
        }
        let (name, flags) = matches.subcommand().unwrap_or(("", &matches));
        let builtin = self.builtins.iter().find(|(_, known)| known == name).map(|(builtin, _)| *builtin);
        let own = app.commands.iter().position(|(command, _)| command.get_name() == name);
        let extension = app.extensions.iter().rposition(|it| Some(it.builtin) == builtin);
        let action = own.map(|index| app.commands.swap_remove(index).1);
        if let Some(action) = action.or_else(|| Some(app.extensions.swap_remove(extension?).action)) {
            globals.refuse(&["json"], &format!("is not for `{name}`"))?;
            // A built-in command chooses its own log level.
            if own.is_some() {
                logging::init(LevelFilter::OFF);
            }
            return action(Invocation { app, root: matches }).await.map_err(failure);
        }
        match builtin {
            Some(Builtin::Serve) => {
                remote::refuse_call_flags(globals, name)?;
                logging::init(LevelFilter::INFO);
                let served = serve(app, globals, flags).await;
                #[cfg(feature = "server")]
                let served = served.map_err(|status| self.variables.explain(status));
                served
            }
            Some(Builtin::Config) => {
                let config = load(&app.configs, globals)?;
                config.show(globals.format())?;
                config.check()
            }
            Some(Builtin::Schema) => {
                let words: Vec<_> =
                    flags.get_many::<String>("words").into_iter().flatten().map(String::as_str).collect();
                cli::print_json(&schema_command::describe(&self.root, &words)?, globals.format())
            }
            Some(Builtin::Completions) => {
                let (mut command, mut script) = (self.command(&app, Detail::Completions, &[])?, Vec::new());
                if let Some(&shell) = flags.get_one::<clap_complete::Shell>("shell") {
                    clap_complete::generate(shell, &mut command, &app.name, &mut script);
                }
                cli::print(&script)
            }
            Some(Builtin::OpenApi | Builtin::Mcp) | None => {
                Err(Status::invalid_argument("a command is missing: --help lists them"))
            }
        }
    }
}

/// Replaces clap's help flag, which would appear under a heading by itself.
fn help_flag() -> Arg {
    let help = Arg::new("help").long("help").short('h').action(ArgAction::Help).global(true);
    help.help("Print help").help_heading(globals::HEADING)
}

/// Where an application's own command has another use for `-h`, help is `--help` alone.
fn leave_short_h(command: Command) -> Command {
    let uses_h = command.get_arguments().any(|arg| arg.get_short() == Some('h'));
    let has_help = command.get_arguments().any(|arg| arg.get_id() == "help");
    let command = if uses_h && !has_help { command.arg(help_flag().short(None)) } else { command };
    command.mut_subcommands(leave_short_h)
}

async fn call(app: App, target: Target, globals: Globals<'_>) -> Result<(), Status> {
    let url = remote::url(&app.name, globals)?;
    if url.is_none() && !app.services.iter().any(|it| it.has_handler && std::ptr::eq(it.spec, target.service))
    {
        return Err(Status::invalid_argument(format!(
            "`{}` runs on a server: give --remote URL, or set {}",
            target.command.path.join(" "),
            remote::variable(&app.name),
        )));
    }
    let metadata = globals.metadata()?;
    let prepared = Prepared::new(target, globals.0, app.router_config.json(), app.router_config.limits())?;
    let timeout = prepared.timeout;
    if let Some(url) = url {
        let channel = remote::connect(app, &url, globals).await?;
        return prepared.run(channel.call(target.spec, metadata, timeout), true).await;
    }
    let config = load(&app.configs, globals)?;
    let routes = app.router_config.build_local(Source(&config, &app.states), Some(target.service)).await?;
    let endpoint = Endpoint::new(&routes, cli::NAME, Exposure::Cli);
    let name = target.spec.name();
    let procedure =
        endpoint.procedure(name).ok_or_else(|| Status::internal(format!("{name} has no handler")))?;
    let call = procedure.call().metadata(metadata);
    prepared.run(timeout.into_iter().fold(call, |call, timeout| call.timeout(timeout)), false).await
}

#[cfg(feature = "server")]
async fn serve(app: App, globals: Globals<'_>, flags: &ArgMatches) -> Result<(), Status> {
    let config = load(&app.configs, globals)?;
    super::serve::serve(app, config, flags).await
}

#[cfg(not(feature = "server"))]
async fn serve(_: App, _: Globals<'_>, _: &ArgMatches) -> Result<(), Status> {
    Err(super::router_config::feature_disabled("serving", "server"))
}
