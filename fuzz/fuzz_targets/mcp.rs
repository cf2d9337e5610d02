//! MCP messages: the server answers in JSON-RPC, with a parse error exactly when serde_json finds one, and under
//! the request's own id.
#![no_main]

use std::sync::LazyLock;

use procframe::server::{HttpService, Server};
use procframe::transport::mcp::Mcp;
use procframe_fuzz::{post_to, routes};
use serde_json::Value;
use serde_json::value::RawValue;

static SERVICE: LazyLock<HttpService> =
    LazyLock::new(|| Server::new().mount(Mcp::default()).into_service(routes()).unwrap());

const HEADERS: [(&str, &[u8]); 5] = [
    ("mcp-protocol-version", b"2026-07-28"),
    ("mcp-method", b"tools/call"),
    ("mcp-name", b"probe_echo"),
    ("mcp-session-id", b"client"),
    ("accept", b"application/json"),
];

fn check(response: &Value) {
    assert!(response["jsonrpc"] == "2.0" && response["result"].is_object() != response["error"].is_object());
    if let Some(structured) = response["result"].get("structuredContent") {
        let text = response["result"]["content"][0]["text"].as_str().unwrap();
        assert_eq!(&text.parse::<Value>().unwrap(), structured);
    }
}

// The first byte's bits choose the headers.
libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&options, body)) = input.split_first().filter(|(_, body)| body.len() <= 2048) else { return };
    // The server repeats an id as it is, and `Value` cannot hold one this large.
    if body.windows(300).any(|bytes| bytes.iter().all(u8::is_ascii_digit)) {
        return;
    }
    let chosen = HEADERS.into_iter().enumerate().filter(|(bit, _)| options >> bit & 1 == 1);
    let headers =
        Vec::from_iter(chosen.map(|(_, header)| header).chain([("content-type", &b"application/json"[..])]));
    let (status, answer) = post_to(&SERVICE, "/mcp", &headers, body, 64).unwrap();
    let is_json = std::str::from_utf8(body).is_ok_and(|text| serde_json::from_str::<&RawValue>(text).is_ok());
    if answer.is_empty() {
        return assert!(is_json && status == 202);
    }
    let last = std::str::from_utf8(&answer).unwrap().trim_end().rsplit('\n').next().unwrap();
    let response: Value = last.trim_start_matches("data: ").parse().unwrap();
    if let Some(batch) = response.as_array() {
        return batch.iter().for_each(check);
    }
    check(&response);
    assert_eq!(response["error"]["code"] == -32700, !is_json);
    if let (Ok(request), true) = (serde_json::from_slice::<Value>(body), response["result"].is_object()) {
        assert_eq!(response["id"], request["id"]);
    }
});
