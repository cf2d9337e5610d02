//! `--paginate`: follows a list's pages, and prints each item.

use std::collections::HashSet;
use std::hash::BuildHasher as _;

use futures_util::stream;
use serde_json::Value;

use super::output::{Printer, take};
use super::progress::{Progress, Unit};
use super::responses::Output;
use crate::schema::patterns::Paging;
use crate::support::ordered_json::OrderedJson;
use crate::support::quoted;
use crate::text::process::{Process, Stream};
use crate::transport::Call;
use crate::{Limits, Message, Status};

pub(super) struct Pages {
    pub first: Message,
    pub paging: Paging,
    pub max_items: Option<u64>,
    pub printer: Printer,
    pub limits: Limits,
}

impl Pages {
    /// On a terminal, the items themselves show the progress.
    pub fn progress() -> Progress {
        if Process::current().is_terminal(Stream::Stdout) {
            Progress::default()
        } else {
            Progress::new("Listed", Unit::Items)
        }
    }

    pub async fn run(mut self, begin: impl Fn() -> Call, output: &Output) -> Result<(), Status> {
        let (results, next) =
            (self.printer.key(&self.paging.results), self.printer.key(&self.paging.next_page_token));
        let (json, limits) = (self.printer.json.pretty(false), self.limits);
        let encode = move |page: &Message| {
            let mut text = Vec::new();
            json.encode(page, &mut text)?;
            limits.check_sent(text.len()).map(|()| text)
        };
        let mut left = self.max_items.map_or(usize::MAX, |most| most.try_into().unwrap_or(usize::MAX));
        // Hashes, so that a long listing needs little memory.
        let mut seen = HashSet::<u64>::new();
        let (mut request, mut text) = (self.first.clone(), Vec::new());
        loop {
            let running = begin().reply(stream::iter([Ok(request)]), encode);
            let Some(page) = output.drive(running, false).await? else { return Ok(()) };
            let mut page = Printer::parse(&page)?;
            let mut items = match take(&mut page, &results) {
                Some(OrderedJson::List(items)) => items,
                _ => Vec::new(),
            };
            items.truncate(left);
            left -= items.len();
            let token = match take(&mut page, &next) {
                Some(OrderedJson::Scalar(Value::String(token))) if left > 0 => token,
                _ => String::new(),
            };
            output.progress.advance(items.len());
            text.clear();
            self.printer.print_items(items, token.is_empty(), &mut text);
            if !output.write(&text).await? || token.is_empty() {
                return Ok(());
            }
            if !seen.insert(seen.hasher().hash_one(&token)) {
                let token = quoted(&token);
                return Err(Status::internal(format!(
                    "the page token {token} came twice, so the pages would never end"
                )));
            }
            // Of two values for a field, the later one counts.
            let mut binary = self.first.encode_to_vec();
            prost::encoding::string::encode(self.paging.page_token.number(), &token, &mut binary);
            request = self.first.message_type().decode(binary)?;
        }
    }
}
