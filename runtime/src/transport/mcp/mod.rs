//! Methods as tools of the Model Context Protocol, over Streamable HTTP and stdio. See docs/mcp.md.
//!
//! ```
//! use procframe::server::Server;
//! use procframe::transport::mcp::Mcp;
//!
//! let server = Server::new().mount(Mcp::default().read_only(true));
//! ```

mod arguments;
mod call;
mod catalog;
mod definition;
mod failure;
mod headers;
mod http;
mod in_flight;
mod json;
mod message;
#[cfg(feature = "cli")]
mod pipes;
mod reply;
mod resource;
mod response;
mod service;
mod settings;
#[cfg(feature = "cli")]
pub(crate) mod stdio;
mod tool;
mod version;

pub use resource::ProtectedResource;
pub use settings::Mcp;
pub use tool::Tool;

/// What [`Context::transport`](crate::Context::transport) says.
pub(crate) const NAME: &str = "mcp";
