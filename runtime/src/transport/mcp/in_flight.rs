//! The calls that `notifications/cancelled` can name.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex};

use super::failure::{Failure, INVALID_REQUEST};
use super::json;
use crate::support::sync::lock;
use crate::{Context, Status};

/// Each call's context, which is taken when the client cancels it.
#[derive(Clone, Default)]
pub(super) struct InFlight(Arc<Mutex<HashMap<String, Option<Context>>>>);

/// Keeps a call listed.
pub(super) struct Ticket {
    calls: InFlight,
    key: String,
}

/// `client` keeps the ids of different clients apart. It is a header's value, so it has no line break.
fn key(client: &str, id: &str) -> String {
    match json::string(id) {
        Some(text) => [client, "\n\"", &text].concat(),
        None => [client, "\n", id].concat(),
    }
}

impl InFlight {
    pub fn add(&self, client: &str, id: &str, cx: &Context) -> Result<Ticket, Failure> {
        let key = key(client, id);
        match lock(&self.0).entry(key.clone()) {
            Entry::Vacant(entry) => drop(entry.insert(Some(cx.clone()))),
            Entry::Occupied(_) => {
                return Err(Failure::new(INVALID_REQUEST, "a call that is still running has the same id"));
            }
        }
        Ok(Ticket { calls: self.clone(), key })
    }

    /// Does nothing if the call has ended.
    pub fn cancel(&self, client: &str, id: &str) {
        let call = lock(&self.0).get_mut(&key(client, id)).and_then(Option::take);
        if let Some(cx) = call {
            cx.cancel(Status::canceled("the caller cancelled the call"));
        }
    }

    #[cfg(feature = "cli")]
    pub fn cancel_all(&self, status: &Status) {
        let calls: Vec<_> = lock(&self.0).values().flatten().cloned().collect();
        calls.iter().for_each(|cx| cx.cancel(status.clone()));
    }
}

impl Ticket {
    /// Whether the client has cancelled the call, and so must hear no more of it.
    pub fn is_cancelled(&self) -> bool {
        lock(&self.calls.0).get(&self.key).is_none_or(Option::is_none)
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let _call = lock(&self.calls.0).remove(&self.key);
    }
}
