//! Frees the space of files that were deleted, replaced or never finished.

use std::mem;
use std::sync::PoisonError;
use std::time::Duration;

use procframe::Result;
use procframe::app::{Shutdown, State};
use rusqlite::{OptionalExtension as _, Transaction};

use super::Store;

const INTERVAL: Duration = Duration::from_secs(1);
/// Few enough that other writes get their turn.
const CHUNKS_PER_TRANSACTION: i64 = 64;

impl Store {
    pub async fn keep_sweeping(store: State<Self>, shutdown: Shutdown) -> Result<()> {
        loop {
            tokio::select! {
                () = shutdown.draining() => return Ok(()),
                () = tokio::time::sleep(INTERVAL) => store.sweep().await,
            }
        }
    }

    /// A failure is only logged, because a later sweep finds the same files.
    pub(super) async fn sweep(&self) {
        if let Err(error) = self.try_sweep().await {
            tracing::warn!("cannot free the space of unused files: {error:#}");
        }
    }

    async fn try_sweep(&self) -> Result<()> {
        let abandoned = mem::take(&mut *self.abandoned.lock().unwrap_or_else(PoisonError::into_inner));
        for file in abandoned {
            // An upload that was cancelled during its last commit is attached, and must stay.
            let sql = "UPDATE files SET expire_time = 0 WHERE id = ? AND expire_time IS NOT NULL";
            self.writer.write(move |db| Ok(db.execute(sql, [file])?)).await?;
        }
        // Asking the reader first means that an idle sweep takes no write lock.
        while self.reader.read(expired_file).await?.is_some() {
            self.writer.write(delete_some).await?;
        }
        Ok(())
    }
}

fn expired_file(db: &Transaction<'_>) -> Result<Option<i64>> {
    let sql = "SELECT id FROM files WHERE expire_time <= unixepoch() LIMIT 1";
    Ok(db.query_row(sql, [], |row| row.get(0)).optional()?)
}

fn delete_some(db: &Transaction<'_>) -> Result<()> {
    let Some(file) = expired_file(db)? else { return Ok(()) };
    // Even if the clock is set back, an upload must not renew a file that has lost chunks.
    db.execute("UPDATE files SET expire_time = 0 WHERE id = ?", [file])?;
    let sql = "DELETE FROM chunks WHERE rowid IN (SELECT rowid FROM chunks WHERE file = ? LIMIT ?)";
    if db.execute(sql, [file, CHUNKS_PER_TRANSACTION])? == 0 {
        db.execute("DELETE FROM files WHERE id = ?", [file])?;
    }
    Ok(())
}
