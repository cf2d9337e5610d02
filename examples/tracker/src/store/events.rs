//! The log of changes, through which a watcher sees the writes of every process.

use std::collections::VecDeque;

use procframe::{Error, Result, json};
use rusqlite::Transaction;
use tokio::sync::watch;

use super::Store;
use crate::tracker::v1::issue_event::Kind;
use crate::tracker::v1::{Issue, IssueEvent};

/// How many changes the log keeps, and so how far a watcher can fall behind.
const KEPT_EVENTS: i64 = 100_000;
/// A watcher reads about this much JSON at a time.
const BATCH_BYTES: usize = 64 << 10;

/// Logs a change, in the transaction that makes it.
pub fn record(db: &Transaction<'_>, project: &str, kind: Kind, issue: &Issue) -> Result<()> {
    let event = json::to_string(&IssueEvent { kind: kind.into(), issue: Some(issue.clone()) })?;
    db.execute("INSERT INTO events (project, event) VALUES (?, ?)", (project, event))?;
    db.execute("DELETE FROM events WHERE id <= ?", [db.last_insert_rowid() - KEPT_EVENTS])?;
    Ok(())
}

impl Store {
    /// Follows a project's changes from now on.
    pub async fn watch(&self, project: String) -> Result<Watch<'_>> {
        let changed = self.changed.subscribe();
        let position = self.reader.read(last_id).await?;
        Ok(Watch { store: self, project, changed, position, unsent: VecDeque::new() })
    }
}

pub struct Watch<'a> {
    store: &'a Store,
    project: String,
    changed: watch::Receiver<()>,
    /// The id of the last event that was read or skipped.
    position: i64,
    unsent: VecDeque<IssueEvent>,
}

impl Watch<'_> {
    /// Waits for the next change.
    pub async fn next(&mut self) -> Result<IssueEvent> {
        loop {
            if let Some(event) = self.unsent.pop_front() {
                return Ok(event);
            }
            let (project, after) = (self.project.clone(), self.position);
            (self.unsent, self.position) =
                self.store.reader.read(move |db| batch(db, &project, after)).await?;
            if self.unsent.is_empty() {
                // SQLite does not announce another process's commit, so look again after the interval.
                let _ = tokio::time::timeout(self.store.poll_interval, self.changed.changed()).await;
            }
        }
    }
}

/// Some of the project's events that follow `after`, and the position to continue from.
fn batch(db: &Transaction<'_>, project: &str, after: i64) -> Result<(VecDeque<IssueEvent>, i64)> {
    let first: Option<i64> = db.query_row("SELECT min(id) FROM events", [], |row| row.get(0))?;
    if first.is_some_and(|first| first - 1 > after) {
        return Err(Error::conflict("the watch fell too far behind: list the issues and watch again"));
    }
    let mut statement =
        db.prepare("SELECT id, event FROM events WHERE id > ? AND project = ? ORDER BY id")?;
    let (mut events, mut bytes) = (VecDeque::new(), 0);
    for row in statement.query_map((after, project), |row| row.try_into())? {
        let (id, text): (i64, String) = row?;
        events.push_back(json::from_str(&text)?);
        bytes += text.len();
        if bytes > BATCH_BYTES {
            return Ok((events, id));
        }
    }
    Ok((events, last_id(db)?))
}

fn last_id(db: &Transaction<'_>) -> Result<i64> {
    Ok(db.query_row("SELECT coalesce(max(id), 0) FROM events", [], |row| row.get(0))?)
}
