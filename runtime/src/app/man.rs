//! The `man` command.

use std::path::Path;

use clap::Command;

use crate::Status;

/// Writes a page for the program and for each of its commands.
pub(super) fn write(command: Command, folder: &Path) -> Result<(), Status> {
    std::fs::create_dir_all(folder).and_then(|()| clap_mangen::generate_to(command, folder)).map_err(
        |error| Status::invalid_argument(format!("cannot write man pages to {}: {error}", folder.display())),
    )
}
