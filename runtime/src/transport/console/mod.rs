//! A web page on which to read the schema and make calls.
//!
//! The page calls the server as any browser does, over gRPC-Web and WebSocket. This module serves only its
//! files and a description of the API. docs/console.md is the manual.

mod description;
mod files;
mod types;

use http::header::{ALLOW, CACHE_CONTROL, CONTENT_SECURITY_POLICY, HeaderValue, LOCATION, REFERRER_POLICY};
use http::request::Parts;
use http::{Method, Request, Response, StatusCode};

use self::files::File;
use super::refusal::Refusal;
use super::web::{Body, Mount, Peer, Responding, append_metadata, http_status, json_response, plain};
use super::{Endpoint, Exposure, Outcome, Procedure};
use crate::protocol::connect::write_error;
use crate::protocol::ws::{DEFAULT_METADATA_KEYS, DEFAULT_PATH};
use crate::{Routes, SetupError};

const NAME: &str = "console";

/// With no trusted type, the browser itself refuses to turn a string into markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
                      connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
                      require-trusted-types-for 'script'; trusted-types 'none'";

/// The settings of the web console, for a [`Server`](crate::server::Server) to mount. An app needs none of
/// this: its `serve --console` mounts one that is set up already.
///
/// ```
/// use procframe::server::Server;
/// use procframe::transport::console::Console;
///
/// let server = Server::new().mount(Console::default().title("Billing"));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Console {
    path: String,
    title: String,
    websocket_path: Option<String>,
    rest_routes: bool,
    /// The keys that a WebSocket call's metadata may have.
    pub(crate) websocket_metadata: Vec<String>,
    pub(crate) program: Program,
}

/// What an app says of itself. It is empty for a server that has no command line.
#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    /// `None` if its commands cannot call a server.
    pub name: Option<String>,
    pub token_variable: Option<String>,
    pub version: Option<String>,
    pub about: Option<String>,
}

impl Default for Console {
    fn default() -> Self {
        Self {
            path: "/console".to_owned(),
            title: String::new(),
            websocket_path: Some(DEFAULT_PATH.to_owned()),
            rest_routes: false,
            websocket_metadata: DEFAULT_METADATA_KEYS.map(String::from).into(),
            program: Program::default(),
        }
    }
}

impl Console {
    /// The path to answer at. `/console` by default.
    pub fn at(mut self, path: impl Into<String>) -> Self {
        self.path = path.into();
        self
    }

    /// The name at the top of the page.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = title.into();
        self
    }

    /// Where the server has its WebSocket transport, if that is not `/ws`. `None` says that it has none.
    pub fn websocket_path(mut self, path: Option<&str>) -> Self {
        self.websocket_path = path.map(str::to_owned);
        self
    }

    /// Whether to list each method's REST routes, for a server that has mounted them. Off by default.
    pub fn rest_routes(mut self, show: bool) -> Self {
        self.rest_routes = show;
        self
    }
}

impl Mount for Console {
    fn path(&self) -> &str {
        &self.path
    }

    fn serves_pages(&self) -> bool {
        true
    }

    fn mount(self, routes: &Routes) -> Result<impl Responding, SetupError> {
        let fail = |problem: &str| SetupError::new(format!("Console: {problem}"));
        if let Some(path) = self.websocket_path.as_ref().filter(|path| !path.starts_with('/')) {
            return Err(fail(&format!("the WebSocket path {path:?} must begin with '/'")));
        }
        let description = description::describe(&self, routes).map_err(|status| fail(status.message()))?;
        Ok(Pages {
            path: self.path.trim_end_matches('/').to_owned(),
            files: files::embedded(),
            description: File::new("schema.json", "application/json", description.to_json(false)),
            access: Endpoint::new(routes, NAME, Exposure::Connect).schema_access(),
        })
    }
}

struct Pages {
    /// With no `/` at its end.
    path: String,
    files: Vec<File>,
    description: File,
    access: Procedure,
}

impl Responding for Pages {
    async fn respond(&self, request: Request<Body>, peer: &Peer) -> Response<Body> {
        let (head, _) = request.into_parts();
        let is_head = head.method == Method::HEAD;
        let mut response = self.route(head, peer).await;
        let headers = response.headers_mut();
        headers.insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
        headers.insert(REFERRER_POLICY, HeaderValue::from_static("same-origin"));
        if is_head { response.map(|_| Body::default()) } else { response }
    }
}

impl Pages {
    async fn route(&self, head: Parts, peer: &Peer) -> Response<Body> {
        if head.method != Method::GET && head.method != Method::HEAD {
            Refusal::Method.count(NAME);
            let mut response = plain(StatusCode::METHOD_NOT_ALLOWED, "the console takes GET and HEAD");
            response.headers_mut().insert(ALLOW, HeaderValue::from_static("GET, HEAD"));
            return response;
        }
        let Some(name) = head.uri.path().strip_prefix(&self.path).and_then(|rest| rest.strip_prefix('/'))
        else {
            return self.redirect();
        };
        if name == self.description.name {
            return self.describe(head, peer).await;
        }
        match self.files.iter().find(|file| file.name == name) {
            Some(file) => file.revalidated(&head.headers),
            None => plain(StatusCode::NOT_FOUND, "the console has no such file"),
        }
    }

    /// The page finds its files from an address that ends in `/`. A relative one keeps a proxy's prefix.
    fn redirect(&self) -> Response<Body> {
        let location = format!("./{}/", self.path.rsplit('/').next().unwrap_or_default());
        let mut response = plain(StatusCode::TEMPORARY_REDIRECT, &format!("the console is at {location}"));
        response.headers_mut().extend(HeaderValue::try_from(location).map(|value| (LOCATION, value)));
        response
    }

    async fn describe(&self, head: Parts, peer: &Peer) -> Response<Body> {
        let asked = head.headers.clone();
        let Outcome { result, headers, .. } = peer.call(&self.access, head).run_empty().await;
        let mut response = match result {
            Ok(()) => self.description.response(&asked),
            Err(status) => json_response(http_status(&status), write_error(&status).to_string()),
        };
        append_metadata(response.headers_mut(), &headers);
        response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
        response
    }
}
