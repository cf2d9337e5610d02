//! The mounted transport: from an HTTP request to its route, and on to a call.

use std::sync::{Arc, OnceLock};
use std::task::{Poll, ready};

use bytes::Bytes;
use futures_core::Stream;
use futures_util::FutureExt as _;
use http::header::{ACCEPT, ACCEPT_ENCODING, ALLOW, CONTENT_ENCODING, CONTENT_TYPE};
use http::request::Parts;
use http::{HeaderMap, HeaderName, HeaderValue, Request, Response, StatusCode};
use http_body::Body as _;

use super::model::{Model, Route};
use super::request::{BodyFormat, RequestReader};
use super::response::{self, Coding, Encoded, ResponseFormat};
use super::stream::{self, Framing};
use super::tree::{Found, Tree};
use super::{error, openapi, url};
use crate::codec::Json;
use crate::protocol::compression::{ACCEPTED, Compression};
use crate::protocol::reader::{BodyCollector, request_body_error};
use crate::protocol::{grpc, headers};
use crate::schema::http_rule::{Segment, Template};
use crate::support::quoted;
use crate::transport::refusal::Refusal;
use crate::transport::web::{self, Answer, Body, Peer, Responding, at_once};
use crate::transport::{Call, Endpoint, Exposure, Procedure};
use crate::{Message, Routes, ServiceSpec, SetupError, Status};

const NAME: &str = "rest";
const DOCUMENT_PATH: &str = "/openapi.json";

static METHOD_OVERRIDE: HeaderName = HeaderName::from_static("x-http-method-override");

pub(super) struct RestService {
    tree: Tree<Target>,
    max_url_bytes: usize,
    compress: bool,
}

enum Target {
    Method(Method),
    Document(Document),
}

/// A method, as one of its bindings calls it.
struct Method {
    procedure: Procedure,
    reader: Arc<RequestReader>,
    format: ResponseFormat,
}

struct Document {
    access: Procedure,
    services: Vec<&'static ServiceSpec>,
    info: openapi::Info,
    /// Made on the first request, so that a large schema does not slow every start.
    json: OnceLock<Result<Vec<u8>, Status>>,
}

impl RestService {
    /// With `info`, it serves the OpenAPI document too.
    pub fn new(routes: &Routes, info: Option<openapi::Info>) -> Result<Self, SetupError> {
        let (endpoint, services) =
            (Endpoint::new(routes, NAME, Exposure::Connect), Vec::from_iter(routes.services()));
        let (model, codec) = (Model::new(&services)?, endpoint.json(Json::new().ignore_unknown(true)));
        let mut tree = Tree::new();
        for route in &model.routes {
            let Some(procedure) = endpoint.procedure(route.spec.name()).cloned() else { continue };
            let unusable =
                |status: Status| SetupError::new(format!("{}: {}", route.describe(), status.message()));
            let reader = Arc::new(RequestReader::new(route, codec).map_err(unusable)?);
            let method = Method { procedure, reader, format: ResponseFormat::new(route).map_err(unusable)? };
            tree.insert(&route.rule.binding.verb, &route.rule.template, Target::Method(method));
        }
        // Last, so that a binding of this path wins.
        if let Some(info) = info {
            let document =
                Document { access: endpoint.schema_access(), services, info, json: OnceLock::new() };
            let template = Template::parse(DOCUMENT_PATH).map_err(SetupError::new)?;
            tree.insert("GET", &template, Target::Document(document));
        }
        let hidden = model.routes.iter().filter_map(|route| hidden(route, &tree));
        for warning in model.warnings.iter().cloned().chain(hidden) {
            tracing::warn!(target: "procframe::server", "{warning}");
        }
        Ok(Self {
            tree,
            max_url_bytes: endpoint.limits().max_metadata_bytes(),
            compress: routes.compresses(),
        })
    }

    fn coding(&self, headers: &HeaderMap) -> Coding {
        if !self.compress {
            return Coding::Never;
        }
        let accepted = Some(headers::text(headers, &ACCEPT_ENCODING)).filter(|accepted| !accepted.is_empty());
        Coding::Negotiated(accepted.and_then(Compression::first_of))
    }

