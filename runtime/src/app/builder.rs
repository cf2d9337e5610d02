use std::ffi::OsString;
use std::fmt;
use std::panic::Location;
use std::process::ExitCode;

use super::factory::{Lazy, erase};
use super::router_config::{CallerLocation, RouterConfig, Step};
use super::state::States;
use super::{Builtin, FromConfig};
use crate::codec::Json;
use crate::interceptor::Bundle;
use crate::{Error, Limits, MessageType, Result, Router, Service, ServiceSpec, Status};

/// A program made of services: each method is a command, and `serve` puts them on the network.
///
/// What a [`Router`] takes, an app takes too, and interceptors run in the order in which they were
/// added. A method whose name ends in `_with` takes a factory in place of a value: an async function
/// of the [config and states](FromConfig), which runs only when a command needs what it makes.
///
/// ```
/// use procframe::{App, Service, interceptor};
///
/// async fn run(service: impl Service) -> std::process::ExitCode {
///     App::new("greeter")
///         .version(env!("CARGO_PKG_VERSION"))
///         .service(service)
///         .intercept(interceptor::Trace::default())
///         .run()
///         .await
/// }
/// ```
#[must_use = "an app does nothing until it is run"]
pub struct App {
    pub(super) name: String,
    pub(super) version: Option<String>,
    pub(super) about: Option<String>,
    pub(super) services: Vec<ServiceEntry>,
    pub(super) configs: Vec<&'static MessageType>,
    pub(super) commands: Vec<super::own_command::OwnCommand>,
    pub(super) cli: crate::transport::cli::Settings,
    /// Whether it has the command `context`, which is known once it runs.
    pub(super) has_contexts: bool,
    pub(super) extensions: Vec<super::extension::Extension>,
    /// Each adds a transport to the server of `serve`.
    #[cfg(feature = "server")]
    pub(super) mounts: Vec<Mounting>,
    /// Built-in commands that were renamed or, with `None`, removed.
    pub(super) renamed: Vec<(Builtin, Option<String>)>,
    pub(super) router_config: RouterConfig,
    pub(super) states: States,
    #[cfg(feature = "server")]
    pub(super) background: super::background::Background,
    #[cfg_attr(not(feature = "client"), allow(dead_code))]
    pub(super) remote_interceptors: Vec<Lazy<Bundle>>,
    #[cfg(feature = "server")]
    pub(super) server: Option<Lazy<crate::server::Server>>,
}

/// Adds a transport to the server of `serve`, once the app is complete.
#[cfg(feature = "server")]
type Mounting = Box<dyn FnOnce(&App, crate::server::Server) -> crate::server::Server + Send>;

/// A service that has commands.
pub(super) struct ServiceEntry {
    pub spec: &'static ServiceSpec,
    pub has_handler: bool,
    pub added_at: CallerLocation,
}

