//! Keeps the pages of other sites from calling this server through a visitor's browser, and tells the
//! browser about the sites that may (CORS).

use http::header::{self, HeaderName, HeaderValue};
use http::uri::Authority;
use http::{HeaderMap, Method, Request, Response, StatusCode, Uri};

use crate::protocol::headers::text;
use crate::support::is_loopback;
use crate::transport::web::{Body, Peer};
use crate::{Connection, SetupError, Status};

static FETCH_SITE: HeaderName = HeaderName::from_static("sec-fetch-site");
static FETCH_DEST: HeaderName = HeaderName::from_static("sec-fetch-dest");

const ANY: &str = "*";

pub(super) struct OriginPolicy {
    origins: Vec<String>,
    /// The names allowed besides loopback ones. `None` allows all.
    hosts: Option<Vec<String>>,
}

pub(super) enum OriginDecision {
    /// With the value for `access-control-allow-origin`, if the request is from an allowed site.
    Pass(Option<HeaderValue>),
    Preflight(Box<Response<Body>>),
    Refuse(Status),
}

impl OriginPolicy {
    pub fn new(origins: &[String], hosts: &[String], check_host: bool) -> Result<Self, SetupError> {
        let origins = origins.iter().map(|origin| normalize_origin(origin)).collect::<Result<_, _>>()?;
        let hosts: Vec<_> = hosts.iter().map(|host| host_name(host)).collect::<Result<_, _>>()?;
        Ok(Self {
            origins,
            hosts: Some(hosts).filter(|hosts| check_host && !hosts.iter().any(|host| host == ANY)),
        })
    }

    /// With `pages`, following a link from another site is allowed.
    pub fn check(&self, request: &Request<Body>, pages: bool) -> OriginDecision {
        let headers = request.headers();
        let host = host_of(request);
        if !self.allows_host(host) {
            let name = without_port(host);
            return refuse(
                format!("this server is on a loopback address, and {name:?} is not a name for one"),
                "host",
                name,
            );
        }

        // Most requests are not a browser's, and one pass shows that more quickly than three lookups.
        if !headers.keys().any(|name| name == header::ORIGIN || name == header::REFERER || name == FETCH_SITE)
            && !self.allows_other_sites()
        {
            return OriginDecision::Pass(None);
        }
        let origin = headers.get(header::ORIGIN);
        let named =
            origin.filter(|origin| self.origins.iter().any(|named| named.as_bytes() == origin.as_bytes()));
        let any = self.origins.iter().any(|origin| origin == ANY);
        let is_link = || {
            pages && request.method() == Method::GET && matches!(text(headers, &FETCH_DEST), "document" | "")
        };
        let cross_site = is_cross_site(headers, host) && !(origin.is_none() && is_link());
        let allowed = named.cloned().or_else(|| any.then_some(HeaderValue::from_static(ANY)));
        match allowed {
            Some(allowed)
                if request.method() == Method::OPTIONS
                    && headers.contains_key(header::ACCESS_CONTROL_REQUEST_METHOD) =>
            {
                OriginDecision::Preflight(Box::new(self.preflight(headers, allowed)))
            }
            None if cross_site => match text(headers, &header::ORIGIN) {
                "" => refuse("the request comes from a page of another site".to_owned(), "origin", "ORIGIN"),
                origin => refuse(
                    format!("the request comes from a page of another site, {origin:?}"),
                    "origin",
                    // Such as `null`, from a file or a sandboxed frame.
                    if normalize_origin(origin).is_ok() { origin } else { ANY },
                ),
            },
            allowed => OriginDecision::Pass(allowed),
        }
    }

    /// `*` allows other sites without the visitor's credentials. A browser enforces that only in a request
    /// with a preflight: not in a WebSocket handshake, a form or an image.
    ///
    /// Returns the peer to use in place of `peer`, whose TLS certificate is a credential too.
    pub fn withhold_credentials(
        allowed: Option<&HeaderValue>,
        request: &mut Request<Body>,
        peer: &Peer,
    ) -> Option<Peer> {
        if allowed? != ANY || !is_cross_site(request.headers(), host_of(request)) {
            return None;
        }
        let headers = request.headers_mut();
        headers.remove(header::COOKIE);
        // A browser adds no bearer token by itself, so that one is the page's own.
        if !text(headers, &header::AUTHORIZATION).to_ascii_lowercase().starts_with("bearer ") {
            headers.remove(header::AUTHORIZATION);
        }
        let peer = peer.without_certificates();
        if let Some(connection) = request.extensions_mut().get_mut::<Connection>() {
            connection.clone_from(peer.connection());
        }
        Some(peer)
    }

