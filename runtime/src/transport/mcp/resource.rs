//! OAuth's protected resource metadata (RFC 9728).

use bytes::Bytes;
use http::header::WWW_AUTHENTICATE;
use http::{HeaderMap, HeaderValue, Uri};

use crate::SetupError;
use crate::support::ordered_json::OrderedJson;

const WELL_KNOWN: &str = "/.well-known/oauth-protected-resource";

/// Tells a client which authorization server issues tokens for this one.
///
/// The server publishes it below `/.well-known/oauth-protected-resource`, and points to it from each 401.
/// Checking the tokens is still up to an interceptor, such as
/// [`BearerAuth`](crate::interceptor::BearerAuth).
///
/// ```
/// use procframe::transport::mcp::{Mcp, ProtectedResource};
///
/// let resource = ProtectedResource::new("https://api.example.com/mcp", "https://login.example.com");
/// let mcp = Mcp::default().protected_resource(resource.scope("issues:read"));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ProtectedResource {
    url: String,
    issuers: Vec<String>,
    scopes: Vec<String>,
}

impl ProtectedResource {
    /// `url` is the address at which clients reach MCP, and `issuer` that of the authorization server.
    pub fn new(url: impl Into<String>, issuer: impl Into<String>) -> Self {
        Self { url: url.into(), issuers: vec![issuer.into()], scopes: Vec::new() }
    }

    /// Adds another authorization server.
    pub fn authorization_server(mut self, issuer: impl Into<String>) -> Self {
        self.issuers.push(issuer.into());
        self
    }

    /// Adds a scope for clients to ask for.
    pub fn scope(mut self, scope: impl Into<String>) -> Self {
        self.scopes.push(scope.into());
        self
    }

    /// Where the document is on this server.
    pub(super) fn path(&self) -> String {
        let url = self.url.parse::<Uri>().unwrap_or_default();
        format!("{WELL_KNOWN}{}", url.path().trim_end_matches('/'))
    }

    pub(super) fn publish(&self) -> Result<Published, SetupError> {
        self.issuers.iter().try_for_each(|issuer| origin_of(issuer).map(drop))?;
        let mut parameters = format!(r#"resource_metadata="{}{}""#, origin_of(&self.url)?, self.path());
        if let Some(scope) = self.scopes.iter().find(|scope| !is_quotable(scope)) {
            return Err(SetupError::new(format!("{scope:?} is not an OAuth scope: give one word of ASCII")));
        }
        if !self.scopes.is_empty() {
            parameters += &format!(r#", scope="{}""#, self.scopes.join(" "));
        }
        let document = OrderedJson::object()
            .with("resource", self.url.clone())
            .with("authorization_servers", OrderedJson::list(self.issuers.clone()))
            .with_any("scopes_supported", OrderedJson::list(self.scopes.clone()))
            .with("bearer_methods_supported", OrderedJson::list(["header"]));
        Ok(Published { path: self.path(), document: document.to_json(false).into(), parameters })
    }
}

pub(super) struct Published {
    pub path: String,
    pub document: Bytes,
    /// What a bearer challenge gains.
    parameters: String,
}

/// Makes sure that a 401 has a challenge, and that a bearer challenge points to the metadata.
pub(super) fn challenge(headers: &mut HeaderMap, resource: Option<&Published>) {
    let first = headers.entry(WWW_AUTHENTICATE).or_insert(HeaderValue::from_static("Bearer"));
    let (Some(Published { parameters, .. }), Ok(text)) = (resource, first.to_str()) else { return };
    let (scheme, own) = text.split_once(' ').unwrap_or((text, ""));
    if !scheme.eq_ignore_ascii_case("bearer") || own.contains("resource_metadata=") {
        return;
    }
    // A parameter may occur once, and the interceptor's own scope is the more exact.
    let added =
        if own.contains("scope=") { parameters.split(", ").next().unwrap_or_default() } else { parameters };
    let comma = if own.is_empty() { "" } else { "," };
    if let Ok(value) = HeaderValue::try_from(format!("{text}{comma} {added}")) {
        *first = value;
    }
}

fn is_quotable(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_graphic() && !matches!(byte, b'"' | b'\\'))
}

fn origin_of(url: &str) -> Result<String, SetupError> {
    let uri = url.parse::<Uri>().unwrap_or_default();
    match (uri.scheme_str(), uri.authority()) {
        (Some(scheme @ ("http" | "https")), Some(host)) if is_quotable(url) && !url.contains(['?', '#']) => {
            Ok(format!("{scheme}://{host}"))
        }
        _ => Err(SetupError::new(format!(
            "the protected resource has the address {url:?}: write one such as https://example.com/path, \
             with no query"
        ))),
    }
}
