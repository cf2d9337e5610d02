//! The `tracker` program, from outside.

mod access;
mod attachments;
mod command_line;
mod contexts;
mod database;
#[cfg(unix)]
mod guide;
mod issues;
mod program;
mod serving;
mod watching;
