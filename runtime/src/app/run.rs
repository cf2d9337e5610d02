//! From the arguments to the command that they name.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::ffi::OsString;

use clap::{Arg, ArgAction, ArgMatches, Command};
use tracing_subscriber::filter::LevelFilter;

use super::config::load;
use super::factory::Source;
use super::router_config::{failure, programming_error};
use super::{App, Builtin, Invocation, completions, context_command, logging, own_command, remote};
use crate::Status;
use crate::call::BoxFuture;
use crate::config::Settings;
use crate::text::process::Process;
use crate::transport::cli::command_builder::{self, CommandBuilder, Detail};
use crate::transport::cli::globals::{self, Globals};
use crate::transport::cli::tree::{Node, Target};
use crate::transport::cli::{self, Prepared, report, schema_command, usage};
use crate::transport::{Endpoint, Exposure};

const HELP_WIDTH: usize = 110;

/// Returns the exit status.
pub(super) fn run(mut app: App, args: Vec<OsString>) -> BoxFuture<'static, u8> {
    Box::pin(async move {
        let program = Program::new(&app);
        app.has_contexts = program.as_ref().is_ok_and(|program| program.name_of(Builtin::Context).is_some());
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

        own_command::check(&app.commands, &root)?;
        for (words, _) in &app.cli.columns {
            let node = words.split(' ').try_fold(&root, |node, word| node.child(word));
            if node.is_none_or(|node| node.target.is_none())
                && !app.commands.iter().any(|own| own.words().eq(words.split(' ')))
            {
                return Err(Status::internal(format!(
                    "`App::columns` names `{words}`, which is not a command"
                )));
            }
        }
        let mut taken = Vec::from_iter(
            app.commands.iter().filter(|own| own.group.is_empty()).flat_map(|own| own.names()),
        );
        let mut builtins = Vec::new();
        // A name that the application chose is not lost to a built-in command that is added later.
        let mut in_turn = Builtin::ALL;
        in_turn.sort_by_key(|builtin| app.renamed.iter().all(|(which, _)| which != builtin));
        for builtin in in_turn {
            let renamed = app.renamed.iter().rfind(|(which, _)| *which == builtin);
            let name = renamed.map_or(Some(builtin.default_name()), |(_, name)| name.as_deref());
            let useful = match builtin {
                Builtin::Serve => app.services.iter().any(|service| service.has_handler),
                Builtin::Config => !app.configs.is_empty(),
                Builtin::Schema | Builtin::Completions => true,
                Builtin::Context => cfg!(feature = "client"),
                Builtin::Man => cfg!(feature = "man"),
                Builtin::OpenApi | Builtin::Mcp => app.extensions.iter().any(|it| it.builtin == builtin),
            };
            if let Some(name) =
                name.filter(|name| useful && root.child(name).is_none() && !taken.contains(name))
            {
                taken.push(name);
                builtins.push((builtin, name.to_owned()));
            }
        }
        builtins.sort_by_key(|(builtin, _)| Builtin::ALL.iter().position(|other| other == builtin));
        Ok(Self {
            root,
            builtins,
            #[cfg(feature = "server")]
            variables: Default::default(),
        })
    }

    fn name_of(&self, builtin: Builtin) -> Option<&str> {
        self.builtins.iter().find(|(which, _)| *which == builtin).map(|(_, name)| name.as_str())
    }

    #[cfg(feature = "server")]
    fn with_serve_variables(mut self, app: &App, args: &mut Vec<OsString>) -> Result<Self, Status> {
        if let Some(name) = self.name_of(Builtin::Serve).filter(|name| args.iter().any(|arg| arg == name)) {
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
        let args = args.get(1..).unwrap_or_default();
        let mut all = vec![globals::output()];
        all.extend((!app.configs.is_empty()).then(super::config::flag));
        let common = all.len();
        // Most commands run with none of these, and they are slow to make.
        if detail != Detail::Bare
            || !app.commands.is_empty()
            || args.iter().any(|arg| globals::may_be_of_calls(arg))
        {
            all.extend(globals::of_calls().into_iter().chain(remote::args(app)));
        }
        let builder = CommandBuilder::new(detail, &app.cli, args, &all);

        let mut command = Command::new(app.name.clone()).bin_name(&app.name).max_term_width(HELP_WIDTH);
        let process = Process::current();
        if !process.is_real() {
            command = command.term_width(process.terminal_width().unwrap_or(HELP_WIDTH).min(HELP_WIDTH));
        }
        command = command.args(Settings::new(&app.configs, detail != Detail::Bare)?.args());
        let about = app.about.clone().unwrap_or_else(|| self.root.summary().to_owned());
        if !about.is_empty() {
            command = command.about(about);
        }
        command = builder.extend(command, &self.root, &[])?;
        command = command.disable_help_flag(true).arg(own_command::help_flag());
        if let Some(version) = &app.version {
            let flag = Arg::new("global:version").long("version").short('V').action(ArgAction::Version);
            let flag = flag.help("Print the version").help_heading(globals::HEADING);
            command = globals::add(command.version(version.clone()).disable_version_flag(true), &[flag]);
        }

        // A request is the one thing that a command which makes its own calls cannot take.
        let of_calls = LazyCell::new(|| {
            Vec::from_iter(all.iter().filter(|arg| arg.get_long() != Some("json")).cloned())
        });
        command = app.commands.iter().fold(command, |command, own| own.add_to(command, &of_calls));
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
        let own = app.commands.iter().position(|own| own.is_named_by(&matches));
        let words: Vec<_> = own
            .map_or(vec![name.to_owned()], |index| app.commands[index].words().map(str::to_owned).collect());
        command_builder::refuse_method_flags(&matches, &words.join(" "))?;
        let extension = app.extensions.iter().rposition(|it| Some(it.builtin) == builtin);
        let action = own.map(|index| app.commands.swap_remove(index).action);
        if let Some(action) = action.or_else(|| Some(app.extensions.swap_remove(extension?).action)) {
            globals.refuse(&["json"], &format!("is not for `{}`", words.join(" ")))?;
            // A built-in command chooses its own log level.
            if own.is_some() {
                logging::init(LevelFilter::OFF);
            }
            return action(Invocation { app, root: matches, words }).await.map_err(failure);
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
                let Some(&shell) = flags.get_one("shell") else { return Ok(()) };
                let command = self.command(&app, Detail::Completions, &[])?;
                cli::print(&completions::script(command, shell, self.name_of(Builtin::Context)))
            }
            Some(Builtin::Context) => context_command::run(&app.name, flags, globals),
            #[cfg(feature = "man")]
            Some(Builtin::Man) => {
                let Some(folder) = flags.get_one::<std::path::PathBuf>("folder") else { return Ok(()) };
                super::man::write(self.command(&app, Detail::Manual, &[])?, folder)
            }
            _ => Err(Status::invalid_argument("a command is missing: --help lists them")),
        }
    }
}

