//! The command line: arguments and stdin are the requests, and stdout takes the responses.

mod arguments;
mod call;
pub(crate) mod command_builder;
mod documents;
mod flags;
mod format;
pub(crate) mod globals;
mod interrupt;

pub(crate) mod report;
mod request;
mod request_stream;
pub(crate) mod schema_command;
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
