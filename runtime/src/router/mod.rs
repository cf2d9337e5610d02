//! Procedures by name, each with its interceptors.

mod routes;
#[cfg(all(feature = "cli", feature = "server"))]
mod unenforced;

use std::fmt;
use std::panic::Location;
use std::sync::Arc;

pub use self::routes::Routes;
pub(crate) use self::routes::Settings;
use self::routes::{Composed, RegisteredService};
use crate::call::{ErrorMapper, Handler};
use crate::codec::Json;
use crate::interceptor::Bundle;
use crate::{Error, Limits, ServiceSpec, SetupError, Spec, Status};

/// A service with its handler. The generator implements this for each `…Server` type.
pub trait Service: Send + 'static {
    /// The service's description, which needs no handler.
    fn spec() -> &'static ServiceSpec;

    /// One handler for each procedure of the description, in its order.
    #[doc(hidden)]
    fn __handlers(self) -> Vec<Handler>;
}

/// Services, and what every call to them passes through.
///
/// Interceptors run in the order in which they were added, whatever their scope, and whether the services
/// were added before or after them: the first is the outermost. Setup errors are reported by
/// [`build`](Router::build), which a server or an app calls as it starts.
#[derive(Default)]
#[must_use]
pub struct Router {
    services: Vec<RegisteredService>,
    interceptors: Vec<(Option<String>, Bundle)>,
    /// Each with the number of services that had been added before it.
    values: Vec<(String, http::Extensions, usize)>,
    mappers: Vec<ErrorMapper>,
    settings: Settings,
    error: Option<SetupError>,
}

impl Router {
    /// A router with no services.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a service: `GreeterServiceServer::new(handler)`.
    #[track_caller]
    pub fn service<S: Service>(self, service: S) -> Self {
        self.handlers(S::spec(), service.__handlers(), Location::caller())
    }

    pub(crate) fn handlers(
        mut self,
        spec: &'static ServiceSpec,
        handlers: Vec<Handler>,
        added_at: &'static Location<'static>,
    ) -> Self {
        spec.schema().register();
        self.add(RegisteredService::new(spec, handlers, added_at));
        self
    }

    /// Adds an [`Interceptor`](crate::Interceptor), or a [`Bundle`] of them, around every procedure,
    /// those of merged routers included.
    pub fn intercept(mut self, interceptor: impl Into<Bundle>) -> Self {
        self.interceptors.push((None, interceptor.into()));
        self
    }

    /// Adds an interceptor around one service (`pkg.Service`) or one procedure
    /// (`/pkg.Service/Method`).
    pub fn intercept_for(mut self, name: &str, interceptor: impl Into<Bundle>) -> Self {
        self.interceptors.push((Some(name.to_owned()), interceptor.into()));
        self
    }

