//! What an optional transport adds to an app.

use clap::Command;

use super::Builtin;
use super::invocation::Action;

/// A built-in command that exists once its transport is turned on.
pub(super) struct Extension {
    pub builtin: Builtin,
    /// Adds the command's description and arguments.
    pub describe: fn(Command) -> Command,
    /// Whether it takes `--remote`, `--header` and the other flags of a call.
    pub makes_calls: bool,
    pub action: Action,
}
