//! The manual's pages are well formed, and their code does what they say.

#[cfg(unix)]
mod console;
mod guides;
mod pages;
mod reference;

use std::path::Path;

fn root() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."))
}
