//! Loads an application's config as its flags say.

use std::path::PathBuf;

use crate::config::{Loaded, Settings};
use crate::transport::cli::globals::Globals;
use crate::{MessageType, Status};

pub(super) fn load(messages: &[&'static MessageType], globals: Globals<'_>) -> Result<Loaded, Status> {
    let mut files = globals.all::<PathBuf>("config");
    let file = files.next();
    if files.next().is_some() {
        return Err(Status::invalid_argument("--config is given twice: settings come from one file"));
    }
    Loaded::load(Settings::new(messages, false)?, file.map(AsRef::as_ref), globals.0)
}
