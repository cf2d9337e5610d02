//! The database: a log of every put, of which a key's last is its value.

use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use procframe::{Error, Result};
use rusqlite::{Connection, ErrorCode, Params, Row, TransactionBehavior};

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

/// "pfkv", by which SQLite's header tells our files from those of other programs.
const APPLICATION_ID: i64 = 0x7066_6b76;

type Shared = Arc<Mutex<Connection>>;

/// Two connections, so that a put which waits for another process holds up no read.
pub struct Store {
    reader: Shared,
    writer: Shared,
}

impl Store {
    pub async fn open(path: String) -> Result<Self> {
        if path.is_empty() {
            return Err(Error::invalid_argument("the setting database is empty"));
        }
        let opening = move || {
            let connect = || open(&path).map(|db| Arc::new(Mutex::new(db)));
            let store = connect().and_then(|writer| Ok(Self { reader: connect()?, writer }));
            store.map_err(|why| Error::failed_precondition(format!("cannot use {path}: {why}")))
        };
        tokio::task::spawn_blocking(opening).await?
    }

    /// Stores all of `puts` or none, and gives the last one's revision.
    pub async fn put(&self, puts: Vec<PutRequest>) -> Result<i64> {
        with(&self.writer, move |db| {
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
        Ok(with(&self.reader, move |db| page(db, sql, [key], 1)).await?.0.pop())
    }

    /// A page of entries, and whether there are more.
    pub async fn list(&self, prefix: String, after: String, limit: usize) -> Result<(Vec<Entry>, bool)> {
        // No UTF-8 has the byte FF. Beside `max`, SQLite takes `value` from the row that has the maximum.
        let sql = "SELECT key, value, max(revision) FROM puts
                   WHERE key >= max(?1, ?2) AND key != ?2 AND key < ?1 || x'ff' GROUP BY key ORDER BY key";
        with(&self.reader, move |db| page(db, sql, [prefix, after], limit)).await
    }

    /// A page of the puts that followed revision `after`.
    pub async fn changes(&self, after: i64) -> Result<Vec<Entry>> {
        let sql = "SELECT key, value, revision FROM puts WHERE revision > ? ORDER BY revision";
        Ok(with(&self.reader, move |db| page(db, sql, [after], PAGE)).await?.0)
    }

    pub async fn revision(&self) -> Result<i64> {
        with(&self.reader, |db| {
            db.query_row("SELECT coalesce(max(revision), 0) FROM puts", [], |row| row.get(0))
        })
        .await
    }
}

/// SQLite blocks, so it runs off the threads that serve calls.
async fn with<T: Send + 'static>(
    db: &Shared,
    work: impl FnOnce(&mut Connection) -> rusqlite::Result<T> + Send + 'static,
) -> Result<T> {
    let db = db.clone();
    Ok(tokio::task::spawn_blocking(move || work(&mut db.lock().unwrap_or_else(PoisonError::into_inner)))
        .await??)
}

fn open(path: &str) -> Result<Connection> {
    // To SQLite, a bare `:memory:` or `file:` is a database that it loses.
    let path = Path::new(".").join(path);
    let mut db = Connection::open(&path)?;
    db.busy_timeout(PATIENCE)?;
    // It would read zeros for the rest of a last page.
    let page_size: u32 = db.pragma_query_value(None, "page_size", |row| row.get(0))?;
    if path.metadata()?.len() % u64::from(page_size) != 0 {
        // Unless it is no database of ours at all.
        version(&db)?;
        return Err("it is cut short".into());
    }
    // Every commit waits for the disk.
    db.pragma_update(None, "synchronous", "FULL")?;
    if version(&db)? < MIGRATIONS.len() {
        let transaction = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        // Asked again, since another process may have come first.
        MIGRATIONS[version(&transaction)?..].iter().try_for_each(|sql| transaction.execute_batch(sql))?;
        transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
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
    let sql = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
               FROM pragma_application_id, pragma_user_version";
    let read = |row: &Row<'_>| Ok((row.get::<_, i64>(0)?, row.get::<_, i64>(1)?, row.get::<_, i64>(2)?));
    match db.query_row(sql, [], read)? {
        (0, 0, 0) => Ok(0),
        (APPLICATION_ID, version, _) => usize::try_from(version)
            .ok()
            .filter(|version| *version <= MIGRATIONS.len())
            .ok_or_else(|| format!("its format is version {version}, which needs a newer kv").into()),
        _ => Err("it is another program's database".into()),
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
