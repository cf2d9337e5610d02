//! The database: a log of every put, of which a key's last is its value.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use procframe::{Error, Result};
use rusqlite::{Connection, ErrorCode, Params, TransactionBehavior};

use crate::kv::v1::{Entry, PutRequest};

/// The most entries that one query gives.
pub const PAGE: usize = 1000;
/// A page also ends once it holds this much text, so that it fits in a message.
const PAGE_BYTES: usize = 1 << 20;
/// How long to wait for another process's write.
const PATIENCE: Duration = Duration::from_secs(30);

/// Each takes the database from the format version that is its index to the next. Add to the end.
const MIGRATIONS: [&str; 1] = ["
    CREATE TABLE puts (revision INTEGER PRIMARY KEY, key TEXT NOT NULL, value TEXT NOT NULL) STRICT;
    CREATE INDEX puts_by_key ON puts (key, revision);
"];

pub struct Store(Arc<Mutex<Connection>>);

impl Store {
    pub async fn open(path: String) -> Result<Self> {
        if path.is_empty() {
            // SQLite would open a temporary database, and lose it.
            return Err(Error::invalid_argument("the setting database is empty"));
        }
        let opening = move || {
            open(&path).map_err(|why| Error::failed_precondition(format!("cannot use {path}: {why}")))
        };
        Ok(Self(Arc::new(Mutex::new(tokio::task::spawn_blocking(opening).await??))))
    }

    /// Stores all of `puts` or none, and gives the last one's revision.
    pub async fn put(&self, puts: Vec<PutRequest>) -> Result<i64> {
        self.with(move |db| {
            let transaction = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
            let mut insert = transaction.prepare("INSERT INTO puts (key, value) VALUES (?, ?)")?;
            let revision = puts.iter().try_fold(0, |_, put| insert.insert((&put.key, &put.value)))?;
            drop(insert);
            transaction.commit().map(|()| revision)
        })
        .await
    }

    pub async fn get(&self, key: String) -> Result<Option<Entry>> {
        let sql = "SELECT key, value, revision FROM puts WHERE key = ? ORDER BY revision DESC LIMIT 1";
        Ok(self.with(move |db| page(db, sql, [key], 1)).await?.0.pop())
    }

    /// A page of entries, and whether there are more.
    pub async fn list(&self, prefix: String, after: String, limit: usize) -> Result<(Vec<Entry>, bool)> {
        // No UTF-8 has the byte FF. Beside `max`, SQLite takes `value` from the row that has the maximum.
        let sql = "SELECT key, value, max(revision) FROM puts
                   WHERE key >= max(?1, ?2) AND key != ?2 AND key < ?1 || x'ff' GROUP BY key ORDER BY key";
        self.with(move |db| page(db, sql, [prefix, after], limit)).await
    }

    /// A page of the puts that followed revision `after`.
    pub async fn changes(&self, after: i64) -> Result<Vec<Entry>> {
        let sql = "SELECT key, value, revision FROM puts WHERE revision > ? ORDER BY revision";
        Ok(self.with(move |db| page(db, sql, [after], PAGE)).await?.0)
    }

    pub async fn revision(&self) -> Result<i64> {
        self.with(|db| db.query_row("SELECT coalesce(max(revision), 0) FROM puts", [], |row| row.get(0)))
            .await
    }

    /// SQLite blocks, so it runs off the threads that serve calls.
    async fn with<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T> {
        let db = self.0.clone();
        Ok(tokio::task::spawn_blocking(move || work(&mut db.lock().unwrap_or_else(PoisonError::into_inner)))
            .await??)
    }
}

fn open(path: &str) -> Result<Connection> {
    let mut db = Connection::open(path)?;
    db.busy_timeout(PATIENCE)?;
    // Every commit waits for the disk.
    db.pragma_update(None, "synchronous", "FULL")?;
    if version(&db)? < MIGRATIONS.len() {
        let transaction = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        // Asked again, since another process may have come first.
        MIGRATIONS[version(&transaction)?..].iter().try_for_each(|sql| transaction.execute_batch(sql))?;
        transaction.pragma_update(None, "user_version", MIGRATIONS.len() as u32)?;
        transaction.commit()?;
    }
    // With a write-ahead log, readers do not wait for writers. SQLite does not wait its turn for this.
    let began = Instant::now();
    while let Err(error) = db.pragma_update(None, "journal_mode", "WAL") {
        if error.sqlite_error_code() != Some(ErrorCode::DatabaseBusy) || began.elapsed() > PATIENCE {
            return Err(error.into());
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(db)
}

/// The database's format version, if it is one that this program can read.
fn version(db: &Connection) -> Result<usize> {
    let sql = "SELECT user_version, (SELECT count(*) FROM sqlite_schema) FROM pragma_user_version";
    match db.query_row(sql, [], |row| Ok((row.get::<_, u32>(0)? as usize, row.get::<_, u32>(1)?)))? {
        (0, 1..) => Err("it is another program's database".into()),
        (version, _) if version <= MIGRATIONS.len() => Ok(version),
        (version, _) => Err(format!("its format is version {version}, which needs a newer kv").into()),
    }
}

fn page(
    db: &Connection,
    sql: &str,
    params: impl Params,
    limit: usize,
) -> rusqlite::Result<(Vec<Entry>, bool)> {
    let (mut statement, mut entries, mut bytes) = (db.prepare(sql)?, Vec::new(), 0);
    let mut rows = statement.query(params)?;
    while let Some(row) = rows.next()? {
        let entry = Entry { key: row.get(0)?, value: row.get(1)?, revision: row.get(2)? };
        bytes += entry.key.len() + entry.value.len();
        if entries.len() == limit || (bytes > PAGE_BYTES && !entries.is_empty()) {
            return Ok((entries, true));
        }
        entries.push(entry);
    }
    Ok((entries, false))
}
