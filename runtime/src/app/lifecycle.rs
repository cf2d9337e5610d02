//! The methods of `App` for what lives beside its services: states, tasks, readiness and the local identity.

use std::future::ready;

use super::factory::{Source, erase};
use super::router_config::Change;
use super::state::{Made, StateType};
use super::{App, FromConfig, State};
use crate::{Result, Router};

impl App {
    /// Adds a value that factories share, such as a database pool. They take it as a [`State<T>`].
    ///
    /// It is made once, and only if something that the command needs takes it. A state that is missing, is
    /// added twice or needs itself is an error at start-up.
    ///
    /// ```
    /// use procframe::app::{App, State};
    ///
    /// struct Pool;
    /// struct Cache(State<Pool>);
    ///
    /// let app = App::new("shop")
    ///     .state(|()| async { Ok(Pool) })
    ///     .state(|pool: State<Pool>| async { Ok(Cache(pool)) });
    /// ```
    pub fn state<C, T, Fut>(self, factory: impl FnOnce(C) -> Fut + Send + 'static) -> Self
    where
        C: FromConfig,
        T: Send + Sync + 'static,
        Fut: Future<Output = Result<T>> + Send + 'static,
    {
        self.state_with_close(factory, |_| ready(Ok(())))
    }

    /// As [`state`](App::state). If the value was made, `close` runs when the command ends, even in failure:
    /// for `serve`, after the drain and the tasks.
    ///
    /// States close in the reverse of the order in which they were made, and each has 30 seconds.
    pub fn state_with_close<C, T, Fut, Closing>(
        self,
        factory: impl FnOnce(C) -> Fut + Send + 'static,
        close: impl FnOnce(State<T>) -> Closing + Send + 'static,
    ) -> Self
    where
        C: FromConfig,
        T: Send + Sync + 'static,
        Fut: Future<Output = Result<T>> + Send + 'static,
        Closing: Future<Output = Result<()>> + Send + 'static,
    {
        self.states.declare(
            StateType::of::<T>(),
            C::states(),
            Box::new(|config, states| {
                let making = C::take(Source(config, states)).map(factory);
                Box::pin(async move { Ok(Made::new(making?.await?, close)) })
            }),
        );
        self.config::<C>()
    }

    /// Gives local callers an identity, which interceptors and handlers read with
    /// [`Context::get`](crate::Context::get).
    ///
    /// It applies to commands and to [`Invocation::into_channel`](super::Invocation::into_channel), and never
    /// to `serve` or `--remote`. A value of the same type from an interceptor, such as
    /// [`BearerAuth`](crate::interceptor::BearerAuth), replaces it.
    pub fn local_identity<C, T, Fut>(mut self, factory: impl FnOnce(C) -> Fut + Send + 'static) -> Self
    where
        C: FromConfig,
        T: Clone + Send + Sync + 'static,
        Fut: Future<Output = Result<T>> + Send + 'static,
    {
        self.router_config.local_identities.push(erase(factory, |identity: T| -> Change {
            Box::new(move |router: Router| {
                let services = Vec::from_iter(router.services());
                services.iter().fold(router, |router, it| router.value_for(it.name(), identity.clone()))
            })
        }));
        self.config::<C>()
    }

    /// Adds work that runs beside the server, for `serve` only.
    ///
    /// `shutdown` says when the drain begins, and the task then has the grace period to return. If it fails or
    /// panics, the server drains and the exit status is not zero.
    ///
    /// ```
    /// use procframe::app::{App, Shutdown};
    ///
    /// let app = App::new("shop").task("flush", |(), shutdown: Shutdown| async move {
    ///     shutdown.draining().await;
    ///     Ok(())
    /// });
    /// ```
    #[cfg(feature = "server")]
    pub fn task<C, Fut>(
        mut self,
        name: impl Into<String>,
        task: impl FnOnce(C, super::Shutdown) -> Fut + Send + 'static,
    ) -> Self
    where
        C: FromConfig,
        Fut: Future<Output = Result<()>> + Send + 'static,
    {
        let bind = |argument: C| -> super::background::Task {
            Box::new(|shutdown| Box::pin(async move { task(argument, shutdown).await }))
        };
        self.background.tasks.push((name.into(), erase(|argument| ready(Ok(bind(argument))), |task| task)));
        self.config::<C>()
    }

    /// Adds a check that decides what `/healthz` and `grpc.health.v1` report while `serve` runs.
    ///
    /// The server is not ready until every check has passed, nor while one fails, panics or takes more than
    /// five seconds. Checks run again a second after they end.
    #[cfg(feature = "health")]
    pub fn readiness<C, Fut>(mut self, mut check: impl FnMut(C) -> Fut + Send + 'static) -> Self
    where
        C: FromConfig + Clone,
        Fut: Future<Output = Result<()>> + Send + 'static,
    {
        let bind =
            |argument: C| -> super::readiness::Check { Box::new(move || Box::pin(check(argument.clone()))) };
        self.background.checks.push(erase(|argument| ready(Ok(bind(argument))), |check| check));
        self.config::<C>()
    }
}
