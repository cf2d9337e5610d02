//! `grpc.health.v1`, and a plain GET for probes that speak no gRPC.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use http::{Method, Request, Response, StatusCode};
use tokio::sync::watch;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{FILE_DESCRIPTOR_SET, HealthCheckRequest, HealthCheckResponse};

use crate::call::{Command, server_stream, unary};
use crate::transport::Exposure;
use crate::transport::web::{Body, plain, query_value};
use crate::{Error, MessageType, Result, Routes, Schema, Sender, ServiceSpec, Shape, Spec};

pub(super) const PATH: &str = "/healthz";

static SCHEMA: Schema = Schema::__new(FILE_DESCRIPTOR_SET);
static PROCEDURES: [Spec; 2] = [
    spec("/grpc.health.v1.Health/Check", Shape::Unary),
    spec("/grpc.health.v1.Health/Watch", Shape::ServerStream),
];
static SERVICE: ServiceSpec =
    ServiceSpec::__new("grpc.health.v1.Health", &SCHEMA, &PROCEDURES, Command::new(&[], ""));

const fn spec(name: &'static str, shape: Shape) -> Spec {
    let request = MessageType::__new::<HealthCheckRequest>("grpc.health.v1.HealthCheckRequest", &SCHEMA);
    let response = MessageType::__new::<HealthCheckResponse>("grpc.health.v1.HealthCheckResponse", &SCHEMA);
    Spec::__new(name, shape, request, response).__connect()
}

/// What a server tells health checks. Clones share it.
///
/// Everything is serving until the application says otherwise, or the server drains. Checks pass
/// through no interceptor, so they need no credentials.
///
/// ```
/// use procframe::server::{Health, Server};
///
/// let health = Health::new();
/// health.set_serving(false); // until the cache is warm
/// let server = Server::new().health(health.clone());
/// ```
#[derive(Clone, Debug, Default)]
pub struct Health(watch::Sender<State>);

#[derive(Debug, Default)]
struct State {
    down: bool,
    /// Apart from `down`, so that a readiness check does not undo `set_serving`.
    unready: bool,
    draining: bool,
    exposed: HashSet<&'static str>,
    named: HashMap<String, bool>,
}

impl State {
    fn status(&self, service: &str) -> ServingStatus {
        let known = (service.is_empty() || self.exposed.contains(service)).then_some(true);
        match self.named.get(service).copied().or(known) {
            None => ServingStatus::ServiceUnknown,
            Some(true) if !self.down && !self.unready && !self.draining => ServingStatus::Serving,
            Some(_) => ServingStatus::NotServing,
        }
    }
}

impl Health {
    /// Everything is serving.
    pub fn new() -> Self {
        Self::default()
    }

    /// Says whether the server as a whole is serving. While it is not, none of its services is.
    pub fn set_serving(&self, serving: bool) {
        self.0.send_modify(|state| state.down = !serving);
    }

    /// Says whether one service is serving: `pkg.Service`, or any name that your probes ask for.
    pub fn set_service(&self, name: &str, serving: bool) {
        self.0.send_modify(|state| state.named.extend([(name.to_owned(), serving)]));
    }

    #[cfg(feature = "cli")]
    pub(crate) fn set_ready(&self, ready: bool) {
        self.0.send_modify(|state| state.unready = !ready);
    }

    pub(super) fn drain(&self) {
        self.0.send_modify(|state| state.draining = true);
    }

    pub(super) fn respond(&self, request: &Request<Body>) -> Response<Body> {
        if !matches!(*request.method(), Method::GET | Method::HEAD) {
            let mut response = plain(StatusCode::METHOD_NOT_ALLOWED, "use GET");
            response.headers_mut().insert(http::header::ALLOW, http::HeaderValue::from_static("GET, HEAD"));
            return response;
        }
        let service = query_value(request.uri(), "service").unwrap_or_default();
        let status = self.0.borrow().status(&String::from_utf8_lossy(&service));
        let code = match status {
            ServingStatus::Serving => StatusCode::OK,
            ServingStatus::ServiceUnknown => StatusCode::NOT_FOUND,
            _ => StatusCode::SERVICE_UNAVAILABLE,
        };
        plain(code, status.as_str_name())
    }

    async fn check(&self, request: HealthCheckRequest) -> Result<HealthCheckResponse> {
        match self.0.borrow().status(&request.service) {
            ServingStatus::ServiceUnknown => {
                Err(Error::not_found(format!("unknown service {:?}", request.service)))
            }
            status => Ok(HealthCheckResponse { status: status.into() }),
        }
    }

    async fn watch(&self, request: HealthCheckRequest, out: Sender<HealthCheckResponse>) -> Result<()> {
        let (mut changes, mut told) = (self.0.subscribe(), None);
        loop {
            let (status, draining) = {
                let state = changes.borrow_and_update();
                (state.status(&request.service), state.draining)
            };
            if told.replace(status) != Some(status) {
                out.send(HealthCheckResponse { status: status.into() }).await?;
            }
            // A watch never ends by itself, and would use up the whole grace period.
            if draining {
                return Err(Error::unavailable("the server is shutting down"));
            }
            changes.changed().await?;
        }
    }
}

/// Adds the health service, if its name `is_free`.
pub(super) fn add(routes: Routes, health: &Health, is_free: impl Fn(&ServiceSpec) -> bool) -> Routes {
    let reached = |spec: &Spec| Exposure::Connect.reaches(spec) || Exposure::Ws.reaches(spec);
    let exposed = routes.services().filter(|service| service.procedures().iter().any(reached));
    health.0.send_modify(|state| {
        state.exposed.extend(exposed.map(ServiceSpec::name));
        state.draining = false;
    });
    if !is_free(&SERVICE) {
        return routes;
    }
    let health = Arc::new(health.clone());
    let handlers = vec![
        unary(&health, |health, _, request| Box::pin(health.check(request))),
        server_stream(&health, |health, _, request, out| Box::pin(health.watch(request, out))),
    ];
    routes.with_builtin(&SERVICE, handlers, false)
}
