use super::App;
use crate::transport::mcp::Mcp;

impl App {
    /// Methods as MCP tools.
    pub fn mcp(self, _: Mcp) -> Self {
        self
    }
}
