//! The `testkit` program's command line, from outside.

mod config;
mod flags;
mod help;
mod input;
mod output;
#[cfg(unix)]
mod pipes;
mod program;
mod remote;
mod serve;

const PROGRAM: &str = env!("CARGO_BIN_EXE_testkit");
const SNAPSHOTS: &str = "tests/cli/snapshots";
