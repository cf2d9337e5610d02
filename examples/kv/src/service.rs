//! The handlers.

use std::time::Duration;

use procframe::{Context, Error, Receiver, Result, Sender};

use crate::kv::v1::operation::Kind;
use crate::kv::v1::*;
use crate::store::{PAGE, Store};

/// SQLite does not tell of another process's commit, so a watch looks this often.
const POLL: Duration = Duration::from_millis(100);
const LARGEST_IMPORT: usize = 256 << 20;

pub struct Kv(pub Store);

impl KvService for Kv {
    async fn put(&self, _cx: &Context, request: PutRequest) -> Result<Entry> {
        check(&request.key)?;
        let revision = self.0.put(vec![request.clone()]).await?;
        Ok(Entry { key: request.key, value: request.value, revision })
    }

    async fn get(&self, _cx: &Context, request: GetRequest) -> Result<Entry> {
        check(&request.key)?;
        let entry = self.0.get(request.key.clone()).await?;
        entry.ok_or_else(|| Error::not_found(format!("{:?} has no value", request.key)))
    }

    async fn list(&self, _cx: &Context, request: ListRequest) -> Result<ListResponse> {
        let limit = if request.limit == 0 { PAGE } else { PAGE.min(request.limit as usize) };
        let (entries, more) = self.0.list(request.prefix, request.after, limit).await?;
        let next = entries.last().filter(|_| more).map(|last| last.key.clone()).unwrap_or_default();
        Ok(ListResponse { entries, next })
    }

    async fn import(&self, _cx: &Context, mut input: Receiver<PutRequest>) -> Result<ImportResponse> {
        // Gathered first, so that a slow sender does not hold the database's write lock.
        let (mut puts, mut bytes) = (Vec::new(), 0);
        while let Some(put) = input.receive().await? {
            if put.key.is_empty() {
                return Err(Error::invalid_argument(format!("entry {} has no key", puts.len() + 1)));
            }
            bytes += size_of::<PutRequest>() + put.key.len() + put.value.len();
            if bytes > LARGEST_IMPORT {
                return Err(Error::resource_exhausted("an import holds at most 256 MiB: split it"));
            }
            puts.push(put);
        }
        let imported = puts.len().try_into()?;
        self.0.put(puts).await?;
        Ok(ImportResponse { imported })
    }

    async fn watch(&self, _cx: &Context, request: WatchRequest, out: Sender<Entry>) -> Result<()> {
        let mut after = match request.after {
            Some(revision) => revision,
            None => self.0.revision().await?,
        };
        loop {
            let changes = self.0.changes(after).await?;
            match changes.last() {
                Some(last) => after = last.revision,
                None => tokio::time::sleep(POLL).await,
            }
            for change in changes.into_iter().filter(|change| change.key.starts_with(&request.prefix)) {
                out.send(change).await?;
            }
        }
    }

    async fn batch(&self, cx: &Context, mut input: Receiver<Operation>, out: Sender<Entry>) -> Result<()> {
        while let Some(operation) = input.receive().await? {
            let entry = match operation.kind {
                Some(Kind::Put(put)) => self.put(cx, put).await?,
                Some(Kind::Get(GetRequest { key })) => {
                    self.0.get(key.clone()).await?.unwrap_or(Entry { key, ..Entry::default() })
                }
                None => return Err(Error::invalid_argument("an operation needs `put` or `get`")),
            };
            out.send(entry).await?;
        }
        Ok(())
    }
}

fn check(key: &str) -> Result<()> {
    if key.is_empty() { Err(Error::invalid_argument("key is empty")) } else { Ok(()) }
}
