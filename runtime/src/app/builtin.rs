//! The commands that no schema declares.

use clap::{Arg, Command};

use crate::transport::cli::globals;

/// A command that every [`App`](super::App) has, unless one of the schema's or of the application's
/// own has its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Builtin {
    /// `serve`, in an app with a handler.
    Serve,
    /// `config`, in an app with a config message.
    Config,
    /// `schema`.
    Schema,
    /// `completions`.
    Completions,
    /// `openapi`, in an app that serves REST.
    OpenApi,
    /// `mcp`, in an app that serves MCP.
    Mcp,
    /// `context`, with the feature `client`. Without it, the app reads no contexts.
    Context,
    /// `man`, with the feature `man`.
    Man,
}

impl Builtin {
    pub(super) const ALL: [Self; 8] = [
        Self::Serve,
        Self::Mcp,
        Self::Context,
        Self::Config,
        Self::Schema,
        Self::OpenApi,
        Self::Completions,
        Self::Man,
    ];

    pub(super) fn default_name(self) -> &'static str {
        match self {
            Self::Serve => "serve",
            Self::Config => "config",
            Self::Schema => "schema",
            Self::Completions => "completions",
            Self::OpenApi => "openapi",
            Self::Mcp => "mcp",
            Self::Context => "context",
            Self::Man => "man",
        }
    }

    /// `common` are the global flags that do not belong to a call.
    pub(super) fn command(self, name: &str, common: &[Arg]) -> Command {
        let command = Command::new(name.to_owned());
        let command = match self {
            #[cfg(feature = "server")]
            Self::Serve => command
                .about("Serve the commands to the network")
                .args(super::serve::args())
                .after_help("Each flag can also be given as a variable, <APP>_SERVE_<FLAG>. The flag wins.")
                .args_override_self(true),
            // Exists only to report the missing feature.
            #[cfg(not(feature = "server"))]
            Self::Serve => command.hide(true).arg(Arg::new("rest").num_args(0..).allow_hyphen_values(true)),
            // An `Extension` describes these.
            Self::OpenApi | Self::Mcp => command,
            Self::Context => super::context_command::describe(command, common),
            Self::Man => command.about("Write man pages to a folder").arg(
                Arg::new("folder")
                    .value_name("FOLDER")
                    .required(true)
                    .value_parser(clap::value_parser!(std::path::PathBuf)),
            ),
            Self::Config => {
                let show = Command::new("show").about("Print each setting and where its value comes from");
                let command = command.about("Look at the settings").subcommand(globals::add(show, common));
                command.subcommand_required(true).arg_required_else_help(true)
            }
            Self::Schema => command.about("Describe the commands as JSON").arg(
                Arg::new("words")
                    .value_name("COMMAND")
                    .num_args(0..)
                    .help("One command's words, or its /package.Service/Method"),
            ),
            Self::Completions => command.about("Print a completion script for a shell").arg(
                Arg::new("shell")
                    .value_name("SHELL")
                    .required(true)
                    .value_parser(clap::value_parser!(clap_complete::Shell)),
            ),
        };
        globals::add(command, common)
    }
}
