use std::fmt;

use clap::ArgMatches;

use super::factory::Source;
use super::{App, FromConfig, Printer, State, config, remote};
use crate::Result;
use crate::call::BoxFuture;
use crate::client::Channel;
use crate::transport::cli::globals::{self, Globals};
use crate::transport::cli::output::Style;

pub(super) type Action = Box<dyn FnOnce(Invocation) -> BoxFuture<'static, Result<()>> + Send>;

/// One run of an application's [own command](App::command).
pub struct Invocation {
    pub(super) app: App,
    /// The matches of the whole command line.
    pub(super) root: ArgMatches,
    /// The words that name the command.
    pub(super) words: Vec<String>,
}

impl Invocation {
    /// The command's arguments.
    pub fn matches(&self) -> &ArgMatches {
        globals::levels(&self.root).nth(self.words.len()).unwrap_or(&self.root)
    }

    /// Makes a printer for the command's results. It can be used after [`into_channel`](Self::into_channel).
    pub fn printer(&self) -> Printer {
        let (app, command) = (&self.app, self.words.join(" "));
        Printer::new(Style::new(
            Globals(&self.root),
            &app.cli,
            &command,
            app.router_config.json(crate::transport::cli::NAME),
        ))
    }

    /// Loads config that a factory takes, or that [`App::config`] has added.
    ///
    /// # Errors
    /// `invalid_argument` if a value is bad, or a required one is missing.
    pub fn config<C: FromConfig>(&self) -> Result<C> {
        C::take(Source(&config::load(&self.app.configs, Globals(&self.root))?, &self.app.states))
    }

    /// A value from [`App::state`], which is made now unless it has been already.
    ///
    /// # Errors
    /// If the app has no such state, the config is bad, or a factory fails.
    pub fn state<T: Send + Sync + 'static>(&self) -> impl Future<Output = Result<State<T>>> + Send + use<T> {
        // An app is not `Sync`, so the future must not borrow it.
        let (config, states) =
            (config::load(&self.app.configs, Globals(&self.root)), self.app.states.clone());
        async move { Source(&config?, &states).get().await }
    }

    /// A channel for generated clients, with `--header` and `--timeout`: to the server of `--remote` or
    /// of the context if there is one, else to the app's own handlers, which are made now.
    ///
    /// # Errors
    /// If a flag or the config is bad, or a factory fails.
    pub async fn into_channel(self) -> Result<Channel> {
        let Self { app, root, .. } = self;
        let globals = Globals(&root);
        let channel = match remote::choose(&app, globals)? {
            Some(remote) => remote::connect(app, &remote, globals).await?,
            None => {
                let config = config::load(&app.configs, globals)?;
                Channel::local(&app.router_config.build_local(Source(&config, &app.states), None).await?)
            }
        };
        Ok(globals.timeout().into_iter().fold(channel.metadata(globals.metadata()?), Channel::timeout))
    }
}

/// Leaves the arguments out, since one may be a secret.
impl fmt::Debug for Invocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Invocation").field("command", &self.words).finish_non_exhaustive()
    }
}
