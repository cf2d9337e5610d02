//! Attachments, which are written and read a chunk at a time.
//!
//! An upload fills a file that nothing refers to, in many short transactions. The last one attaches it.

use std::mem;
use std::sync::PoisonError;

use procframe::{Error, Result};
use rusqlite::{OptionalExtension as _, Transaction};

use super::{Store, issues};
use crate::names::AttachmentName;

/// The size of a row, and of a download's messages.
const CHUNK_BYTES: usize = 256 << 10;
/// An upload gathers this much for each transaction, because a commit waits for the disk.
const BUFFER_BYTES: usize = 2 << 20;
/// An upload that stores nothing for this long is assumed to belong to a process that died.
const LEASE_SECONDS: i64 = 3600;

impl Store {
    pub async fn upload(&self, name: AttachmentName) -> Result<Upload<'_>> {
        let issue = name.issue.clone();
        let begin = move |db: &Transaction<'_>| {
            issues::load(db, &issue)?;
            db.execute("INSERT INTO files (expire_time) VALUES (unixepoch() + ?)", [LEASE_SECONDS])?;
            Ok(db.last_insert_rowid())
        };
        let file = self.writer.write(begin).await?;
        Ok(Upload { store: self, name, file, size: 0, buffer: Vec::new(), attached: false })
    }

    pub async fn download(&self, name: AttachmentName) -> Result<Download<'_>> {
        let find = move |db: &Transaction<'_>| {
            let sql = "SELECT file, size FROM attachments WHERE project = ? AND number = ? AND name = ?";
            let key = (&name.issue.project, name.issue.number, &name.file);
            let found = db.query_row(sql, key, |row| row.try_into()).optional()?;
            found.ok_or_else(|| Error::not_found(format!("{name} does not exist")))
        };
        let (file, size) = self.reader.read(find).await?;
        Ok(Download { store: self, file, size, position: 0 })
    }
}

/// A file that is arriving. If it is dropped before `finish`, the next sweep deletes its chunks.
pub struct Upload<'a> {
    store: &'a Store,
    name: AttachmentName,
    file: i64,
    /// The bytes stored so far, without `buffer`.
    size: i64,
    buffer: Vec<u8>,
    attached: bool,
}

impl Upload<'_> {
    pub async fn write(&mut self, data: Vec<u8>) -> Result<()> {
        self.buffer.extend(data);
        if self.buffer.len() >= BUFFER_BYTES {
            let (file, start, data) = (self.file, self.size, mem::take(&mut self.buffer));
            self.size = self.store.writer.write(move |db| append(db, file, start, &data)).await?;
        }
        Ok(())
    }

    /// Attaches the file, in place of any with the same name, and returns its size.
    pub async fn finish(mut self) -> Result<i64> {
        let (file, start, data) = (self.file, self.size, mem::take(&mut self.buffer));
        let AttachmentName { issue, file: name } = self.name.clone();
        let attach = move |db: &Transaction<'_>| {
            // The issue may have been deleted during the upload.
            issues::load(db, &issue)?;
            let size = append(db, file, start, &data)?;
            let sql = "DELETE FROM attachments WHERE project = ? AND number = ? AND name = ?";
            db.execute(sql, (&issue.project, issue.number, &name))?;
            let sql = "INSERT INTO attachments (project, number, name, file, size) VALUES (?, ?, ?, ?, ?)";
            db.execute(sql, (&issue.project, issue.number, &name, file, size))?;
            db.execute("UPDATE files SET expire_time = NULL WHERE id = ?", [file])?;
            Ok(size)
        };
        let size = self.store.writer.write(attach).await?;
        self.attached = true;
        Ok(size)
    }
}

impl Drop for Upload<'_> {
    fn drop(&mut self) {
        if !self.attached {
            self.store.abandoned.lock().unwrap_or_else(PoisonError::into_inner).push(self.file);
        }
    }
}

/// Renews the file's lease, stores `data` at `start`, and returns the file's new size.
fn append(db: &Transaction<'_>, file: i64, mut start: i64, data: &[u8]) -> Result<i64> {
    let sql = "UPDATE files SET expire_time = unixepoch() + ? WHERE id = ? AND expire_time > unixepoch()";
    if db.execute(sql, [LEASE_SECONDS, file])? == 0 {
        return Err(Error::conflict("the upload stalled for an hour and was discarded: send the file again"));
    }
    let mut insert = db.prepare("INSERT INTO chunks (file, start, data) VALUES (?, ?, ?)")?;
    for chunk in data.chunks(CHUNK_BYTES) {
        insert.execute((file, start, chunk))?;
        start += i64::try_from(chunk.len())?;
    }
    Ok(start)
}

/// A file that is being read. It holds no snapshot, which would make the write-ahead log grow.
pub struct Download<'a> {
    store: &'a Store,
    file: i64,
    size: i64,
    position: i64,
}

impl Download<'_> {
    /// The next chunk, or `None` after the last.
    pub async fn next(&mut self) -> Result<Option<Vec<u8>>> {
        if self.position >= self.size {
            return Ok(None);
        }
        let key = [self.file, self.position];
        let find = move |db: &Transaction<'_>| {
            let sql = "SELECT data FROM chunks WHERE file = ? AND start = ?";
            let data = db.query_row(sql, key, |row| row.get(0)).optional()?;
            data.ok_or_else(|| Error::conflict("the attachment was replaced or deleted during the download"))
        };
        let data: Vec<u8> = self.store.reader.read(find).await?;
        self.position += i64::try_from(data.len())?;
        Ok(Some(data))
    }
}
