//! Replaces a file in one step, so that a failure leaves the old one whole.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write as _};
use std::path::{Path, PathBuf};

/// A file's new content. It is discarded unless it is committed.
pub(crate) struct Replacement {
    file: File,
    /// The temporary file and the one that it replaces. `None` for a device or a pipe, which is written directly.
    paths: Option<(PathBuf, PathBuf)>,
}

impl Replacement {
    /// Only its owner can read a `private` file. Any other keeps the permissions that it had.
    pub fn begin(path: &Path, private: bool) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|it| !it.is_file()) {
            return Ok(Self { file: OpenOptions::new().write(true).open(path)?, paths: None });
        }
        if path.as_os_str().as_encoded_bytes().last().is_none_or(|&last| std::path::is_separator(last.into()))
        {
            return Err(io::Error::other("that is not a file's name"));
        }
        // A symbolic link goes on pointing at the file.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let temporary = target.with_file_name(format!(".{:016x}.part", fastrand::u64(..)));
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        if private || existing.is_some() {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let file = options.write(true).create_new(true).open(&temporary)?;
        let this = Self { file, paths: Some((temporary, target)) };
        if let Some(existing) = existing.filter(|_| !private) {
            this.file.set_permissions(existing.permissions())?;
        }
        Ok(this)
    }

    pub fn write(&self, bytes: &[u8]) -> io::Result<()> {
        (&self.file).write_all(bytes)
    }

    pub fn commit(&self) -> io::Result<()> {
        let Some((temporary, target)) = &self.paths else { return Ok(()) };
        self.file.sync_all()?;
        fs::rename(temporary, target)
    }

    /// Removes the temporary file, if it is still there.
    pub fn discard(&self) {
        if let Some((temporary, _)) = &self.paths {
            let _ = fs::remove_file(temporary);
        }
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        self.discard();
    }
}