    /// Adds to a response what lets the page read it.
    pub fn finish(&self, allowed: Option<HeaderValue>, headers: &mut HeaderMap) {
        if let Some(origin) = allowed {
            // `*` would not do here for a request with cookies.
            let names = headers.keys().map(HeaderName::as_str).collect::<Vec<_>>().join(", ");
            if let (false, Ok(names)) = (names.is_empty(), HeaderValue::try_from(names)) {
                headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, names);
            }
            if origin != ANY {
                headers.insert(header::ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
            }
            headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        }
        if self.allows_other_sites() {
            headers.append(header::VARY, HeaderValue::from_static("origin"));
        }
    }

    pub fn allows_other_sites(&self) -> bool {
        !self.origins.is_empty()
    }

    fn preflight(&self, asked: &HeaderMap, origin: HeaderValue) -> Response<Body> {
        let mut response = Response::new(Body::default());
        *response.status_mut() = StatusCode::NO_CONTENT;
        let headers = response.headers_mut();
        self.finish(Some(origin), headers);
        for (question, answer) in [
            (header::ACCESS_CONTROL_REQUEST_METHOD, header::ACCESS_CONTROL_ALLOW_METHODS),
            (header::ACCESS_CONTROL_REQUEST_HEADERS, header::ACCESS_CONTROL_ALLOW_HEADERS),
        ] {
            for value in asked.get_all(&question) {
                headers.append(&answer, value.clone());
            }
            headers.append(header::VARY, question.into());
        }
        // Chromium keeps an answer for two hours at most.
        headers.insert(header::ACCESS_CONTROL_MAX_AGE, HeaderValue::from_static("7200"));
        response
    }

    fn allows_host(&self, host: &str) -> bool {
        let Some(hosts) = &self.hosts else { return true };
        let name = without_port(host).trim_end_matches('.');
        // Every browser names a host, so a request without one is not a page's.
        name.is_empty()
            || is_loopback(name)
            || name.rsplit_once('.').is_some_and(|(_, last)| last.eq_ignore_ascii_case("localhost"))
            || hosts.iter().any(|allowed| allowed.eq_ignore_ascii_case(name))
    }
}

fn refuse(why: String, what: &str, value: &str) -> OriginDecision {
    let value = if value == ANY { "'*'".to_owned() } else { value.escape_debug().to_string() };
    OriginDecision::Refuse(Status::permission_denied(format!(
        "{why}; to allow it, serve with --allow-{what} {value}"
    )))
}

fn without_port(host: &str) -> &str {
    let digits = host.bytes().rev().take_while(u8::is_ascii_digit).count();
    host[..host.len() - digits].strip_suffix(':').unwrap_or(host)
}

fn host_of(request: &Request<Body>) -> &str {
    request.uri().authority().map_or_else(|| text(request.headers(), &header::HOST), Authority::as_str)
}

/// Whether a browser says that a page of another site made the request.
fn is_cross_site(headers: &HeaderMap, host: &str) -> bool {
    // The scheme is left out, because a proxy that ends TLS changes it.
    let is_ours = |url: &str| url.split('/').nth(2).is_some_and(|theirs| theirs.eq_ignore_ascii_case(host));
    match text(headers, &FETCH_SITE) {
        "same-origin" | "none" => false,
        // A WebSocket handshake and plain HTTP come without that header, and a GET without an origin too.
        "" => [header::ORIGIN, header::REFERER]
            .iter()
            .find(|name| headers.contains_key(*name))
            .is_some_and(|name| !is_ours(text(headers, name))),
        _ => true,
    }
}

/// An origin in lower case, with no default port and no `/`.
fn normalize_origin(origin: &str) -> Result<String, SetupError> {
    if origin == ANY {
        return Ok(ANY.to_owned());
    }
    let uri = origin.to_ascii_lowercase().parse::<Uri>().unwrap_or_default();
    match (uri.scheme_str(), uri.authority(), uri.path_and_query().map_or("/", |path| path.as_str())) {
        (Some(scheme), Some(authority), "/" | "") if !authority.as_str().contains(['*', '@']) => {
            let default = matches!((scheme, authority.port_u16()), ("http", Some(80)) | ("https", Some(443)));
            Ok(format!("{scheme}://{}", if default { authority.host() } else { authority.as_str() }))
        }
        _ => Err(SetupError::new(format!(
            "{origin:?} is not an origin: write a scheme and a host, such as https://app.example.com, or * for all"
        ))),
    }
}

fn host_name(host: &str) -> Result<String, SetupError> {
    match host.parse::<Authority>() {
        Ok(authority) if host == ANY || !host.contains(['*', '@']) => {
            Ok(authority.host().trim_end_matches('.').to_owned())
        }
        _ => Err(SetupError::new(format!(
            "{host:?} is not a host: write a name, such as api.example.com, or * for all"
        ))),
    }
}
