//! A whole program: a command for each method, `serve`, config and `--remote`.

mod builder;
mod builtin;
mod config;
mod factory;
mod invocation;
mod logging;
mod remote;
mod router_config;
mod run;
#[cfg(feature = "server")]
mod serve;

pub use builder::App;
pub use builtin::Builtin;
pub use factory::FromConfig;
pub use invocation::Invocation;
