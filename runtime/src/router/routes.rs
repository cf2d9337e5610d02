//! A router once it is built.

use std::fmt;
use std::panic::Location;
use std::sync::Arc;

use crate::call::{Chain, ErrorMapper, Handler, Policy};
use crate::codec::Json;
use crate::interceptor::Bundle;
use crate::{Limits, ServiceSpec};

#[derive(Clone)]
pub(crate) struct RegisteredService {
    pub spec: &'static ServiceSpec,
    /// Each still has to be given the policy of a transport.
    pub chains: Vec<Chain>,
    pub added_at: &'static Location<'static>,
}

impl RegisteredService {
    pub fn new(
        spec: &'static ServiceSpec,
        handlers: Vec<Handler>,
        added_at: &'static Location<'static>,
    ) -> Self {
        let chains = spec.procedures().iter().zip(handlers);
        let chains = chains.map(|(spec, handler)| Chain::new(spec, handler, Policy::new(""))).collect();
        Self { spec, chains, added_at }
    }
}

type AdjustJson = dyn Fn(&str, Json) -> Json + Send + Sync;

#[derive(Clone, Default)]
pub(crate) struct Settings {
    pub limits: Option<Limits>,
    pub json: Option<Arc<AdjustJson>>,
    pub reveal_errors: bool,
}

/// A finished [`Router`](crate::Router), for transports and in-process channels to share. A clone is cheap.
#[derive(Clone)]
pub struct Routes(pub(crate) Arc<Composed>);

#[derive(Clone)]
pub(crate) struct Composed {
    pub services: Vec<RegisteredService>,
    pub settings: Settings,
    /// The interceptors and mappers of the whole router, for services that a server adds.
    pub outer: Bundle,
    pub mappers: Vec<ErrorMapper>,
    /// Whether the server lets its transports compress responses.
    #[cfg_attr(not(feature = "rest"), allow(dead_code))]
    pub compress: bool,
}

impl Routes {
    /// The services, in the order in which they were added.
    pub fn services(&self) -> impl Iterator<Item = &'static ServiceSpec> {
        self.0.services.iter().map(|service| service.spec)
    }

    /// The limits that every transport enforces.
    pub fn limits(&self) -> Limits {
        self.0.settings.limits.unwrap_or_default()
    }

    /// Charges every request to `budget`. Health checks are left out, so that they are never shed.
    #[cfg(feature = "server")]
    pub(crate) fn with_budget(mut self, budget: &Arc<crate::call::memory::Budget>) -> Self {
        let composed = Arc::make_mut(&mut self.0);
        let services = composed.services.iter_mut().filter(|it| it.spec.name() != "grpc.health.v1.Health");
        services
            .flat_map(|service| &mut service.chains)
            .for_each(|chain| chain.budget = Some(budget.clone()));
        self
    }

    #[cfg(feature = "server")]
    pub(crate) fn with_compression(mut self, compress: bool) -> Self {
        Arc::make_mut(&mut self.0).compress = compress;
        self
    }

    #[cfg(feature = "rest")]
    pub(crate) fn compresses(&self) -> bool {
        self.0.compress
    }

    /// Adds one of a server's own services, behind the whole router's interceptors or not.
    #[cfg(any(feature = "health", feature = "reflection"))]
    #[track_caller]
    pub(crate) fn with_builtin(
        mut self,
        spec: &'static ServiceSpec,
        handlers: Vec<Handler>,
        intercepted: bool,
    ) -> Self {
        let composed = Arc::make_mut(&mut self.0);
        let mut service = RegisteredService::new(spec, handlers, Location::caller());
        for chain in service.chains.iter_mut().filter(|_| intercepted) {
            chain.interceptors.clone_from(&composed.outer.interceptors);
            chain.mappers.clone_from(&composed.mappers);
        }
        composed.services.push(service);
        self
    }
}

impl fmt::Debug for Routes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Routes").field(&Vec::from_iter(self.services().map(ServiceSpec::name))).finish()
    }
}
