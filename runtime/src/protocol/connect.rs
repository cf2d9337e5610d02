//! Connect's headers, its errors, and the last message of its streams.

use std::time::Duration;

use base64::Engine as _;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use http::HeaderName;
use serde_json::{Map, Value, json};

use super::{headers, status};
use crate::{Code, Detail, Metadata, Status};
use procframe_schema::BASE64;

pub(crate) static VERSION: HeaderName = HeaderName::from_static("connect-protocol-version");
pub(crate) static TIMEOUT: HeaderName = HeaderName::from_static("connect-timeout-ms");
pub(crate) static STREAM_ENCODING: HeaderName = HeaderName::from_static("connect-content-encoding");
pub(crate) static STREAM_ACCEPT_ENCODING: HeaderName = HeaderName::from_static("connect-accept-encoding");

/// The message prefix's flag for the last message of a stream, which says how the call ended.
pub(crate) const END_STREAM: u8 = 2;

/// A unary response has no trailers, so they travel as headers with this before their names.
pub(crate) const TRAILER_PREFIX: &str = "trailer-";

/// The base64 of a message in a URL.
pub(crate) const URL_BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::URL_SAFE,
    GeneralPurposeConfig::new()
        .with_encode_padding(false)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

pub(crate) fn parse_timeout(value: &[u8]) -> Result<Duration, Status> {
    headers::digits(value, 10).map(Duration::from_millis).ok_or_else(|| {
        let value = String::from_utf8_lossy(value);
        Status::invalid_argument(format!("connect-timeout-ms {value:?} is not a number of up to 10 digits"))
    })
}

/// Rounded up, so that a call is never cut short.
pub(crate) fn format_timeout(timeout: Duration) -> String {
    timeout.as_nanos().div_ceil(1_000_000).clamp(1, 9_999_999_999).to_string()
}

pub(crate) fn write_error(failure: &Status) -> Value {
    let code = if failure.code() == Code::Conflict { "aborted" } else { failure.code().as_str() };
    let mut error = json!({ "code": code });
    if !failure.message().is_empty() {
        error["message"] = failure.message().into();
    }
    let detail =
        |detail: &Detail| json!({ "type": detail.type_name(), "value": BASE64.encode(detail.value()) });
    let details: Vec<_> = status::details(failure).iter().map(detail).collect();
    if !details.is_empty() {
        error["details"] = details.into();
    }
    error
}

/// Reads what it can of an error. `inferred` has the code and the message for one that lacks them.
pub(crate) fn read_error(error: &Value, inferred: Status) -> Status {
    let code = error["code"].as_str().and_then(|code| code.parse().ok());
    let message = error["message"].as_str().unwrap_or(if code.is_some() { "" } else { inferred.message() });
    let details = error["details"].as_array().into_iter().flatten().filter_map(|detail| {
        Some(Detail::encoded(detail["type"].as_str()?, BASE64.decode(detail["value"].as_str()?).ok()?))
    });
    status::with_details(Status::new(code.unwrap_or(inferred.code()), message), details.collect())
}

pub(crate) fn write_end(failure: Option<&Status>, trailers: &Metadata) -> Value {
    let mut end = Map::new();
    if let Some(failure) = failure {
        end.insert("error".to_owned(), write_error(failure));
    }
    let names =
        trailers.as_headers().keys().map(HeaderName::as_str).filter(|name| !headers::is_reserved(name));
    let metadata: Map<_, _> = names.map(|name| (name.to_owned(), trailers.get_all(name).collect())).collect();
    if !metadata.is_empty() {
        end.insert("metadata".to_owned(), metadata.into());
    }
    end.into()
}

/// The trailers, and how the call ended.
pub(crate) fn read_end(json: &[u8]) -> Result<(Metadata, Result<(), Status>), Status> {
    let end: Map<_, _> = serde_json::from_slice(json).map_err(|error| {
        Status::internal(format!("the stream's last message is not a JSON object: {error}"))
    })?;
    let mut trailers = Metadata::new();
    for (name, values) in end.get("metadata").and_then(Value::as_object).into_iter().flatten() {
        for value in values.as_array().into_iter().flatten().filter_map(Value::as_str) {
            trailers
                .append(name, value)
                .map_err(|bad| Status::internal(format!("bad trailers: {}", bad.message())))?;
        }
    }
    let error = end.get("error").filter(|error| !error.is_null());
    Ok((trailers, error.map_or(Ok(()), |error| Err(read_error(error, Status::unknown(""))))))
}
