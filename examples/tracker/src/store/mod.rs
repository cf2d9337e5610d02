//! The database. Any number of processes can use one file.

mod attachments;
mod connection;
mod events;
mod format;
mod issues;
mod sweep;

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use procframe::app::State;
use procframe::{Error, Result};
use tokio::sync::watch;

use crate::tracker::v1::Config;
use connection::Connection;

pub struct Store {
    path: PathBuf,
    /// Separate from `writer`, so that a write that waits for another process delays no read.
    reader: Connection,
    writer: Connection,
    /// Wakes the watchers when this process changes an issue.
    changed: watch::Sender<()>,
    poll_interval: Duration,
    /// The files of this process's failed uploads, until the next sweep.
    abandoned: Mutex<Vec<i64>>,
}

impl Store {
    pub async fn open(config: Config) -> Result<Self> {
        let poll_interval = Duration::try_from(config.poll_interval.unwrap_or_default()).unwrap_or_default();
        if poll_interval.is_zero() {
            return Err(Error::invalid_argument("the setting poll_interval must be more than zero"));
        }
        if config.database.is_empty() {
            return Err(Error::invalid_argument("the setting database is empty"));
        }
        let open = move || {
            // SQLite would take a bare `:memory:` or `file:` for a temporary database.
            let path = Path::new(".").join(&config.database);
            let connect = || {
                let refuse =
                    |why| Error::failed_precondition(format!("cannot use {}: {why}", config.database));
                format::open(&path).map(Connection::new).map_err(refuse)
            };
            let (writer, reader) = (connect()?, connect()?);
            let (changed, abandoned) = (watch::Sender::new(()), Mutex::default());
            Ok(Self { path, reader, writer, changed, poll_interval, abandoned })
        };
        tokio::task::spawn_blocking(open).await?
    }

    /// Only `serve` runs the sweep as a task, so every command sweeps once as it ends.
    pub async fn close(store: State<Self>) -> Result<()> {
        store.sweep().await;
        Ok(())
    }

    /// Whether this user may not write to the file, or it is marked read-only, which would not stop root.
    pub async fn is_read_only(&self) -> Result<bool> {
        let path = self.path.clone();
        self.reader
            .read(move |db| {
                Ok(db.is_readonly(rusqlite::MAIN_DB)? || path.metadata()?.permissions().readonly())
            })
            .await
    }

    /// Fails if the database cannot be read, or if a newer tracker has migrated it.
    pub async fn check(&self) -> Result<()> {
        self.reader.read(|db| format::version(db).map(drop)).await
    }
}
