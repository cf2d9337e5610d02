//! The database's format, and opening a file of it.

use std::path::Path;
use std::time::{Duration, Instant};

use procframe::{Error, Result};
use rusqlite::{Connection, ErrorCode, TransactionBehavior};

/// "pftr", which marks a file as a tracker's in SQLite's header.
const APPLICATION_ID: i64 = 0x7066_7472;

/// The script at index N migrates format N to N + 1. Add new scripts, and never edit one.
const MIGRATIONS: [&str; 1] = [include_str!("format-1.sql")];

/// How long to wait for another process's write.
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);

/// Opens or creates a database. A file that is refused is not written to.
pub fn open(path: &Path) -> Result<Connection> {
    let mut db = Connection::open(path)?;
    db.busy_timeout(BUSY_TIMEOUT)?;
    let found = version(&db)?;
    check_length(&db, path, found)?;
    // Every commit waits for the disk.
    db.pragma_update(None, "synchronous", "FULL")?;
    db.pragma_update(None, "foreign_keys", true)?;
    if found < MIGRATIONS.len() {
        let transaction = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        // Read again, because another process may have migrated it first.
        for script in &MIGRATIONS[version(&transaction)?..] {
            transaction.execute_batch(script)?;
        }
        transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
        transaction.pragma_update(None, "user_version", u32::try_from(MIGRATIONS.len())?)?;
        transaction.commit()?;
    }
    // With a write-ahead log, readers never wait for a writer. This pragma ignores the busy timeout.
    let start = Instant::now();
    while let Err(error) = db.pragma_update(None, "journal_mode", "WAL") {
        if error.sqlite_error_code() != Some(ErrorCode::DatabaseBusy) || start.elapsed() > BUSY_TIMEOUT {
            return Err(error.into());
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(db)
}

/// The database's format, if this program can use it. An empty database has format 0.
pub fn version(db: &Connection) -> Result<usize> {
    let sql = "SELECT application_id, user_version, EXISTS (SELECT * FROM sqlite_schema)
               FROM pragma_application_id, pragma_user_version";
    let header: (i64, i64, bool) = db.query_row(sql, [], |row| row.try_into())?;
    match header {
        (0, 0, false) => Ok(0),
        (APPLICATION_ID, version, _) => {
            usize::try_from(version).ok().filter(|known| *known <= MIGRATIONS.len()).ok_or_else(|| {
                Error::failed_precondition(format!(
                    "the database has format {version}, which needs a newer tracker"
                ))
            })
        }
        _ => Err("it is another program's database".into()),
    }
}

/// SQLite takes a one-byte file for an empty database, and reads zeros for the rest of a partial page.
fn check_length(db: &Connection, path: &Path, version: usize) -> Result<()> {
    let page_size: u32 = db.pragma_query_value(None, "page_size", |row| row.get(0))?;
    match path.metadata()?.len() % u64::from(page_size) {
        0 => Ok(()),
        _ if version == 0 => Err("file is not a database".into()),
        _ => Err("the file is truncated".into()),
    }
}
