//! Which part of the server answers a request.

use std::cmp::Reverse;
use std::future::poll_fn;
use std::sync::Arc;

use bytes::Bytes;
use http::request::Parts;
use http::{Method, Request, Response, StatusCode, Version};

use super::Server;
use super::origin_policy::{OriginDecision, OriginPolicy};
use crate::call::BoxError;
use crate::call::memory::Budget;
use crate::transport::grpc_connect::{self as rpc, ContentType, Protocols};
use crate::transport::refusal::{Refusal, UNKNOWN_TRANSPORT};
use crate::transport::web::{Answer, Body, Mount, Peer, Responding, at_once, plain};
use crate::transport::{Exposure, Procedure};
use crate::{Routes, ServiceSpec, SetupError, Status};

pub(super) struct Dispatcher {
    protocols: Protocols,
    origin_policy: OriginPolicy,
    /// The longest path first.
    mount_points: Vec<MountPoint>,
    pub budget: Arc<Budget>,
    #[cfg(feature = "health")]
    pub health: super::Health,
}

/// A mounted transport or a tower service, at its path.
pub(super) struct MountPoint {
    /// In a dispatcher it has no `/` at its end, so that the root is `""`.
    path: String,
    responding: Arc<dyn AnyResponding>,
    /// It may serve pages, which other sites may link to.
    pages: bool,
    /// It has only some of the paths below its own.
    shares_path: bool,
}

impl Dispatcher {
    pub fn new(server: Server, routes: &Routes, check_host: bool) -> Result<Self, SetupError> {
        // A small receive limit must not let a few backed-up streams fill the budget.
        let default_budget = routes.limits().max_receive_bytes().saturating_mul(256).max(16 << 20);
        if server.memory_budget == Some(0) {
            return Err(SetupError::new("the memory budget must be at least 1 byte"));
        }
        let budget = Budget::new(server.memory_budget.unwrap_or(default_budget));
        let routes = &routes.clone().with_budget(&budget).with_compression(server.compress);

        let mut mount_points = Vec::new();
        #[cfg(feature = "ws")]
        if let Some(websocket) = server.websocket {
            let websocket = Box::new(websocket.or_keep_alive(server.connections.keep_alive));
            mount_points.extend(MountPoint::mounted(websocket, routes)?);
        }
        report_exposure(routes, !mount_points.is_empty())?;
        let has_rest = server.mounts.iter().any(|mount| mount.is_rest());
        for mount in server.mounts {
            mount_points.extend(MountPoint::mounted(mount, routes)?);
        }
        mount_points.extend(server.routes);
        for mount_point in &mut mount_points {
            if !mount_point.path.starts_with('/') {
                return Err(SetupError::new(format!("the path {:?} must begin with '/'", mount_point.path)));
            }
            mount_point.path.truncate(mount_point.path.trim_end_matches('/').len());
        }
        mount_points.sort_by(|a, b| a.rank().cmp(&b.rank()));
        if let Some([twice, _]) = mount_points.windows(2).find(|pair| pair[0].rank() == pair[1].rank()) {
            return Err(SetupError::new(format!(
                "two things are mounted at {}/: give one another path",
                twice.path
            )));
        }

        if has_rest {
            let paths = mount_points.iter().map(|mount_point| &*mount_point.path);
            super::bindings::warn_if_covered(routes, &Vec::from_iter(paths.filter(|path| !path.is_empty())));
        }

        // The application's own health or reflection service, in the router or in a route, wins.
        #[cfg(any(feature = "health", feature = "reflection"))]
        let is_free = |spec: &ServiceSpec| {
            routes.services().all(|service| service.name() != spec.name())
                && mount_points
                    .iter()
                    .all(|mount_point| mount_point.path.strip_prefix('/') != Some(spec.name()))
        };
        let served = routes.clone();
        #[cfg(feature = "health")]
        let served = super::health::add(served, &server.health, is_free);
        #[cfg(feature = "reflection")]
        let served = if server.reflection { super::reflection::add(served, is_free) } else { served };

        Ok(Self {
            protocols: Protocols::new(&served.with_budget(&budget), server.compress),
            budget,
            origin_policy: OriginPolicy::new(&server.origins, &server.hosts, check_host)?,
            mount_points,
            #[cfg(feature = "health")]
            health: server.health,
        })
    }

