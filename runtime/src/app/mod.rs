//! A whole program: a command for each method, `serve`, config and `--remote`.

#[cfg(feature = "server")]
mod background;
mod builder;
mod builtin;
mod command_line;
mod completions;
mod config;
#[cfg(feature = "console")]
mod console;
mod context;
mod context_command;
mod extension;
mod factory;
mod invocation;
#[cfg(feature = "server")]
mod json_log;
mod lifecycle;
mod logging;
#[cfg(feature = "man")]
mod man;
#[cfg(feature = "mcp")]
mod mcp;
#[cfg(feature = "opentelemetry")]
mod otlp;
mod own_command;
mod printer;
#[cfg(feature = "prometheus")]
mod prometheus;
#[cfg(feature = "health")]
mod readiness;
mod remote;
#[cfg(feature = "rest")]
mod rest;
mod router_config;
mod run;
#[cfg(feature = "server")]
mod serve;
#[cfg(feature = "server")]
mod serve_variables;
mod state;
mod testing;

#[cfg(feature = "server")]
pub use background::Shutdown;
pub use builder::App;
pub use builtin::Builtin;
pub use factory::FromConfig;
pub use invocation::Invocation;
pub use printer::Printer;
pub use state::State;
pub use testing::{TestOutput, TestRun};
