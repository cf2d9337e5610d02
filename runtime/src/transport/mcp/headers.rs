//! The HTTP headers that repeat parts of a request, so that a proxy can route it without reading the body.

use std::borrow::Cow;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use http::{HeaderMap, HeaderName, HeaderValue};

use super::failure::{Failure, HEADER_MISMATCH};
use super::json;
use super::message::Request;
use super::version::{self, Era};

const VERSION: &str = "mcp-protocol-version";
const METHOD: &str = "mcp-method";
const NAME: &str = "mcp-name";
pub(super) const SESSION: &str = "mcp-session-id";

/// A request's `mcp-` headers.
#[derive(Default)]
pub(super) struct McpHeaders<'a> {
    pub version: Option<&'a str>,
    method: Option<&'a str>,
    name: Option<&'a str>,
    pub session: Option<&'a str>,
    /// A header that is repeated or is not text.
    malformed: Option<&'a HeaderName>,
}

impl<'a> McpHeaders<'a> {
    /// One pass over the headers is cheaper than hashing four names.
    pub fn of(headers: &'a HeaderMap) -> Self {
        let mut found = Self::default();
        for (name, value) in headers {
            let slot = match name.as_str() {
                VERSION => &mut found.version,
                METHOD => &mut found.method,
                NAME => &mut found.name,
                SESSION => &mut found.session,
                _ => continue,
            };
            if HeaderValue::to_str(value).map_or(true, |text| slot.replace(text.trim_ascii()).is_some()) {
                found.malformed = Some(name);
            }
        }
        found
    }

    /// Checks that the headers agree with the request. Older revisions may leave them out.
    pub fn check(&self, request: &Request<'_>) -> Result<Era, Failure> {
        if let Some(name) = self.malformed {
            return Err(Failure::new(
                HEADER_MISMATCH,
                format!("the header {name} must be given once, in ASCII"),
            ));
        }
        let era = version::era_of(request, self.version)?;
        let missing = |header| match era {
            Era::Modern => Err(Failure::new(HEADER_MISMATCH, format!("the header {header} is missing"))),
            Era::Legacy => Ok(()),
        };
        let compare = |header, value: Option<&str>, in_body: &str| match value {
            Some(value) if value == in_body => Ok(()),
            Some(value) => Err(version::mismatch(header, value, in_body)),
            None => missing(header),
        };
        if self.version.is_none() {
            missing(VERSION)?;
        }
        compare(METHOD, self.method, &request.method)?;
        if let Some(name) =
            request.params.name.and_then(json::string).filter(|_| request.method == "tools/call")
        {
            compare(NAME, self.name.map(decoded).as_deref(), &name)?;
        }
        Ok(era)
    }
}

/// Undoes `=?base64?...?=`. A malformed value stays as it is, and so matches no tool's name.
fn decoded(value: &str) -> Cow<'_, str> {
    let encoded = value.strip_prefix("=?base64?").and_then(|rest| rest.strip_suffix("?="));
    encoded
        .and_then(|text| String::from_utf8(STANDARD.decode(text).ok()?).ok())
        .map_or(value.into(), Cow::Owned)
}