    fn mount_point(&self, path: &str, content_type: Option<ContentType>) -> Option<&MountPoint> {
        let mut holders = self.mount_points.iter().filter(|mount_point| mount_point.holds(path));
        let first = holders.next()?;
        if !first.shares_path {
            return Some(first);
        }
        // With nothing else to try, it says in its own format that a path is unknown. An RPC client gets that
        // answer in its protocol.
        let next = holders.next();
        let is_rpc = is_procedure_path(path, content_type.is_some());
        let passes = content_type.is_some_and(ContentType::is_grpc)
            || ((is_rpc || next.is_some()) && !first.responding.has_path(path));
        if passes { next } else { Some(first) }
    }

    pub fn respond<'a>(&'a self, mut request: Request<Body>, peer: &'a Peer) -> Answer<'a> {
        let (path, content_type) = (request.uri().path(), ContentType::of(request.headers()));
        let procedure = self.protocols.procedure(path, content_type);
        let mount_point = if procedure.is_none() { self.mount_point(path, content_type) } else { None };

        // No browser sends gRPC: it has no HTTP/2 without TLS, and the content type needs a preflight.
        let is_grpc = (request.version(), request.method()) == (Version::HTTP_2, &Method::POST)
            && content_type.is_some_and(ContentType::is_grpc);
        let decision = if is_grpc {
            OriginDecision::Pass(None)
        } else {
            self.origin_policy.check(&request, mount_point.is_some_and(|mount_point| mount_point.pages))
        };
        let origin = match decision {
            OriginDecision::Pass(origin) => origin,
            OriginDecision::Preflight(response) => return at_once(*response),
            OriginDecision::Refuse(status) => {
                Refusal::Origin.count(UNKNOWN_TRANSPORT);
                let head = request.into_parts().0;
                return at_once(mount_point.map_or_else(
                    || rpc::error_response(&status),
                    |mount_point| mount_point.responding.refuse(&head, &status),
                ));
            }
        };

        let target = Target { procedure, mount_point, content_type };
        if is_grpc || !self.origin_policy.allows_other_sites() {
            return self.pass_on(target, request, peer);
        }
        Box::pin(async move {
            let anonymous = OriginPolicy::withhold_credentials(origin.as_ref(), &mut request, peer);
            let mut response = self.pass_on(target, request, anonymous.as_ref().unwrap_or(peer)).await;
            self.origin_policy.finish(origin, response.headers_mut());
            response
        })
    }

    #[inline(always)]
    fn pass_on<'a>(&'a self, target: Target<'a>, request: Request<Body>, peer: &'a Peer) -> Answer<'a> {
        let Target { procedure, mount_point, content_type } = target;
        let path = request.uri().path();
        match (procedure, mount_point) {
            (Some(procedure), _) => self.protocols.respond(procedure, content_type, request, peer),
            #[cfg(feature = "health")]
            _ if path == super::health::PATH
                && mount_point.is_none_or(|mount_point| mount_point.path != path) =>
            {
                at_once(self.health.respond(&request))
            }
            (None, Some(mount_point)) => mount_point.responding.respond(request, peer),
            (None, None) => at_once(rpc::unknown(path, content_type)),
        }
    }
}

/// What a request's path and content type lead to.
struct Target<'a> {
    procedure: Option<&'a Procedure>,
    mount_point: Option<&'a MountPoint>,
    content_type: Option<ContentType>,
}

impl MountPoint {
    fn mounted(mount: Box<dyn AnyMount>, routes: &Routes) -> Result<Vec<Self>, SetupError> {
        let (paths, pages, shares_path) = (mount.paths(), mount.serves_pages(), mount.shares_path());
        let responding = Arc::<dyn AnyResponding>::from(mount.mount_boxed(routes)?);
        Ok(paths
            .into_iter()
            .map(|path| Self { path, responding: responding.clone(), pages, shares_path })
            .collect())
    }

    pub fn tower<S: Send + Sync + 'static>(path: &str, service: S) -> Self
    where
        Tower<S>: Responding,
    {
        Self { path: path.to_owned(), responding: Arc::new(Tower(service)), pages: true, shares_path: false }
    }

    /// The order in which mount points are tried.
    fn rank(&self) -> impl Ord {
        (Reverse(self.path.len()), &self.path, !self.shares_path)
    }

    fn holds(&self, path: &str) -> bool {
        path.strip_prefix(&self.path).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }
}

