//! Methods as MCP tools.

/// The transport's settings.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Mcp {}