    fn document<'a>(&self, document: &'a Document, head: Parts, peer: &Peer) -> Answer<'a> {
        let coding = self.coding(&head.headers);
        Box::pin(peer.call(&document.access, head).run_empty().map(move |outcome| {
            response::finished(outcome, document.access.spec().schema(), |()| {
                let json = document.json.get_or_init(|| {
                    let made = openapi::document(&document.services, &document.info);
                    made.map(|json| json.to_json(true)).map_err(|error| Status::internal(error.to_string()))
                });
                let encoded = json.clone().and_then(|json| Encoded::json(json, coding));
                encoded.map_or_else(|status| error::response(&status, None), Encoded::into_response)
            })
        }))
    }
}

/// Says so if another method gets a route's long paths, however they end: `**/{id}` does that to `**`.
fn hidden(route: &Route, tree: &Tree<Target>) -> Option<String> {
    let template = &route.rule.template;
    if !template.segments.contains(&Segment::Many) {
        return None;
    }
    // No literal has a space, and no template has this many segments.
    let segments = template.segments.iter().map(|segment| match segment {
        Segment::Literal(text) => format!("/{text}"),
        Segment::One => "/ ".to_owned(),
        Segment::Many => "/ ".repeat(64),
    });
    let path: String = segments.chain(template.verb.iter().map(|verb| format!(":{verb}"))).collect();
    let Found::Route(Target::Method(winner)) = tree.find(&route.rule.binding.verb, &path) else {
        return None;
    };
    let winner = winner.procedure.spec();
    (winner.name() != route.spec.name()).then(|| {
        format!(
            "{} is hidden by a more specific binding of {}.{}: change one of the paths",
            route.describe(),
            winner.service(),
            winner.method()
        )
    })
}

impl RestService {
    /// Not an `async fn`, which would keep a copy of the request.
    fn answer(&self, request: Request<Body>, peer: &Peer) -> Answer<'_> {
        let (mut head, body) = request.into_parts();
        if head.uri.path_and_query().is_some_and(|url| url.as_str().len() > self.max_url_bytes) {
            return at_once(too_long(self.max_url_bytes));
        }
        // Google's Java clients cannot send PATCH.
        if head.method == http::Method::POST && headers::text(&head.headers, &METHOD_OVERRIDE) == "PATCH" {
            head.method = http::Method::PATCH;
        }
        let method = match self.tree.find(head.method.as_str(), head.uri.path()) {
            Found::Route(Target::Method(method)) => method,
            Found::Route(Target::Document(document)) => return self.document(document, head, peer),
            Found::OtherMethods(allowed) => return at_once(wrong_method(&head, &allowed.join(", "))),
            Found::Nothing => return at_once(unknown(&head)),
        };
        let (spec, mut codec) = (method.procedure.spec(), method.reader.codec);
        if matches!(method.reader.body, BodyFormat::Json) && !is_empty(&body) && !web::is_json(&head.headers)
        {
            return at_once(wrong_content_type(&head));
        }
        if head.uri.query().is_some_and(url::asks_for_enum_numbers) {
            codec = codec.with_json(|json| json.enum_numbers(true));
        }
        let timeout = head.headers.get(&grpc::TIMEOUT).map(|value| grpc::parse_timeout(value.as_bytes()));
        let (timeout, requests) = match (timeout.transpose(), requests(&method.reader, &mut head, body)) {
            (Ok(timeout), Ok(requests)) => (timeout, requests),
            (Err(status), _) => {
                return at_once(refused(Refusal::BadRequest, StatusCode::BAD_REQUEST, &status));
            }
            (_, Err(status)) => return at_once(unknown_encoding(&status)),
        };
        let coding = self.coding(&head.headers);
        let framing = spec
            .shape()
            .streams_responses()
            .then(|| Framing::accepted(headers::text(&head.headers, &ACCEPT)));
        let call = timeout.into_iter().fold(peer.call(&method.procedure, head), Call::timeout);
        match framing {
            Some(framing) => Box::pin(stream::respond(call, requests, method.format, codec, framing)),
            None => Box::pin(
                response::reply(call, requests, method.format, codec, coding)
                    .map(|outcome| response::finished(outcome, spec.schema(), Encoded::into_response)),
            ),
        }
    }
}

