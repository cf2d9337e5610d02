//! MCP, over HTTP and through the program's pipes.

use std::process::Stdio;

use procframe::Status;
use serde_json::{Value, json};
use tokio::io::AsyncWriteExt;

use super::{Cell, Failure, Seen};

fn request(cell: &Cell<'_>) -> Value {
    let mut requests = Value::from_iter(cell.json_requests());
    let arguments =
        if cell.shape.streams_requests() { json!({ "requests": requests }) } else { requests[0].take() };
    let name = format!("matrix_{}", cell.shape);
    let params = json!({ "name": name, "arguments": arguments, "_meta": { "progressToken": 1 } });
    json!({ "jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params })
}

pub async fn over_http(cell: &Cell<'_>) -> Seen {
    let body = super::web_json::post_json(cell, "/mcp", request(cell)).await;
    seen(
        cell,
        body.lines().map(|line| line.trim_start_matches("data: ")).filter(|line| !matches!(*line, "" | ":")),
    )
}

pub async fn on_stdio(cell: &Cell<'_>, remote: bool) -> Seen {
    let mut command = cell.stage.program();
    command.arg("mcp").args(remote.then(|| format!("--remote=grpc://{}", cell.stage.address)));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(format!("{}\n", request(cell)).as_bytes()).await.unwrap();
    if cell.requests.iter().any(|script| script.words.iter().any(|word| word == "!hang")) {
        cell.time_to_cancel().await;
        let cancel =
            json!({ "jsonrpc": "2.0", "method": "notifications/cancelled", "params": { "requestId": 1 } });
        stdin.write_all(format!("{cancel}\n").as_bytes()).await.unwrap();
        // The notification must do this, not the end of the program.
        cell.stage.wait_for(cell.name, "dropped").await;
    }
    drop(stdin);
    let output = child.wait_with_output().await.unwrap();
    assert!(output.status.success(), "{}: {output:?}", cell.name);
    seen(cell, String::from_utf8(output.stdout).unwrap().lines())
}

fn seen<'a>(cell: &Cell<'_>, messages: impl Iterator<Item = &'a str>) -> Seen {
    let parse = |text: &Value| text.as_str().unwrap().parse::<Value>().unwrap();
    let (mut seen, mut announced) = (Seen::default(), Vec::new());
    for message in messages.map(|text| text.parse::<Value>().unwrap()) {
        let Some(result) = message.get("result") else {
            announced.push(parse(&message["params"]["message"]));
            seen.push_json(announced.last().unwrap());
            continue;
        };
        let failed = result["isError"] == true;
        let json = result["content"].get(usize::from(failed)).map(|block| parse(&block["text"]));
        if cell.shape.streams_responses() {
            assert_eq!(json.map_or(json!([]), |mut json| json["responses"].take()), json!(announced));
        } else {
            json.iter().for_each(|json| seen.push_json(json));
        }
        seen.failure = failed.then(|| failure(result["content"][0]["text"].as_str().unwrap()));
        return seen;
    }
    // A cancelled call has no response.
    Seen { failure: Some(Failure::of(&Status::canceled(""))), ..seen }
}

fn failure(text: &str) -> Failure {
    let (code, message) = text.lines().next().unwrap().split_once(": ").unwrap();
    let violations = text.lines().filter_map(|line| line.strip_prefix("- ")?.split_once(": "));
    Failure {
        code: code.parse().unwrap(),
        message: message.to_owned(),
        retryable: text.contains("\nThe same call may succeed"),
        reason: text.lines().find_map(|line| line.strip_prefix("Reason: ")).map(str::to_owned),
        violations: violations
            .map(|(field, description)| (field.to_owned(), description.to_owned()))
            .collect(),
    }
}
