//! The MCP transport, from outside. Other people's clients are in tests/interop/mcp.

mod authorization;
mod calls;
mod catalog;
mod client;
mod mistakes;
mod over_http;
#[path = "../../../testkit/tests/cli/program.rs"]
mod program;
mod stdio;
#[allow(dead_code)]
#[path = "../../../testkit/tests/http/support.rs"]
mod support;

const PROGRAM: &str = env!("CARGO_BIN_EXE_toolbox");
const SNAPSHOTS: &str = "tests/mcp/snapshots";
