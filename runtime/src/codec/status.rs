//! A status as the `error` object of WebSocket frames and of the command line's JSON output.

// Which half is used depends on the features.
#![cfg_attr(not(all(feature = "ws", feature = "client")), allow(dead_code))]

use std::time::Duration;

use base64::Engine as _;
use serde_json::{Value, json};

use crate::{Code, Detail, Status};
use procframe_schema::BASE64;

/// Appends the object: `code`, `message` and `retryable`, then what else is set.
pub(crate) fn write(status: &Status, out: &mut Vec<u8>) {
    let list = |items: Vec<String>| (!items.is_empty()).then(|| format!("[{}]", items.join(",")));
    let violations = status.violations().iter().map(|violation| {
        format!(
            r#"{{"field":{},"description":{}}}"#,
            json!(violation.field()),
            json!(violation.description())
        )
    });
    let details = status.details().iter().map(|detail| {
        json!({ "type": detail.type_name(), "value": BASE64.encode(detail.value()) }).to_string()
    });
    let optional = [
        (
            "retry_after_ms",
            status.retry_after().map(|delay| delay.as_nanos().div_ceil(1_000_000).to_string()),
        ),
        ("reason", status.reason().map(|reason| json!(reason).to_string())),
        ("number", status.number().map(|number| number.to_string())),
        ("violations", list(violations.collect())),
        ("details", list(details.collect())),
    ];
    let (code, message, retryable) = (status.code(), json!(status.message()), status.is_retryable());
    out.extend(format!(r#"{{"code":"{code}","message":{message},"retryable":{retryable}"#).bytes());
    for (key, value) in optional {
        out.extend(value.map(|value| format!(r#","{key}":{value}"#)).unwrap_or_default().bytes());
    }
    out.push(b'}');
}

/// Reads what it can of the object: a malformed error object is still a failure.
pub(crate) fn read(json: &str) -> Status {
    let error: Value = serde_json::from_str(json).unwrap_or_default();
    let text = |object: &Value, key: &str| object[key].as_str().unwrap_or_default().to_owned();
    let items = |key: &str| error[key].as_array().into_iter().flatten();

    let code = text(&error, "code").parse().unwrap_or(Code::Unknown);
    let mut status = Status::new(code, text(&error, "message")).with_retryable(error["retryable"] == true);
    if let Some(millis) = error["retry_after_ms"].as_u64() {
        status = status.with_retry_after(Duration::from_millis(millis));
    }
    if let Some(reason) = error["reason"].as_str() {
        status = status.with_reason(reason);
    }
    if let Some(number) = error["number"].as_i64().and_then(|number| i32::try_from(number).ok()) {
        status = status.with_number(number);
    }
    for violation in items("violations") {
        status = status.with_violation(text(violation, "field"), text(violation, "description"));
    }
    for detail in items("details") {
        if let Ok(value) = BASE64.decode(text(detail, "value")) {
            status = status.with_detail(Detail::encoded(&text(detail, "type"), value));
        }
    }
    status
}
