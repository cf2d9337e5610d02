//! A status as tRPC's error shape.

use std::panic::{AssertUnwindSafe, catch_unwind};

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use http::StatusCode;
use serde_json::{Value, json};

use super::{Trpc, whole_millis};
use crate::transport::refusal::Refusal;
use crate::{Code, Status};

/// One of tRPC's codes: its name, its JSON-RPC number and its HTTP status.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct TrpcCode(&'static str, i32, u16);

pub(super) const METHOD_NOT_SUPPORTED: TrpcCode = TrpcCode("METHOD_NOT_SUPPORTED", -32005, 405);
pub(super) const PAYLOAD_TOO_LARGE: TrpcCode = TrpcCode("PAYLOAD_TOO_LARGE", -32013, 413);
pub(super) const UNSUPPORTED_MEDIA_TYPE: TrpcCode = TrpcCode("UNSUPPORTED_MEDIA_TYPE", -32015, 415);

impl From<Code> for TrpcCode {
    fn from(code: Code) -> Self {
        match code {
            Code::InvalidArgument | Code::OutOfRange => Self("BAD_REQUEST", -32600, 400),
            Code::Unauthenticated => Self("UNAUTHORIZED", -32001, 401),
            Code::PermissionDenied => Self("FORBIDDEN", -32003, 403),
            Code::NotFound => Self("NOT_FOUND", -32004, 404),
            Code::Conflict | Code::AlreadyExists => Self("CONFLICT", -32009, 409),
            Code::FailedPrecondition => Self("PRECONDITION_FAILED", -32012, 412),
            Code::ResourceExhausted => Self("TOO_MANY_REQUESTS", -32029, 429),
            Code::Canceled => Self("CLIENT_CLOSED_REQUEST", -32099, 499),
            Code::Unimplemented => Self("NOT_IMPLEMENTED", -32603, 501),
            Code::Unavailable => Self("SERVICE_UNAVAILABLE", -32603, 503),
            // Not `TIMEOUT`: browsers send a request again by themselves after a 408.
            Code::DeadlineExceeded => Self("GATEWAY_TIMEOUT", -32603, 504),
            _ => Self("INTERNAL_SERVER_ERROR", -32603, 500),
        }
    }
}

#[derive(Clone)]
pub(super) struct Failure {
    pub status: Status,
    pub code: TrpcCode,
}

impl From<Status> for Failure {
    fn from(status: Status) -> Self {
        Self { code: status.code().into(), status }
    }
}

impl Failure {
    /// For a failure that came before any call began.
    pub fn count_refusal(&self) {
        let reason = match self.code {
            METHOD_NOT_SUPPORTED => Refusal::Method,
            UNSUPPORTED_MEDIA_TYPE => Refusal::ContentType,
            _ => Refusal::of(&self.status),
        };
        reason.count("trpc");
    }

    /// What the client gets, and the HTTP status that goes with it.
    pub fn shape(&self, settings: &Trpc, path: Option<&str>) -> (StatusCode, Value) {
        let Self { status, code: TrpcCode(name, number, http) } = self;
        let violations = status.violations().iter();
        let violations = violations.map(|v| json!({ "field": v.field(), "description": v.description() }));
        let details = status.details().iter();
        let details =
            details.map(|d| json!({ "type": d.type_name(), "value": STANDARD_NO_PAD.encode(d.value()) }));
        let mut data = json!({
            "code": name,
            "httpStatus": http,
            "path": path,
            "status": status.code().as_str(),
            "retryable": status.is_retryable(),
            "retryAfterMs": status.retry_after().map(whole_millis),
            "reason": status.reason(),
            "number": status.number(),
            "violations": violations.collect::<Value>(),
            "details": details.collect::<Value>(),
        });
        if let Value::Object(data) = &mut data {
            data.retain(|_, value| !value.is_null() && *value != json!([]));
        }
        let mut shape = json!({ "message": status.message(), "code": number, "data": data });
        if let Some(format) = &settings.format_error {
            let mut formatted = shape.clone();
            // No call is around it to catch a panic, which would cut off a whole batch.
            if catch_unwind(AssertUnwindSafe(|| format(status, &mut formatted))).is_ok() {
                shape = formatted;
            }
        }
        let asked = shape["data"]["httpStatus"].as_u64().filter(|asked| (200..600).contains(asked));
        let http = StatusCode::from_u16(asked.map_or(*http, |asked| asked as u16));
        (http.unwrap_or(StatusCode::INTERNAL_SERVER_ERROR), shape)
    }
}
