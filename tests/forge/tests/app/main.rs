//! The `forge` program, from outside.

mod commands;
mod config;
mod context;
#[cfg(unix)]
mod lifecycle;
#[path = "../../../testkit/tests/cli/program.rs"]
mod program;
mod rules;
mod settings;

const PROGRAM: &str = env!("CARGO_BIN_EXE_forge");
const SNAPSHOTS: &str = "tests/app/snapshots";
