//! Loads config messages: defaults, then a file, then the environment, then flags.

#[cfg(feature = "cli")]
mod env;
#[cfg(feature = "cli")]
mod file;
#[cfg(feature = "cli")]
mod load;
mod message;
#[cfg(feature = "cli")]
mod setting;
#[cfg(feature = "cli")]
mod show;

#[cfg(feature = "cli")]
pub use load::load_config;
pub use message::Config;
#[cfg(feature = "cli")]
pub(crate) use {load::Loaded, setting::Settings};
