//! Generates procframe's messages, handler traits and clients from `.proto` files.
//!
//! Call it from `build.rs`. It needs no `protoc`, and has procframe's options file, the well-known
//! types and the usual `google/api` annotations built in:
//!
//! ```no_run
//! fn main() -> procframe_codegen::Result<()> {
//!     procframe_codegen::compile(["proto/greeter/v1/greeter.proto"], ["proto"])
//! }
//! ```
//!
//! `procframe::include_protos!()` then includes a module for each package. [`Builder`] has the
//! options. The crate's binary, `protoc-gen-procframe-rust`, writes the same code for `protoc` and
//! `buf`.
//!
//! The feature `protoc` adds a bundled protoc, which reads editions and whatever else the default
//! parser cannot. The feature `validate` builds in the import `buf/validate/validate.proto`.

#![warn(missing_docs, missing_debug_implementations)]

mod builder;
mod editions;
mod error;
mod input;
mod load;
mod model;
mod parameter;
#[doc(hidden)]
pub mod plugin;
mod rust;
mod settings;
mod typescript;

use std::collections::BTreeMap;
use std::path::Path;

pub use builder::Builder;
pub use error::{Error, Result};
#[doc(hidden)]
pub use load::repair_request;

/// Generates code for `files` with the default options. See [`Builder::compile`].
pub fn compile(
    files: impl IntoIterator<Item = impl AsRef<Path>>,
    includes: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<()> {
    Builder::new().compile(files, includes)
}

/// The text of each generated file, by its name.
type Files = BTreeMap<String, String>;

struct Output {
    rust: Files,
    /// Named as the options say.
    typescript: Files,
}

/// What `build.rs` and the plugin share: descriptors to a checked model, and that to text.
fn generate(input: &input::Input, settings: &settings::Settings) -> Result<Output> {
    let model = model::Model::new(input, settings)?;
    error::warn(&model.warnings, settings.in_build_script);
    let rust = if settings.no_rust { Files::new() } else { rust::generate(&model)? };
    Ok(Output { rust, typescript: typescript::generate(&model)? })
}
