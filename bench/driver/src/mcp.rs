//! A small MCP tool call over HTTP, against the same call on Connect and the same tool on rmcp.

use std::rc::Rc;

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::program::{Program, SERVER_CORE, program};
use crate::servers::{self, Load, TEXT};
use crate::{grpc, table};

pub const OURS: Program = program("procframe", "ours-mcp", "");
pub const RMCP: Program = program("rmcp", "rmcp", "");

const REVISION: &str = "2026-07-28";
const CALLS: usize = 60_000;

/// `bench_echo`, with the headers and the `_meta` that the official clients send.
pub fn small_call() -> grpc::Load {
    let arguments = json!({ "text": TEXT, "count": 7 });
    let meta = json!({
        "io.modelcontextprotocol/protocolVersion": REVISION,
        "io.modelcontextprotocol/clientInfo": { "name": "bench", "version": "1.0.0" },
        "io.modelcontextprotocol/clientCapabilities": {},
    });
    let params = json!({ "name": "bench_echo", "arguments": arguments, "_meta": meta });
    let request = json!({ "jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params });
    let is_right = Rc::new(move |reply: &[u8]| {
        let result = &serde_json::from_slice::<Value>(reply).unwrap_or_default()["result"];
        let text = result["content"][0]["text"].as_str().and_then(|text| text.parse::<Value>().ok());
        result["structuredContent"] == arguments && text.as_ref() == Some(&arguments)
    });
    grpc::Load {
        method: "/mcp",
        json: true,
        headers: &[
            ("accept", "application/json, text/event-stream"),
            ("mcp-protocol-version", REVISION),
            ("mcp-method", "tools/call"),
            ("mcp-name", "bench_echo"),
        ],
        request: request.to_string().into(),
        is_right,
        calls: CALLS,
        connections: 4,
        in_flight: 16,
        http1: false,
    }
}

/// Fails if the call costs more than 1.5 times the one on Connect, or more than rmcp's.
pub async fn run() -> Result<()> {
    let (tool, connect) =
        (Load::Http(small_call()), Load::Http(servers::echo_json(0, servers::small(7), CALLS)?));
    let contenders =
        [(OURS, tool.clone(), SERVER_CORE), (OURS, connect, SERVER_CORE), (RMCP, tool, SERVER_CORE)];
    let all = servers::measure(&contenders).await?;
    let ratio = |index: usize| all[0].cpu.median() / all[index].cpu.median();
    table::head(&["small call", "CPU µs a call", "procframe's MCP ÷ this"]);
    for (index, label) in ["procframe, MCP", "procframe, Connect JSON", "rmcp"].into_iter().enumerate() {
        println!("| {label} | {} | {:.2} |", all[index].cpu, ratio(index));
    }
    ensure!(ratio(1) <= 1.5 && ratio(2) <= 1.0, "a tool call costs more than its limits, 1.5 and 1");
    Ok(())
}
