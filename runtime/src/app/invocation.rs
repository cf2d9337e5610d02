use std::fmt;

use clap::ArgMatches;

use super::factory::Source;
use super::{App, FromConfig, config, remote};
use crate::Result;
use crate::client::Channel;
use crate::transport::cli::globals::Globals;

/// One run of an application's [own command](App::command).
pub struct Invocation {
    pub(super) app: App,
    /// The matches of the whole command line.
    pub(super) root: ArgMatches,
}

impl Invocation {
    /// The command's arguments.
    pub fn matches(&self) -> &ArgMatches {
        self.root.subcommand().map_or(&self.root, |(_, matches)| matches)
    }

    /// Loads config that a factory takes, or that [`App::config`] has added.
    ///
    /// # Errors
    /// `invalid_argument` if a value is bad, or a required one is missing.
    pub fn config<C: FromConfig>(&self) -> Result<C> {
        C::take(Source(&config::load(&self.app.configs, Globals(&self.root))?))
    }

    /// A channel for generated clients, with `--header` and `--timeout`: to the server of `--remote`
    /// if there is one, else to the app's own handlers, which are made now.
    ///
    /// # Errors
    /// If a flag or the config is bad, or a factory fails.
    pub async fn into_channel(self) -> Result<Channel> {
        let Self { app, root } = self;
        let globals = Globals(&root);
        let channel = match remote::url(&app.name, globals)? {
            Some(url) => remote::connect(app, &url, globals).await?,
            None => {
                Channel::local(&app.router_config.build(&config::load(&app.configs, globals)?, None).await?)
            }
        };
        Ok(globals.timeout().into_iter().fold(channel.metadata(globals.metadata()?), Channel::timeout))
    }
}

/// Leaves the arguments out, since one may be a secret.
impl fmt::Debug for Invocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Invocation").field("command", &self.root.subcommand_name()).finish_non_exhaustive()
    }
}