    /// Attaches a value to one service or one procedure, for [`Context::get`](crate::Context::get).
    ///
    /// Of two values of one type, the one added later is found. A merged router's are added with it.
    pub fn value_for<T: Clone + Send + Sync + 'static>(mut self, name: &str, value: T) -> Self {
        let mut values = http::Extensions::new();
        values.insert(value);
        self.values.push((name.to_owned(), values, self.services.len()));
        self
    }

    /// Says what callers see of an error that holds no [`Status`]. Mappers are asked in order, and if
    /// none answers, the error is `internal`.
    ///
    /// ```
    /// use procframe::{Router, Status};
    ///
    /// let router = Router::new().map_error(|error| {
    ///     let io = error.find::<std::io::Error>()?;
    ///     (io.kind() == std::io::ErrorKind::NotFound).then(|| Status::not_found("no such file"))
    /// });
    /// ```
    pub fn map_error(mut self, mapper: impl Fn(&Error) -> Option<Status> + Send + Sync + 'static) -> Self {
        self.mappers.push(Arc::new(mapper));
        self
    }

    /// As [`map_error`](Router::map_error), for an error of type `E` anywhere in the chain of causes.
    pub fn map_error_of<E>(self, mapper: impl Fn(&E) -> Status + Send + Sync + 'static) -> Self
    where
        E: std::error::Error + Send + Sync + 'static,
    {
        self.map_error(move |error| error.find().map(&mapper))
    }

    /// Adds the services of `other`. Its interceptors, values and error mappers stay with those
    /// services, inside this router's.
    ///
    /// To keep two routers' interceptors apart, merge both into a new one.
    pub fn merge(mut self, other: Router) -> Self {
        let Settings { limits, json, reveal_errors } = &other.settings;
        if limits.is_some() || json.is_some() || *reveal_errors {
            self.fail("`limits`, `json` and `reveal_errors` apply to a whole server: call them on the outer router, not on one that is merged into it".to_owned());
        }
        match other.compose() {
            Ok((services, _)) => services.into_iter().for_each(|service| self.add(service)),
            Err(error) => drop(self.error.get_or_insert(error)),
        }
        self
    }

    /// Sets the limits of every transport.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.settings.limits = Some(limits);
        self
    }

    /// Adjusts how JSON is read and written. `adjust` gets a transport's name and its defaults.
    ///
    /// ```
    /// let strict = procframe::Router::new().json(|_transport, json| json.ignore_unknown(false));
    /// ```
    pub fn json(mut self, adjust: impl Fn(&str, Json) -> Json + Send + Sync + 'static) -> Self {
        self.settings.json = Some(Arc::new(adjust));
        self
    }

    /// For development: shows network callers the text of unclassified errors and panics.
    pub fn reveal_errors(mut self, reveal: bool) -> Self {
        self.settings.reveal_errors = reveal;
        self
    }

    /// Composes the chain of every procedure.
    ///
    /// # Errors
    /// If a service was added twice, or a name that was given matches no service or procedure.
    pub fn build(self) -> Result<Routes, SetupError> {
        crate::call::panic::install_hook();
        let whole = self.interceptors.iter().filter(|(scope, _)| scope.is_none());
        let outer = whole.fold(Bundle::new(), |outer, (_, bundle)| outer.with(bundle.clone()));
        let mappers = self.mappers.clone();
        let (services, settings) = self.compose()?;
        Ok(Routes(Arc::new(Composed { services, settings, outer, mappers, compress: false })))
    }

    /// The services added so far.
    pub fn services(&self) -> impl Iterator<Item = &'static ServiceSpec> {
        self.services.iter().map(|service| service.spec)
    }

    #[cfg(feature = "cli")]
    pub(crate) fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }

    fn add(&mut self, service: RegisteredService) {
        let name = service.spec.name();
        match self.services.iter().find(|known| known.spec.name() == name) {
            Some(known) => {
                self.fail(format!(
                    "{name} is added twice, at {} and at {}: remove one",
                    known.added_at, service.added_at
                ));
            }
            None => self.services.push(service),
        }
    }

    fn fail(&mut self, message: String) {
        self.error.get_or_insert(SetupError::new(message));
    }

    fn compose(mut self) -> Result<(Vec<RegisteredService>, Settings), SetupError> {
        if let Some(error) = self.error {
            return Err(error);
        }
        let scopes = self.interceptors.iter().filter_map(|(scope, _)| scope.as_ref());
        for name in scopes.chain(self.values.iter().map(|(name, ..)| name)) {
            self.check_name(name)?;
        }
        let services = self.services.iter_mut().enumerate();
        for (index, chain) in
            services.flat_map(|(index, service)| service.chains.iter_mut().map(move |chain| (index, chain)))
        {
            let spec = chain.spec;
            let outer = self
                .interceptors
                .iter()
                .filter(|(scope, _)| scope.as_ref().is_none_or(|name| names(name, spec)));
            chain.interceptors.splice(..0, outer.flat_map(|(_, bundle)| bundle.interceptors.iter().cloned()));
            // A merged router's own values count as added when it was.
            let ours = self.values.iter().filter(|(name, ..)| names(name, spec));
            let (earlier, later): (Vec<_>, Vec<_>) = ours.partition(|(.., services)| *services <= index);
            let merged = std::mem::take(&mut chain.values);
            earlier.into_iter().for_each(|(_, values, _)| chain.values.extend(values.clone()));
            chain.values.extend(merged);
            later.into_iter().for_each(|(_, values, _)| chain.values.extend(values.clone()));
            chain.mappers.extend(self.mappers.iter().cloned());
        }
        Ok((self.services, self.settings))
    }

    fn check_name(&self, name: &str) -> Result<(), SetupError> {
        let specs = || self.services().flat_map(ServiceSpec::procedures);
        if self.services().any(|service| service.name() == name) || specs().any(|spec| spec.name() == name) {
            return Ok(());
        }
        let service = name.trim_start_matches('/').split('/').next();
        let mut known: Vec<_> =
            specs().filter(|spec| Some(spec.service()) == service).map(Spec::name).collect();
        if known.is_empty() {
            known.extend(self.services().map(ServiceSpec::name));
        }
        let known = if known.is_empty() { "no services".to_owned() } else { known.join(", ") };
        Err(SetupError::new(format!("no service or procedure is named {name:?}; the router has {known}")))
    }
}

fn names(name: &str, spec: &Spec) -> bool {
    name == spec.name() || name == spec.service()
}

impl fmt::Debug for Router {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Router").field(&Vec::from_iter(self.services().map(ServiceSpec::name))).finish()
    }
}
