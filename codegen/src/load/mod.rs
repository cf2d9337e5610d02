//! Compiles `.proto` files to descriptors.

mod built_in;
mod options;
mod parser;
#[cfg(feature = "protoc")]
mod protoc;
mod repair;
mod sources;
mod text;
mod tokens;

use std::path::PathBuf;

pub use self::built_in::OPTIONS_SOURCE;
pub use self::repair::repair_request;
use self::repair::separate_field_names;
pub(crate) use self::repair::without_name_marks;
use self::sources::Sources;
use crate::input::Input;
use crate::{Error, Result};

pub(crate) fn load(files: &[PathBuf], includes: &[PathBuf], warnings: &mut Vec<String>) -> Result<Input> {
    if files.is_empty() {
        return Err(Error::new("no .proto file was given to `compile`"));
    }
    let sources = Sources::read(files, includes, warnings)?;
    let encoded = compile(&sources)?;
    let paths = sources.files.into_iter().filter_map(|file| Some((file.name, file.path?)));
    Input::from_encoded(encoded, sources.requested, paths.collect())
}

/// Any crate of a build can turn the feature on, so protoc gets only what the default parser cannot
/// read: a schema that works without the feature gives the same code with it.
#[cfg(feature = "protoc")]
fn compile(sources: &Sources) -> Result<Vec<Vec<u8>>> {
    parser::compile(sources).or_else(|_| protoc::compile(sources))
}

#[cfg(not(feature = "protoc"))]
fn compile(sources: &Sources) -> Result<Vec<Vec<u8>>> {
    parser::compile(sources)
        .map_err(|error| Error::new(format!("{error}\nIf protoc accepts this file, {}", turn_on("protoc"))))
}

fn turn_on(feature: &str) -> String {
    format!(
        "turn on the feature `{feature}` of procframe-codegen: \
         `cargo add --build procframe-codegen --features {feature}`"
    )
}
