//! Contexts: servers that are stored under a name, with their tokens.

mod file;
#[cfg_attr(not(feature = "client"), allow(dead_code))]
pub(super) mod token;

pub(super) use file::{Context, Contexts, check_name};
