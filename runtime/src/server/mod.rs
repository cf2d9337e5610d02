//! The network: gRPC, gRPC-Web, Connect and WebSocket on one port.

mod connection;
mod guard;
mod header_clock;
#[cfg(feature = "health")]
mod health;
mod listener;
mod listening;
#[cfg(feature = "reflection")]
mod reflection;
mod service;
mod settings;
mod site;
#[cfg(feature = "tls")]
mod tls;

#[cfg(feature = "health")]
pub use health::Health;
pub use listening::Listening;
pub use service::HttpService;
pub use settings::Server;
#[cfg(feature = "tls")]
pub use tls::ServerTls;