/// Whether the path is like `/package.Service/Method`, and not like `/v1.2/books` or `/Books/7`.
fn is_procedure_path(path: &str, has_rpc_content_type: bool) -> bool {
    let Some((service, method)) = path.get(1..).and_then(|path| path.split_once('/')) else { return false };
    let is_named = match service.rsplit_once('.') {
        Some((_, name)) => name.starts_with(char::is_alphabetic),
        None => has_rpc_content_type && service.starts_with(char::is_uppercase),
    };
    is_named && !method.contains('/')
}

/// Logs what the network reaches, and fails if that is nothing.
fn report_exposure(routes: &Routes, websocket: bool) -> Result<(), SetupError> {
    let mut any = false;
    for spec in routes.services().flat_map(ServiceSpec::procedures) {
        let over = match (Exposure::Connect.reaches(spec), Exposure::Ws.reaches(spec) && websocket) {
            (true, true) => "http,ws",
            (true, false) => "http",
            (false, true) => "ws",
            (false, false) => continue,
        };
        tracing::info!(target: "procframe::server", procedure = spec.name(), over, "exposed");
        any = true;
    }
    if any {
        return Ok(());
    }
    Err(SetupError::new(
        "no procedure is exposed to the network. Give a method `option (procframe.options.v1.proc) = \
         { connect: { enabled: true } ws: { enabled: true } };`, or generate with the option `expose=all` \
         (in build.rs, `.expose(\"all\")`)",
    ))
}

pub(super) trait AnyMount: Send {
    fn paths(&self) -> Vec<String>;
    fn serves_pages(&self) -> bool;
    fn shares_path(&self) -> bool;
    fn is_rest(&self) -> bool;
    fn mount_boxed(self: Box<Self>, routes: &Routes) -> Result<Box<dyn AnyResponding>, SetupError>;
}

impl<M: Mount> AnyMount for M {
    fn paths(&self) -> Vec<String> {
        [self.path().to_owned()].into_iter().chain(self.other_paths()).collect()
    }

    fn serves_pages(&self) -> bool {
        Mount::serves_pages(self)
    }

    fn shares_path(&self) -> bool {
        Mount::shares_path(self)
    }

    fn is_rest(&self) -> bool {
        #[cfg(feature = "rest")]
        return (self as &dyn std::any::Any).is::<crate::transport::rest::Rest>();
        #[cfg(not(feature = "rest"))]
        false
    }

    fn mount_boxed(self: Box<Self>, routes: &Routes) -> Result<Box<dyn AnyResponding>, SetupError> {
        Ok(Box::new(self.mount(routes)?))
    }
}

pub(super) trait AnyResponding: Send + Sync {
    fn respond<'a>(&'a self, request: Request<Body>, peer: &'a Peer) -> Answer<'a>;
    fn refuse(&self, request: &Parts, status: &Status) -> Response<Body>;
    fn has_path(&self, path: &str) -> bool;
}

impl<R: Responding> AnyResponding for R {
    fn respond<'a>(&'a self, request: Request<Body>, peer: &'a Peer) -> Answer<'a> {
        Box::pin(Responding::respond(self, request, peer))
    }

    fn refuse(&self, request: &Parts, status: &Status) -> Response<Body> {
        Responding::refuse(self, request, status)
    }

    fn has_path(&self, path: &str) -> bool {
        Responding::has_path(self, path)
    }
}

pub(super) struct Tower<S>(S);

impl<S, B> Responding for Tower<S>
where
    S: tower_service::Service<Request<Body>, Response = Response<B>> + Clone + Send + Sync + 'static,
    S::Future: Send,
    S::Error: Into<BoxError>,
    B: http_body::Body<Data = Bytes> + Send + 'static,
    B::Error: Into<BoxError>,
{
    async fn respond(&self, mut request: Request<Body>, peer: &Peer) -> Response<Body> {
        request.extensions_mut().insert(peer.connection().clone());
        let mut service = self.0.clone();
        let ready = poll_fn(|cx| service.poll_ready(cx).map_err(Into::<BoxError>::into)).await;
        let answered = match ready {
            Ok(()) => service.call(request).await.map_err(Into::into),
            Err(error) => Err(error),
        };
        answered.map(|response| response.map(Body::new)).unwrap_or_else(|error| {
            tracing::error!(target: "procframe::error", error = error.to_string(), "a route's service failed");
            plain(StatusCode::INTERNAL_SERVER_ERROR, "internal error")
        })
    }
}
