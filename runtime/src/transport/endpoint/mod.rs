mod schema_access;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use crate::call::{Call, Chain, Policy};
use crate::codec::{Codec, Json};
use crate::{Code, Limits, Routes, Spec};

/// Which of the schema's switches a transport obeys, and whether it is local.
///
/// Callers of a local transport need no credentials, and read the text of unclassified errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exposure {
    /// On the network: the procedures with `connect.enabled`.
    Connect,
    /// On the network: the procedures with `ws.enabled`.
    Ws,
    /// Local: the procedures on the command line.
    Cli,
    /// Local: every procedure.
    InProcess,
}

impl Exposure {
    /// Whether a transport with this exposure reaches the procedure.
    pub fn reaches(self, spec: &Spec) -> bool {
        match self {
            Exposure::Connect => spec.connect,
            Exposure::Ws => spec.ws,
            Exposure::Cli => spec.command.is_some(),
            Exposure::InProcess => true,
        }
    }
}

/// A router as one transport sees it. To an endpoint, an unexposed procedure is an unknown one.
#[derive(Clone)]
pub struct Endpoint {
    name: &'static str,
    routes: Routes,
    policy: Policy,
    procedures: Vec<Procedure>,
    by_name: HashMap<&'static str, usize>,
}

impl Endpoint {
    /// The part of `routes` that `exposure` reaches. `name` is what
    /// [`Context::transport`](crate::Context::transport) will say.
    pub fn new(routes: &Routes, name: &'static str, exposure: Exposure) -> Self {
        let local = matches!(exposure, Exposure::Cli | Exposure::InProcess);
        let policy = Policy {
            local,
            reveal: local || routes.0.settings.reveal_errors,
            limits: Some(routes.limits()),
            ..Policy::new(name)
        };
        let chains = routes.0.services.iter().flat_map(|service| &service.chains);
        let procedures: Vec<_> = chains
            .filter(|chain| exposure.reaches(chain.spec))
            .map(|chain| Procedure(Arc::new(Chain { policy, ..chain.clone() })))
            .collect();
        let by_name = procedures
            .iter()
            .enumerate()
            .map(|(index, procedure)| (procedure.spec().name(), index))
            .collect();
        Self { name, routes: routes.clone(), policy, procedures, by_name }
    }

    /// Sets the code for zero or several requests to a method that takes one. It is
    /// `invalid_argument` unless the protocol says otherwise.
    #[must_use]
    pub fn with_miscount_code(mut self, code: Code) -> Self {
        for procedure in &mut self.procedures {
            Arc::make_mut(&mut procedure.0).policy.cardinality_code = code;
        }
        self
    }

    /// The procedure named `/pkg.Service/Method`.
    pub fn procedure(&self, name: &str) -> Option<&Procedure> {
        self.procedures.get(*self.by_name.get(name)?)
    }

    /// Every procedure, in the order of the services and of their declarations.
    pub fn procedures(&self) -> impl Iterator<Item = &Procedure> {
        self.procedures.iter()
    }

    /// A procedure that does nothing, behind the interceptors of the whole router, as reflection is. Before
    /// a transport describes the schema to a caller, it calls this with [`Call::run_empty`], and answers
    /// with the status if that fails.
    ///
    /// Interceptors see it as `/procframe.v1.Schema/Describe`. It is not among the endpoint's procedures.
    pub fn schema_access(&self) -> Procedure {
        Procedure(Arc::new(schema_access::chain(&self.routes, self.policy)))
    }

    /// The router's limits.
    pub fn limits(&self) -> Limits {
        self.routes.limits()
    }

    /// The binary codec, with the router's limits.
    pub fn binary(&self) -> Codec {
        Codec::binary(self.limits())
    }

    /// The JSON codec: this transport's `defaults`, as the router adjusts them, with its limits.
    pub fn json(&self, defaults: Json) -> Codec {
        let adjust = self.routes.0.settings.json.as_ref();
        Codec::json(adjust.map_or(defaults, |adjust| adjust(self.name, defaults)), self.limits())
    }
}

impl fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Endpoint").field("name", &self.name).field("procedures", &self.procedures).finish()
    }
}

/// One procedure of an [`Endpoint`], with its interceptors and its handler. A clone is cheap.
#[derive(Clone)]
pub struct Procedure(Arc<Chain>);

impl Procedure {
    /// What the schema says about it.
    pub fn spec(&self) -> &'static Spec {
        self.0.spec
    }

    /// Begins a call.
    pub fn call(&self) -> Call {
        Call::new(self.0.clone())
    }
}

impl fmt::Debug for Procedure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.spec().name())
    }
}
