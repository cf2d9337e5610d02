//! Loads config messages: defaults, then a file, then the environment, then flags.

mod file;
mod load;
mod setting;
mod show;

pub(crate) use load::Loaded;
pub(crate) use setting::Settings;