impl App {
    /// A program with no services. `name` is what its users type, and names its variables, such as
    /// `<NAME>_REMOTE`.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            version: None,
            about: None,
            services: Vec::new(),
            configs: Vec::new(),
            commands: Vec::new(),
            cli: Default::default(),
            has_contexts: false,
            extensions: Vec::new(),
            #[cfg(feature = "server")]
            mounts: Vec::new(),
            renamed: Vec::new(),
            router_config: RouterConfig::default(),
            states: States::default(),
            #[cfg(feature = "server")]
            background: Default::default(),
            remote_interceptors: Vec::new(),
            #[cfg(feature = "server")]
            server: None,
        }
    }

    /// Adds `--version`, usually with `env!("CARGO_PKG_VERSION")`.
    pub fn version(mut self, version: impl Into<String>) -> Self {
        self.version = Some(version.into());
        self
    }

    /// Says what the program is, at the top of its help.
    pub fn about(mut self, about: impl Into<String>) -> Self {
        self.about = Some(about.into());
        self
    }

    /// Adds a service: `GreeterServiceServer::new(handler)`.
    #[track_caller]
    pub fn service<S: Service>(self, service: S) -> Self {
        let step = Step::Service(S::spec(), Lazy::Ready(service.__handlers()), Location::caller());
        self.list(S::spec(), true).step(step)
    }

    /// Adds a service that is made for its own commands and for `serve`, and never for help, `schema`,
    /// completions or `--remote`.
    #[track_caller]
    pub fn service_with<C, S, Fut>(self, factory: impl FnOnce(C) -> Fut + Send + 'static) -> Self
    where
        C: FromConfig,
        S: Service,
        Fut: Future<Output = Result<S>> + Send + 'static,
    {
        let step = Step::Service(S::spec(), Lazy::Later(erase(factory, S::__handlers)), Location::caller());
        self.config::<C>().list(S::spec(), true).step(step)
    }

    /// Adds the commands of a service that has no handler here, so they need `--remote`. The generator
    /// writes each service's description as a static, such as `GREETER_SERVICE`.
    #[track_caller]
    pub fn remote_service(self, spec: &'static ServiceSpec) -> Self {
        self.list(spec, false)
    }

    /// Adds the services of `router`, as [`Router::merge`] does. What it has set with `limits`, `json` and
    /// `reveal_errors` applies to the whole app.
    #[track_caller]
    pub fn router(mut self, mut router: Router) -> Self {
        for spec in router.services() {
            self = self.list(spec, true);
        }
        let (ours, theirs) = (&mut self.router_config.settings, std::mem::take(router.settings_mut()));
        ours.limits = theirs.limits.or(ours.limits);
        ours.json = theirs.json.or(ours.json.take());
        ours.reveal_errors |= theirs.reveal_errors;
        self.change(|outer| outer.merge(router))
    }

    /// Adds an interceptor around every handler. With `--remote` the server's interceptors run instead of
    /// this one: see [`intercept_remote`](App::intercept_remote).
    pub fn intercept(self, interceptor: impl Into<Bundle>) -> Self {
        self.step(Step::Intercept(None, Lazy::Ready(interceptor.into())))
    }

    /// As [`intercept`](App::intercept), from a factory. An `Option` of an interceptor is one too.
    pub fn intercept_with<C, I, Fut>(self, factory: impl FnOnce(C) -> Fut + Send + 'static) -> Self
    where
        C: FromConfig,
        I: Into<Bundle> + 'static,
        Fut: Future<Output = Result<I>> + Send + 'static,
    {
        self.config::<C>().step(Step::Intercept(None, Lazy::Later(erase(factory, I::into))))
    }

    /// See [`Router::intercept_for`].
    pub fn intercept_for(self, name: &str, interceptor: impl Into<Bundle>) -> Self {
        self.step(Step::Intercept(Some(name.to_owned()), Lazy::Ready(interceptor.into())))
    }

    /// As [`intercept_for`](App::intercept_for), from a factory.
    pub fn intercept_for_with<C, I, Fut>(
        self,
        name: &str,
        factory: impl FnOnce(C) -> Fut + Send + 'static,
    ) -> Self
    where
        C: FromConfig,
        I: Into<Bundle> + 'static,
        Fut: Future<Output = Result<I>> + Send + 'static,
    {
        self.config::<C>().step(Step::Intercept(Some(name.to_owned()), Lazy::Later(erase(factory, I::into))))
    }

    /// Adds an interceptor to the channel of `--remote`: for credentials or retries.
    pub fn intercept_remote(mut self, interceptor: impl Into<Bundle>) -> Self {
        self.remote_interceptors.push(Lazy::Ready(interceptor.into()));
        self
    }

    /// As [`intercept_remote`](App::intercept_remote), from a factory. `--remote` then loads the config,
    /// and needs the required values of `C`.
    pub fn intercept_remote_with<C, I, Fut>(mut self, factory: impl FnOnce(C) -> Fut + Send + 'static) -> Self
    where
        C: FromConfig,
        I: Into<Bundle> + 'static,
        Fut: Future<Output = Result<I>> + Send + 'static,
    {
        self.remote_interceptors.push(Lazy::Later(erase(factory, I::into)));
        self.config::<C>()
    }

    /// See [`Router::value_for`].
    pub fn value_for<T: Clone + Send + Sync + 'static>(self, name: &str, value: T) -> Self {
        let name = name.to_owned();
        self.change(move |router| router.value_for(&name, value))
    }

    /// See [`Router::map_error`].
    pub fn map_error(self, mapper: impl Fn(&Error) -> Option<Status> + Send + Sync + 'static) -> Self {
        self.change(|router| router.map_error(mapper))
    }

    /// See [`Router::map_error_of`].
    pub fn map_error_of<E>(self, mapper: impl Fn(&E) -> Status + Send + Sync + 'static) -> Self
    where
        E: std::error::Error + Send + Sync + 'static,
    {
        self.change(|router| router.map_error_of(mapper))
    }

    /// Sets the limits of commands, of `--remote` and of `serve`, whose flags override them.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.router_config.settings.limits = Some(limits);
        self
    }

    /// See [`Router::json`]. Commands are the transport `cli`, and `--output` decides their indentation.
    pub fn json(mut self, adjust: impl Fn(&str, Json) -> Json + Send + Sync + 'static) -> Self {
        self.router_config.settings.json = Some(std::sync::Arc::new(adjust));
        self
    }

    /// See [`Router::reveal_errors`].
    pub fn reveal_errors(mut self, reveal: bool) -> Self {
        self.router_config.settings.reveal_errors = reveal;
        self
    }

    /// Sets how `serve` serves. Its flags override these settings, and add to the allowed origins and
    /// hosts.
    #[cfg(feature = "server")]
    pub fn server(mut self, server: crate::server::Server) -> Self {
        self.server = Some(Lazy::Ready(server));
        self
    }

    /// As [`server`](App::server), from a factory.
    #[cfg(feature = "server")]
    pub fn server_with<C, Fut>(mut self, factory: impl FnOnce(C) -> Fut + Send + 'static) -> Self
    where
        C: FromConfig,
        Fut: Future<Output = Result<crate::server::Server>> + Send + 'static,
    {
        self.server = Some(Lazy::Later(erase(factory, |server| server)));
        self.config::<C>()
    }

    /// Loads `C` even though no factory takes it: for [`Invocation::config`](super::Invocation::config), or just for `config show`.
    pub fn config<C: FromConfig>(mut self) -> Self {
        self.states.want(C::states());
        for message in C::messages() {
            if self.configs.iter().all(|known| known.name() != message.name()) {
                self.configs.push(message);
            }
        }
        self
    }

    /// Runs the command that the program's arguments name, and returns the exit status for `main` to return.
    ///
    /// It needs a tokio runtime with I/O and time enabled, as `#[tokio::main]` makes. Once a call has begun,
    /// the app handles Ctrl-C for the rest of the process.
    pub async fn run(self) -> ExitCode {
        self.run_from(std::env::args_os()).await
    }

    /// As [`run`](App::run), with these arguments. The first is the program's name.
    pub fn run_from(
        self,
        args: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> impl Future<Output = ExitCode> + Send {
        let args = args.into_iter().map(Into::into).collect();
        // Boxed, so that the whole program is compiled here and not in every `main`.
        let running = super::run::run(self, args);
        async { running.await.into() }
    }

    #[track_caller]
    fn list(mut self, spec: &'static ServiceSpec, has_handler: bool) -> Self {
        self.services.push(ServiceEntry { spec, has_handler, added_at: Location::caller() });
        self
    }

    fn step(mut self, step: Step) -> Self {
        self.router_config.steps.push(step);
        self
    }

    fn change(self, change: impl FnOnce(Router) -> Router + Send + 'static) -> Self {
        self.step(Step::Change(Box::new(change)))
    }
}

impl fmt::Debug for App {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let services = Vec::from_iter(self.services.iter().map(|service| service.spec.name()));
        f.debug_struct("App").field("name", &self.name).field("services", &services).finish_non_exhaustive()
    }
}
