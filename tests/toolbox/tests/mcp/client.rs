//! Messages as a client writes them, and the two ways to send them.

use std::process::Command;

use http::Request;
use http::request::Builder;
use procframe::Router;
use procframe::server::Server;
use procframe::transport::mcp::Mcp;
use serde_json::{Value, json};

use crate::program::{command, feed};
use crate::support::{Answer, Served, serve_router};

pub const MODERN: &str = "2026-07-28";
pub const VERSION_KEY: &str = "io.modelcontextprotocol/protocolVersion";

pub fn legacy(id: impl Into<Value>, method: &str, params: Value) -> Value {
    json!({ "jsonrpc": "2.0", "id": id.into(), "method": method, "params": params })
}

pub fn modern(id: impl Into<Value>, method: &str, mut params: Value) -> Value {
    params["_meta"][VERSION_KEY] = MODERN.into();
    params["_meta"]["io.modelcontextprotocol/clientCapabilities"] = json!({});
    legacy(id, method, params)
}

pub fn list() -> Value {
    modern(1, "tools/list", json!({}))
}

pub fn call(id: impl Into<Value>, tool: &str, arguments: Value) -> Value {
    modern(id, "tools/call", json!({ "name": tool, "arguments": arguments }))
}

pub fn with_progress(mut call: Value) -> Value {
    call["params"]["_meta"]["progressToken"] = "p".into();
    call
}

pub fn initialize(revision: &str) -> Value {
    let client = json!({ "name": "test", "version": "1" });
    legacy(0, "initialize", json!({ "protocolVersion": revision, "capabilities": {}, "clientInfo": client }))
}

pub fn cancel(id: impl Into<Value>) -> Value {
    json!({ "jsonrpc": "2.0", "method": "notifications/cancelled", "params": { "requestId": id.into() } })
}

/// A successful call's result, which must be the same as text and as structured content.
#[track_caller]
pub fn content(response: &Value) -> &Value {
    let result = &response["result"];
    assert!(result["structuredContent"].is_object() && result.get("isError").is_none(), "{response}");
    assert_eq!(texts(result)[0].parse::<Value>().unwrap(), result["structuredContent"]);
    &result["structuredContent"]
}

/// A failed call's texts.
#[track_caller]
pub fn failure(response: &Value) -> Vec<&str> {
    let result = &response["result"];
    assert!(result["isError"] == true && result.get("structuredContent").is_none(), "{response}");
    texts(result)
}

fn texts(result: &Value) -> Vec<&str> {
    result["content"].as_array().unwrap().iter().map(|block| block["text"].as_str().unwrap()).collect()
}

#[track_caller]
pub fn names(response: &Value) -> Vec<&str> {
    let tools = response["result"]["tools"].as_array().unwrap_or_else(|| panic!("{response}"));
    tools.iter().map(|tool| tool["name"].as_str().unwrap()).collect()
}

pub fn lines(messages: &[Value]) -> String {
    messages.iter().map(|message| format!("{message}\n")).collect()
}

/// All that the program writes for this input. It must end well.
#[track_caller]
pub fn converse(command: &mut Command, input: impl AsRef<[u8]>) -> Vec<Value> {
    let ended = feed(command, input);
    assert_eq!(ended.status, Some(0), "{ended:#?}");
    ended.stdout.lines().map(|line| line.parse().unwrap_or_else(|_| panic!("not JSON: {line}"))).collect()
}

/// The only response of the program with these arguments.
#[track_caller]
pub fn ask(arguments: &str, message: Value) -> Value {
    let [response] = converse(&mut command(arguments), lines(&[message])).try_into().unwrap();
    response
}

/// A server with no app.
pub async fn mounted(mcp: Mcp, router: Router) -> Served {
    serve_router(Server::new().listen("127.0.0.1:0").mount(mcp), router).await
}

/// A POST with the headers that `message` calls for.
pub fn head(message: &Value) -> Builder {
    let request = Request::post("/mcp")
        .header("content-type", "application/json")
        .header("accept", "application/json, text/event-stream");
    let Some(revision) = message["params"]["_meta"][VERSION_KEY].as_str() else { return request };
    let request = request
        .header("mcp-protocol-version", revision)
        .header("mcp-method", message["method"].as_str().unwrap());
    message["params"]["name"]
        .as_str()
        .into_iter()
        .fold(request, |request, name| request.header("mcp-name", name))
}

pub async fn post(server: &Served, message: &Value) -> Answer {
    server.http1(head(message), message.to_string()).await
}

/// The messages of a response, whichever form it has.
pub fn messages(answer: &Answer) -> Vec<Value> {
    if answer.header("content-type") != "text/event-stream" {
        return vec![answer.json()];
    }
    let events = answer.text().split_terminator("\n\n").filter(|event| *event != ":");
    events.map(|event| event.strip_prefix("data: ").unwrap().parse().unwrap()).collect()
}
