//! The network: gRPC, gRPC-Web, Connect and WebSocket on one port.

mod authority;
mod batch;
mod bindings;
mod connection;
mod discard;
mod dispatcher;
mod header_scanner;
#[cfg(feature = "health")]
mod health;
mod http2;
mod listener;
mod listening;
mod origin_policy;
#[cfg(feature = "reflection")]
mod reflection;
mod service;
mod settings;
mod socket;
#[cfg(feature = "tls")]
mod tls;

#[cfg(feature = "health")]
pub use health::Health;
pub use listening::Listening;
#[cfg(all(feature = "cli", feature = "mcp"))]
pub(crate) use listening::Signals;
pub use service::HttpService;
pub use settings::Server;
#[cfg(feature = "tls")]
pub use tls::ServerTls;
