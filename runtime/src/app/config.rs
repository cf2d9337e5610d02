//! Loads an application's config as its flags say.

use std::path::PathBuf;

use clap::Arg;
use clap::builder::{OsStringValueParser, TypedValueParser as _};

use crate::config::{Loaded, Settings};
use crate::transport::cli::globals::{self, Globals};
use crate::{MessageType, Status};

/// `--config`. Unlike other paths it may be empty, which a script's unset variable gives, and which means no file.
pub(super) fn flag() -> Arg {
    let flag = globals::path_flag("config", "Read settings from this JSON or TOML file");
    flag.value_parser(OsStringValueParser::new().map(PathBuf::from))
}

pub(super) fn load(messages: &[&'static MessageType], globals: Globals<'_>) -> Result<Loaded, Status> {
    let mut files = globals.all::<PathBuf>("config").filter(|path| !path.as_os_str().is_empty());
    let file = files.next();
    if files.next().is_some() {
        return Err(Status::invalid_argument("--config is given twice: settings come from one file"));
    }
    Loaded::load(Settings::new(messages, false)?, file.map(AsRef::as_ref), Some(globals.0))
}
