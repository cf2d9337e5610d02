//! The little Markdown that the build script and the tests need to read.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// A fenced code block.
pub struct Block<'a> {
    pub language: &'a str,
    pub text: &'a str,
}

impl Block<'_> {
    /// The file that the block is the whole of, which a comment on its first line names.
    pub fn file(&self) -> Option<&str> {
        let name = self.text.lines().next()?.strip_prefix("// ")?;
        (name.ends_with(".rs") || name.ends_with(".proto")).then_some(name)
    }

    /// Whether the block quotes part of a crate in examples/, which is compiled there.
    pub fn is_excerpt(&self) -> bool {
        // `examples/NAME.rs` is a file of the reader's own project.
        self.file().and_then(|file| file.strip_prefix("examples/")).is_some_and(|rest| rest.contains('/'))
    }
}

pub fn blocks(page: &str) -> impl Iterator<Item = Block<'_>> {
    let fenced = page.split("\n```").skip(1).step_by(2);
    fenced.filter_map(|block| block.split_once('\n')).map(|(language, text)| Block { language, text })
}

/// The lines outside code blocks.
pub fn prose(page: &str) -> impl Iterator<Item = &str> {
    page.split("\n```").step_by(2).flat_map(str::lines)
}

/// The Markdown files under `folder`, in order, without those that tools installed or built.
pub fn pages(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with('.') || ["node_modules", "target"].contains(&name.as_str()) {
            continue;
        }
        if entry.file_type()?.is_dir() {
            found.extend(pages(&entry.path())?);
        } else if name.ends_with(".md") {
            found.push(entry.path());
        }
    }
    found.sort();
    Ok(found)
}
