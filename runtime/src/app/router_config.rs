//! The services, interceptors and settings of an app, stored until a command needs a router built from them.

use std::panic::Location;

use super::factory::{Factory, Lazy, Source};
use crate::call::Handler;
use crate::codec::Json;
use crate::interceptor::Bundle;
use crate::router::Settings;
use crate::{Error, Limits, Result, Router, Routes, ServiceSpec, SetupError, Status};

pub(super) type CallerLocation = &'static Location<'static>;

pub(super) type Change = Box<dyn FnOnce(Router) -> Router + Send>;

/// One call of the builder, to be replayed on a router.
pub(super) enum Step {
    Service(&'static ServiceSpec, Lazy<Vec<Handler>>, CallerLocation),
    /// With the service or procedure that it is for, if not for all.
    Intercept(Option<String>, Lazy<Bundle>),
    Change(Change),
}

#[derive(Default)]
pub(super) struct RouterConfig {
    pub steps: Vec<Step>,
    pub settings: Settings,
    pub local_identities: Vec<Factory<Change>>,
}

impl RouterConfig {
    pub fn limits(&self) -> Limits {
        self.settings.limits.unwrap_or_default()
    }

    /// How the commands of `transport` read and write JSON, wherever their calls run.
    pub fn json(&self, transport: &'static str) -> Json {
        self.settings.json.as_ref().map_or(Json::new(), |adjust| adjust(transport, Json::new()))
    }

    /// As `build`, for routes that only this process calls.
    pub async fn build_local(
        mut self,
        source: Source<'_>,
        only: Option<&ServiceSpec>,
    ) -> Result<Routes, Status> {
        for identity in std::mem::take(&mut self.local_identities) {
            self.steps.push(Step::Change(identity(source).await.map_err(failure)?));
        }
        self.build(source, only).await
    }

    /// Runs the factories, in order, and composes the router. Given `only`, it makes nothing that
    /// belongs to another service.
    pub async fn build(self, source: Source<'_>, only: Option<&ServiceSpec>) -> Result<Routes, Status> {
        let needed = |name: &str| {
            only.is_none_or(|only| name.trim_start_matches('/').split('/').next() == Some(only.name()))
        };
        let mut router = Router::new();
        #[cfg(any(feature = "opentelemetry", feature = "prometheus"))]
        {
            router = router.intercept(crate::interceptor::automatic::interceptors());
        }
        for step in self.steps {
            router = match step {
                Step::Service(spec, handlers, location) if needed(spec.name()) => {
                    router.handlers(spec, handlers.get(source).await.map_err(failure)?, location)
                }
                // Its name stays known, for whatever is scoped to it.
                Step::Service(spec, _, location) => router.handlers(spec, Vec::new(), location),
                Step::Intercept(None, bundle) => router.intercept(bundle.get(source).await.map_err(failure)?),
                Step::Intercept(Some(name), bundle) if needed(&name) => {
                    router.intercept_for(&name, bundle.get(source).await.map_err(failure)?)
                }
                Step::Intercept(Some(name), _) => router.intercept_for(&name, Bundle::new()),
                Step::Change(change) => change(router),
            };
        }
        *router.settings_mut() = self.settings;
        router.build().map_err(programming_error)
    }
}

/// The status for an error in the application's own code. The user sees its full text.
pub(super) fn failure(error: Error) -> Status {
    error.any_status().cloned().unwrap_or_else(|| Status::internal(format!("{error:#}")))
}

/// A setup error caused by the application's code.
pub(super) fn programming_error(error: SetupError) -> Status {
    Status::internal(format!("{error:?}"))
}

/// A setup error caused by the flags.
#[cfg(any(feature = "server", feature = "client"))]
pub(super) fn usage_error(error: SetupError) -> Status {
    Status::invalid_argument(format!("{error:?}"))
}

/// For a flag or a command whose code was left out of the build.
#[allow(dead_code, reason = "a build with every feature leaves nothing out")]
pub(super) fn feature_disabled(what: &str, feature: &str) -> Status {
    Status::unimplemented(format!(
        "{what} is not built into this program: add \"{feature}\" to procframe's features in its Cargo.toml"
    ))
}
