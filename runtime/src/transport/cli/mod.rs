//! The command line: arguments and stdin are the requests, and stdout takes the responses.

mod arguments;
mod call;
pub(crate) mod command_builder;
mod conventions;
mod documents;
mod download;
mod field_args;
mod flags;
pub(crate) mod globals;
mod help;
mod interrupt;
mod method_flags;
pub(crate) mod output;
mod pages;
mod progress;
pub(crate) mod report;
mod request;
mod request_stream;
mod responses;
pub(crate) mod schema_command;
mod settings;
pub(crate) mod stdin;
mod time;
pub(crate) mod tree;
mod upload;
pub(crate) mod usage;
mod writer;

pub(crate) use call::Prepared;
pub(crate) use output::{Format, print_json, print_listing};
pub(crate) use settings::Settings;
pub(crate) use writer::{print, print_to};

/// What `Context::transport` says of a command.
pub(crate) const NAME: &str = "cli";
