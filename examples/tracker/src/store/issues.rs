//! Reading and writing issues.

use procframe::{Result, json};
use rusqlite::{OptionalExtension as _, Transaction};

use super::{Store, events};
use crate::names::{IssueName, invalid};
use crate::tracker::v1::Issue;
use crate::tracker::v1::issue_event::Kind;

/// These keep every response under the 4 MiB that clients accept by default. Both count bytes of JSON.
const MAX_ISSUE_BYTES: usize = 3 << 20;
const MAX_PAGE_BYTES: usize = 3 << 20;

impl Store {
    /// Stores `issue` under the project's next number.
    pub async fn create(&self, project: String, mut issue: Issue) -> Result<Issue> {
        self.change(move |db| {
            let sql = "INSERT INTO projects (id, last_number) VALUES (?, 1)
                       ON CONFLICT DO UPDATE SET last_number = last_number + 1 RETURNING last_number";
            let name = IssueName { number: db.query_row(sql, [&project], |row| row.get(0))?, project };
            issue.name = name.to_string();
            let sql = "INSERT INTO issues (project, number, issue) VALUES (?, ?, ?)";
            db.execute(sql, (&name.project, name.number, encode(&issue)?))?;
            events::record(db, &name.project, Kind::Created, &issue)?;
            Ok(issue)
        })
        .await
    }

    pub async fn get(&self, name: IssueName) -> Result<Issue> {
        self.reader.read(move |db| load(db, &name)).await
    }

    /// Up to `size` issues with numbers above `after`, and whether there are more.
    pub async fn list(&self, project: String, after: i64, size: usize) -> Result<(Vec<Issue>, bool)> {
        let page = move |db: &Transaction<'_>| {
            let sql = "SELECT issue FROM issues WHERE project = ? AND number > ? ORDER BY number";
            let (mut statement, mut issues, mut bytes) = (db.prepare(sql)?, Vec::new(), 0);
            for text in statement.query_map((project, after), |row| row.get::<_, String>(0))? {
                let text = text?;
                bytes += text.len();
                if issues.len() == size || (bytes > MAX_PAGE_BYTES && !issues.is_empty()) {
                    return Ok((issues, true));
                }
                issues.push(json::from_str(&text)?);
            }
            Ok((issues, false))
        };
        self.reader.read(page).await
    }

    /// Applies `edit` in one transaction. An edit that changes nothing makes no event.
    pub async fn update(
        &self,
        name: IssueName,
        edit: impl FnOnce(&mut Issue) -> Result<()> + Send + 'static,
    ) -> Result<Issue> {
        self.change(move |db| {
            let old = load(db, &name)?;
            let mut issue = old.clone();
            edit(&mut issue)?;
            if issue != old {
                let sql = "UPDATE issues SET issue = ? WHERE project = ? AND number = ?";
                db.execute(sql, (encode(&issue)?, &name.project, name.number))?;
                events::record(db, &name.project, Kind::Updated, &issue)?;
            }
            Ok(issue)
        })
        .await
    }

    /// Deletes an issue and, by a foreign key, its attachments.
    pub async fn delete(&self, name: IssueName) -> Result<()> {
        self.change(move |db| {
            let issue = load(db, &name)?;
            db.execute("DELETE FROM issues WHERE project = ? AND number = ?", (&name.project, name.number))?;
            events::record(db, &name.project, Kind::Deleted, &issue)
        })
        .await
    }

    /// Writes, and then wakes the watchers.
    async fn change<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Transaction<'_>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let value = self.writer.write(work).await?;
        self.changed.send_replace(());
        Ok(value)
    }
}

pub fn load(db: &Transaction<'_>, name: &IssueName) -> Result<Issue> {
    let sql = "SELECT issue FROM issues WHERE project = ? AND number = ?";
    let text: Option<String> =
        db.query_row(sql, (&name.project, name.number), |row| row.get(0)).optional()?;
    Ok(json::from_str(&text.ok_or_else(|| name.not_found())?)?)
}

fn encode(issue: &Issue) -> Result<String> {
    let text = json::to_string(issue)?;
    // Closing an issue makes its state longer, and must not fail for that.
    if text.len() - issue.state().as_str_name().len() > MAX_ISSUE_BYTES {
        return Err(invalid("issue", "must be at most 3 MiB as JSON: attach long text as a file"));
    }
    Ok(text)
}
