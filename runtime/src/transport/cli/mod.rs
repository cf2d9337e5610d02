//! The command line: arguments and stdin are the requests, and stdout takes the responses.

mod call;
mod documents;
mod flags;
mod format;
pub(crate) mod globals;
pub(crate) mod grammar;
mod interrupt;
mod json_schema;
pub(crate) mod report;
mod request;
pub(crate) mod schema;
mod stdin;
mod stdout;
mod table;
pub(crate) mod tree;
pub(crate) mod usage;

pub(crate) use call::Prepared;
pub(crate) use format::{Format, print_json};
pub(crate) use stdout::print;

/// What `Context::transport` says of a command.
pub(crate) const NAME: &str = "cli";
