use std::fmt::Write as _;

use crate::Status;

/// The text that one failure may carry. gRPC puts it in a trailer, and stock clients drop a call whose
/// trailers pass 8 KiB.
const MAX_BYTES: usize = 4096;
/// What a violation adds to its text when it is encoded, at most.
const OVERHEAD: usize = 10;
/// The longest path or description. A path may hold a map key of any length.
const MAX_TEXT: usize = 200;

/// What a check has found wrong with a message.
///
/// About 4 KiB of violations are kept, and the rest are counted.
#[derive(Debug, Default)]
pub struct Violations {
    kept: Vec<(String, String)>,
    bytes: usize,
    count: usize,
}

impl Violations {
    /// Says what is wrong with the field at a path such as `owners[2].name`. An empty path is the
    /// message as a whole.
    pub fn add(&mut self, field: impl AsRef<str>, description: impl AsRef<str>) {
        let (field, description) = (shorten(field.as_ref()), shorten(description.as_ref()));
        self.count += 1;
        self.bytes += field.len() + description.len() + OVERHEAD;
        if self.bytes <= MAX_BYTES {
            self.kept.push((field, description));
        }
    }

    /// Whether nothing is wrong so far.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// The failure for a request. Its message has the first violation, for clients that read no details.
    pub(super) fn into_status(self) -> Status {
        let status = Status::invalid_argument(self.describe("the request", 1));
        self.kept.into_iter().fold(status, |status, (field, text)| status.with_violation(field, text))
    }

    /// One line, with at most `shown` of the violations.
    pub(super) fn describe(&self, what: &str, shown: usize) -> String {
        let each = self.kept.iter().take(shown).map(|(field, description)| match field.as_str() {
            "" => description.clone(),
            field => format!("{field}: {description}"),
        });
        let more = self.count - each.len();
        let mut text = format!("{what} is not valid: {}", Vec::from_iter(each).join("; "));
        if more > 0 {
            let _ = write!(text, " (and {more} more)");
        }
        text
    }
}

fn shorten(text: &str) -> String {
    match (0..=MAX_TEXT).rev().find_map(|end| text.get(..end)) {
        Some(start) if start.len() < text.len() => format!("{start}..."),
        _ => text.to_owned(),
    }
}