impl Responding for RestService {
    fn respond(&self, request: Request<Body>, peer: &Peer) -> impl Future<Output = Response<Body>> + Send {
        self.answer(request, peer)
    }

    fn refuse(&self, _: &Parts, status: &Status) -> Response<Body> {
        error::response(status, None)
    }

    fn has_path(&self, path: &str) -> bool {
        !matches!(self.tree.find("", path), Found::Nothing)
    }
}

fn is_empty(body: &Body) -> bool {
    body.is_end_stream() || body.size_hint().exact() == Some(0)
}

/// The one request, which is read only when the chain asks, so that an interceptor can refuse it first.
/// Fails if the body's encoding is unknown.
fn requests(
    reader: &Arc<RequestReader>,
    head: &mut Parts,
    body: Body,
) -> Result<impl Stream<Item = Result<Message, Status>> + Send + Unpin + use<>, Status> {
    let mut body = Some(body).filter(|body| !matches!(reader.body, BodyFormat::None) && !is_empty(body));
    let compression = match body {
        Some(_) => Compression::named(headers::text(&head.headers, &CONTENT_ENCODING))?,
        None => None,
    };
    let content_type = match reader.body {
        BodyFormat::Raw(_) => head.headers.get(CONTENT_TYPE).cloned(),
        _ => None,
    };
    let (reader, uri, mut whole) =
        (reader.clone(), std::mem::take(&mut head.uri), Some(BodyCollector::default()));
    Ok(futures_util::stream::poll_fn(move |cx| {
        let (Some(reading), limits) = (&mut whole, reader.codec.limits()) else { return Poll::Ready(None) };
        let read = match &mut body {
            Some(body) => ready!(reading.poll_read(body, limits, request_body_error, cx)),
            None => Ok(Bytes::new()),
        };
        whole = None;
        Poll::Ready(Some(read.and_then(|data| match compression {
            Some(compression) => {
                reader.read(&uri, &compression.decompress(&data, limits)?, content_type.as_ref())
            }
            None => reader.read(&uri, &data, content_type.as_ref()),
        })))
    }))
}

#[cold]
fn refused(why: Refusal, http: StatusCode, status: &Status) -> Response<Body> {
    why.count(NAME);
    error::refusal(http, status)
}

fn too_long(limit: usize) -> Response<Body> {
    let message =
        format!("the path and the query are longer than the limit of {limit} bytes (max_metadata_bytes)");
    refused(Refusal::BadRequest, StatusCode::URI_TOO_LONG, &Status::invalid_argument(message))
}

fn unknown(head: &Parts) -> Response<Body> {
    let status = Status::not_found(format!("no route has the path {}", quoted(head.uri.path())));
    refused(Refusal::UnknownProcedure, StatusCode::NOT_FOUND, &status)
}

fn wrong_method(head: &Parts, allowed: &str) -> Response<Body> {
    let message = format!("{} takes {allowed}, not {}", quoted(head.uri.path()), head.method);
    let mut response =
        refused(Refusal::Method, StatusCode::METHOD_NOT_ALLOWED, &Status::unimplemented(message));
    response.headers_mut().extend(HeaderValue::try_from(allowed).ok().map(|allowed| (ALLOW, allowed)));
    response
}

fn wrong_content_type(head: &Parts) -> Response<Body> {
    let sent = quoted(headers::media_type(&head.headers));
    let status =
        Status::invalid_argument(format!("the header content-type must be application/json, not {sent}"));
    refused(Refusal::ContentType, StatusCode::UNSUPPORTED_MEDIA_TYPE, &status)
}

fn unknown_encoding(status: &Status) -> Response<Body> {
    let mut response = refused(Refusal::BadRequest, StatusCode::UNSUPPORTED_MEDIA_TYPE, status);
    response.headers_mut().insert(ACCEPT_ENCODING, HeaderValue::from_static(ACCEPTED));
    response
}
