//! A `Status` as a list of `google.rpc` details, and back.

use std::time::Duration;

use prost::Message as _;
use tonic_types::pb;

use crate::{Code, Detail, Status};

/// The descriptors of `google.rpc`'s details, which a schema need not import.
#[cfg(any(feature = "rest", feature = "console"))]
pub(crate) static STANDARD_DETAILS: std::sync::LazyLock<prost_reflect::DescriptorPool> =
    std::sync::LazyLock::new(|| {
        let mut pool = prost_reflect::DescriptorPool::global();
        // Without them a detail is still sent, as bytes.
        let _ = pool.decode_file_descriptor_set(tonic_types::pb::FILE_DESCRIPTOR_SET);
        pool
    });

const RETRY_INFO: &str = "google.rpc.RetryInfo";
const ERROR_INFO: &str = "google.rpc.ErrorInfo";
const BAD_REQUEST: &str = "google.rpc.BadRequest";

/// The key in `ErrorInfo.metadata` of an application's own number.
const NUMBER: &str = "number";

/// The details to send: one for each of retrying, the reason and the violations, if they are set and
/// no detail of the status says the same already; then the status's own.
pub(crate) fn details(status: &Status) -> Vec<Detail> {
    let present = standard(&status.details().iter().fold(Status::new(status.code(), ""), apply_detail));
    let missing = standard(status).into_iter().filter(|detail| !present.contains(detail));
    missing.chain(status.details().iter().cloned()).collect()
}

/// The inverse of `details`. A standard detail that says more than a `Status` has fields for is kept.
pub(crate) fn with_details(status: Status, details: Vec<Detail>) -> Status {
    let status = details.iter().fold(status, apply_detail);
    let implied = standard(&status);
    details.into_iter().filter(|detail| !implied.contains(detail)).fold(status, Status::with_detail)
}

/// The status as an encoded `google.rpc.Status` with this `message`, if it has any detail.
pub(crate) fn encode(status: &Status, message: &str) -> Option<Vec<u8>> {
    let any = |detail: Detail| prost_types::Any {
        type_url: format!("type.googleapis.com/{}", detail.type_name()),
        value: detail.value().to_vec(),
    };
    let details: Vec<_> = details(status).into_iter().map(any).collect();
    let (code, message) = (status.code().grpc_number(), message.to_owned());
    (!details.is_empty()).then(|| pb::Status { code, message, details }.encode_to_vec())
}

/// Adds the details of an encoded `google.rpc.Status`, if it can be read.
pub(crate) fn decode(status: Status, encoded: &[u8]) -> Status {
    let details = pb::Status::decode(encoded).unwrap_or_default().details;
    with_details(status, details.into_iter().map(|any| Detail::encoded(&any.type_url, any.value)).collect())
}

/// The failure to infer from a response that is not the protocol's, such as a proxy's.
pub(crate) fn of_http(status: http::StatusCode) -> Status {
    let code = match status.as_u16() {
        400 => Code::Internal,
        401 => Code::Unauthenticated,
        403 => Code::PermissionDenied,
        404 => Code::Unimplemented,
        429 | 502..=504 => Code::Unavailable,
        _ => Code::Unknown,
    };
    Status::new(code, format!("HTTP status {status}"))
}

fn standard(status: &Status) -> Vec<Detail> {
    let mut details = Vec::new();
    if status.is_retryable() {
        let retry_delay = status.retry_after().and_then(|delay| delay.try_into().ok());
        details.push(Detail::encoded(RETRY_INFO, pb::RetryInfo { retry_delay }.encode_to_vec()));
    }
    if status.reason().is_some() || status.number().is_some() {
        let info = pb::ErrorInfo {
            reason: status.reason().unwrap_or_default().to_owned(),
            metadata: status
                .number()
                .map(|number| (NUMBER.to_owned(), number.to_string()))
                .into_iter()
                .collect(),
            ..Default::default()
        };
        details.push(Detail::encoded(ERROR_INFO, info.encode_to_vec()));
    }
    if !status.violations().is_empty() {
        let field_violations = status.violations().iter().map(|violation| pb::bad_request::FieldViolation {
            field: violation.field().to_owned(),
            description: violation.description().to_owned(),
            ..Default::default()
        });
        let request = pb::BadRequest { field_violations: field_violations.collect() };
        details.push(Detail::encoded(BAD_REQUEST, request.encode_to_vec()));
    }
    details
}

/// Sets the fields of `status` that `detail` carries.
fn apply_detail(mut status: Status, detail: &Detail) -> Status {
    match detail.type_name() {
        RETRY_INFO => {
            let Ok(info) = pb::RetryInfo::decode(detail.value()) else { return status };
            status.with_retry_after(
                info.retry_delay.and_then(|delay| Duration::try_from(delay).ok()).unwrap_or_default(),
            )
        }
        ERROR_INFO => {
            let info = pb::ErrorInfo::decode(detail.value()).unwrap_or_default();
            if let Some(number) = info.metadata.get(NUMBER).and_then(|number| number.parse().ok()) {
                status = status.with_number(number);
            }
            if info.reason.is_empty() { status } else { status.with_reason(info.reason) }
        }
        BAD_REQUEST => {
            let violations = pb::BadRequest::decode(detail.value()).unwrap_or_default().field_violations;
            violations
                .into_iter()
                .fold(status, |status, found| status.with_violation(found.field, found.description))
        }
        _ => status,
    }
}
