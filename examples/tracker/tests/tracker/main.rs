//! The `tracker` program, from outside.

mod access;
mod attachments;
mod database;
mod issues;
mod program;
mod serving;
mod watching;
