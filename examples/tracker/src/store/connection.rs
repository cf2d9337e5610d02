//! A SQLite connection for async code.

use std::sync::Arc;

use procframe::{Error, Result};
use rusqlite::{ErrorCode, Transaction, TransactionBehavior};
use tokio::sync::Mutex;

use super::format;

pub struct Connection(Arc<Mutex<rusqlite::Connection>>);

impl Connection {
    pub fn new(db: rusqlite::Connection) -> Self {
        Self(Arc::new(Mutex::new(db)))
    }

    /// Runs `work` on one snapshot of the database.
    pub async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Transaction<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.transact(TransactionBehavior::Deferred, work).await
    }

    /// Runs `work` with the write lock. If this succeeds, the changes are on disk.
    pub async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Transaction<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.transact(TransactionBehavior::Immediate, |db| {
            // A newer tracker may have migrated the file since it was opened.
            format::version(db)?;
            work(db)
        })
        .await
    }

    /// `work` cannot await, so no transaction ever waits for a client.
    async fn transact<T: Send + 'static>(
        &self,
        behavior: TransactionBehavior,
        work: impl FnOnce(&Transaction<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        // Callers queue here, where they hold no thread and can be cancelled.
        let mut db = self.0.clone().lock_owned().await;
        let run = move || {
            let transaction = db.transaction_with_behavior(behavior)?;
            let value = work(&transaction)?;
            transaction.commit()?;
            Ok(value)
        };
        tokio::task::spawn_blocking(run).await?.map_err(classify)
    }
}

/// Gives a code to the failures that a caller can act on.
fn classify(error: Error) -> Error {
    match error.find::<rusqlite::Error>().and_then(rusqlite::Error::sqlite_error_code) {
        Some(ErrorCode::DatabaseBusy) => Error::unavailable("another process has locked the database"),
        Some(ErrorCode::DiskFull) => Error::resource_exhausted("the database's disk is full"),
        Some(ErrorCode::ReadOnly) => Error::failed_precondition("the database is read-only"),
        _ => error,
    }
}
