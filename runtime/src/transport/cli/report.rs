//! What goes to stderr.

use std::sync::OnceLock;

use super::Format;
use crate::Status;
use crate::text::process::{Process, Stream};
use crate::text::terminal::{self, printable};

/// What writes notes and failures in place of this module, so that they match a log's format.
#[cfg_attr(not(feature = "server"), allow(dead_code))]
pub(crate) struct Redirect {
    pub note: fn(&str),
    pub failure: fn(&Status),
}

static REDIRECT: OnceLock<Redirect> = OnceLock::new();

/// Returns whether this was the first redirection, which lasts as long as the process.
#[cfg(feature = "server")]
pub(crate) fn redirect(to: Redirect) -> bool {
    Process::current().is_real() && REDIRECT.set(to).is_ok()
}

pub(crate) fn is_redirected() -> bool {
    REDIRECT.get().is_some()
}

/// Writes a line to stderr.
pub(crate) fn note(text: &str) {
    if let Some(redirect) = REDIRECT.get() {
        return (redirect.note)(text);
    }
    Process::current().write_stderr(format!("{text}\n").as_bytes());
}

/// Reports a failure, if `result` is one, and returns the exit status.
pub(crate) fn outcome(result: Result<(), Status>, format: Format) -> u8 {
    result.map_or_else(|status| failure(&status, format), |()| 0)
}

pub(crate) fn failure(status: &Status, format: Format) -> u8 {
    match REDIRECT.get() {
        Some(redirect) => (redirect.failure)(status),
        None => note(&if format == Format::Json { json(status) } else { text(status) }),
    }
    status.code().exit_status()
}

fn json(status: &Status) -> String {
    let mut json = br#"{"error":"#.to_vec();
    crate::codec::status::write(status, &mut json);
    json.push(b'}');
    terminal::escape_json(&mut json, 0);
    String::from_utf8_lossy(&json).into_owned()
}

fn text(status: &Status) -> String {
    let label = if terminal::wants_colour(Stream::Stderr) { "\x1b[1;31merror:\x1b[0m" } else { "error:" };
    // Further lines are indented, so that none can pass for a message of this program's.
    let mut lines: Vec<_> = status.to_string().lines().map(|line| printable(line).into_owned()).collect();
    let violations = status.violations().iter();
    lines.extend(violations.map(|it| format!("{}: {}", printable(it.field()), printable(it.description()))));
    lines.extend(status.reason().map(|reason| format!("reason: {}", printable(reason))));
    match status.retry_after() {
        Some(delay) => lines.push(format!("it may succeed if tried again after {delay:?}")),
        None if status.is_retryable() => lines.push("it may succeed if tried again".to_owned()),
        None => {}
    }
    format!("{label} {}", lines.join("\n  "))
}

/// `status`, with the place where it arose before its message.
pub(super) fn within(location: &str, status: &Status) -> Status {
    Status::new(status.code(), format!("{location}: {}", status.message()))
}