async fn call(app: App, target: Target, globals: Globals<'_>) -> Result<(), Status> {
    let remote = remote::choose(&app, globals)?;
    if remote.is_none()
        && !app.services.iter().any(|it| it.has_handler && std::ptr::eq(it.spec, target.service))
    {
        return Err(Status::invalid_argument(format!(
            "`{}` runs on a server: give --remote URL, or set {}",
            target.command.path.join(" "),
            remote::variable(&app.name, "remote"),
        )));
    }
    let metadata = globals.metadata()?;
    let (json, limits) = (app.router_config.json(cli::NAME), app.router_config.limits());
    let prepared = Prepared::new(target, globals.0, &app.cli, json, limits)?;
    if let Some(remote) = remote {
        let channel = remote::connect(app, &remote, globals).await?;
        return prepared.run(|| channel.call(target.spec, metadata.clone(), None), true).await;
    }
    let config = load(&app.configs, globals)?;
    let routes = app.router_config.build_local(Source(&config, &app.states), Some(target.service)).await?;
    let endpoint = Endpoint::new(&routes, cli::NAME, Exposure::Cli);
    let name = target.spec.name();
    let procedure =
        endpoint.procedure(name).ok_or_else(|| Status::internal(format!("{name} has no handler")))?;
    prepared.run(|| procedure.call().metadata(metadata.clone()), false).await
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
