//! Writes results and notifications. Each is one line of JSON.

use std::fmt::Write as _;

use bytes::Bytes;

use crate::Status;

/// What every result of one request begins with.
pub(super) struct Reply {
    /// As JSON.
    pub id: Bytes,
    /// The members that the request's revision has in every result. Empty in the older ones.
    pub common: Bytes,
}

impl Reply {
    /// A result with these `members`, which have no braces around them.
    pub fn result(&self, members: &[u8]) -> Vec<u8> {
        let mut out = self.begin(members.len());
        out.extend_from_slice(members);
        out.extend_from_slice(b"}}");
        out
    }

    /// The result of a tool that has returned the object `json`.
    pub fn success(&self, json: &[u8]) -> Vec<u8> {
        let mut out = self.begin(json.len() * 9 / 4 + 96);
        out.extend_from_slice(br#""content":[{"type":"text","text":"#);
        quote_json(json, &mut out);
        out.extend_from_slice(br#"}],"structuredContent":"#);
        out.extend_from_slice(json);
        out.extend_from_slice(b"}}");
        out
    }

    /// The result of a tool that has failed, with the JSON of what a stream had sent by then.
    ///
    /// It has no `structuredContent`, which the 1.x TypeScript SDK would check against the output schema.
    pub fn failure(&self, status: &Status, partial: Option<&[u8]>) -> Vec<u8> {
        let text = serde_json::Value::from(explain(status));
        let mut members =
            format!(r#""isError":true,"content":[{{"type":"text","text":{text}}}"#).into_bytes();
        if let Some(json) = partial {
            members.extend_from_slice(br#",{"type":"text","text":"#);
            quote_json(json, &mut members);
            members.push(b'}');
        }
        members.push(b']');
        self.result(&members)
    }

    fn begin(&self, more: usize) -> Vec<u8> {
        let mut out = Vec::with_capacity(48 + self.id.len() + self.common.len() + more);
        for part in [br#"{"jsonrpc":"2.0","id":"#, &self.id[..], br#","result":{"#, &self.common] {
            out.extend_from_slice(part);
        }
        out
    }
}

/// Appends the notification for a stream's response number `count`, and a line break.
pub(super) fn progress(token: &[u8], count: usize, response: &[u8], out: &mut Vec<u8>) {
    out.extend_from_slice(
        br#"{"jsonrpc":"2.0","method":"notifications/progress","params":{"progressToken":"#,
    );
    out.extend_from_slice(token);
    out.extend_from_slice(br#","progress":"#);
    out.extend_from_slice(itoa::Buffer::new().format(count).as_bytes());
    out.extend_from_slice(br#","message":"#);
    quote_json(response, out);
    out.extend_from_slice(b"}}\n");
}

/// The answer to a batch, unless it held only notifications.
pub(super) fn batch(responses: &[Vec<u8>]) -> Option<Vec<u8>> {
    (!responses.is_empty()).then(|| [b"[", &responses.join(&b',')[..], b"]"].concat())
}

/// Appends one line of JSON as a string. Such a line has no control characters.
fn quote_json(json: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    let mut copied = 0;
    for (at, byte) in json.iter().enumerate() {
        if matches!(byte, b'"' | b'\\') {
            out.extend_from_slice(&json[copied..at]);
            out.push(b'\\');
            copied = at;
        }
    }
    out.extend_from_slice(&json[copied..]);
    out.push(b'"');
}

/// Tells a model what went wrong, and what to change.
fn explain(status: &Status) -> String {
    let mut text = format!("{}: {}", status.code(), status.message());
    // Writing to a string cannot fail.
    for violation in status.violations() {
        let _ = write!(text, "\n- {}: {}", violation.field(), violation.description());
    }
    if let Some(reason) = status.reason() {
        let _ = write!(text, "\nReason: {reason}");
    }
    let _ = match status.retry_after() {
        Some(delay) => write!(text, "\nThe same call may succeed after {delay:.1?}."),
        None if status.is_retryable() => write!(text, "\nThe same call may succeed later."),
        None => Ok(()),
    };
    text
}
