//! Which revision of the protocol a request is in.

use serde_json::json;

use super::failure::{Failure, HEADER_MISMATCH, INVALID_PARAMS, UNSUPPORTED_VERSION};
use super::json;
use super::message::{CAPABILITIES_KEY, Request, VERSION_KEY};
use crate::support::quoted;

const STATELESS: &str = "2026-07-28";
const NEWEST_WITH_HANDSHAKE: &str = "2025-11-25";
/// Also what a request over HTTP with no version header is taken to be.
pub(super) const WITH_BATCHES: &str = "2025-03-26";
pub(super) const SUPPORTED: [&str; 4] = [STATELESS, NEWEST_WITH_HANDSHAKE, "2025-06-18", WITH_BATCHES];

/// The specification's two families of revisions.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Era {
    /// Each request names its revision.
    Modern,
    /// The client began with `initialize`.
    Legacy,
}

/// `header` is the revision that HTTP's `mcp-protocol-version` names.
pub(super) fn era_of(request: &Request<'_>, header: Option<&str>) -> Result<Era, Failure> {
    let meta = &request.params.meta;
    let missing = |key, what| Failure::new(INVALID_PARAMS, format!("params._meta needs {key:?}, {what}"));
    let Some(declared) = meta.version.and_then(json::string) else {
        let looks_modern =
            meta.version.or(meta.capabilities).is_some() || request.method == "server/discover";
        return match header.filter(|_| request.method != "initialize").map(era_named).transpose()? {
            None | Some(Era::Legacy) if !looks_modern => Ok(Era::Legacy),
            _ => Err(missing(VERSION_KEY, "a string")),
        };
    };
    if let Some(header) = header.filter(|header| *header != declared) {
        return Err(mismatch("mcp-protocol-version", header, &declared));
    }
    match era_named(&declared)? {
        Era::Modern if !meta.capabilities.is_some_and(|json| json.starts_with('{')) => {
            Err(missing(CAPABILITIES_KEY, "an object"))
        }
        era => Ok(era),
    }
}

/// The revision with which to answer `initialize`.
pub(super) fn negotiate(request: &Request<'_>) -> Result<&'static str, Failure> {
    let wanted = request.params.protocol_version.and_then(json::string);
    let wanted =
        wanted.ok_or_else(|| Failure::new(INVALID_PARAMS, "params needs protocolVersion, a string"))?;
    Ok(SUPPORTED[1..].iter().copied().find(|known| *known == wanted).unwrap_or(NEWEST_WITH_HANDSHAKE))
}

pub(super) fn mismatch(header: &str, value: &str, in_body: &str) -> Failure {
    let (value, in_body) = (quoted(value), quoted(in_body));
    Failure::new(HEADER_MISMATCH, format!("the header {header} is {value}, but the body has {in_body}"))
}

fn era_named(revision: &str) -> Result<Era, Failure> {
    match revision {
        STATELESS => Ok(Era::Modern),
        _ if SUPPORTED.contains(&revision) => Ok(Era::Legacy),
        _ => {
            let message = format!("the protocol version {} is not supported", quoted(revision));
            let data = json!({ "supported": SUPPORTED, "requested": revision });
            Err(Failure::new(UNSUPPORTED_VERSION, message).with_data(data))
        }
    }
}
