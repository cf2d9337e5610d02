//! What to quote from an HTTP response that is not in the protocol, such as a proxy's.

use std::time::Duration;

use bytes::Bytes;
use http::HeaderMap;
use http::header::{CONTENT_ENCODING, LOCATION};
use http_body::Body;
use http_body_util::BodyExt as _;

use crate::Status;
use crate::protocol::headers;

const MAX_BYTES: usize = 512;
const MAX_WAIT: Duration = Duration::from_secs(1);

/// `status`, with the response's `Location` and the start of its body if that is plain text. It takes at most
/// half of the `remaining` time, so that a body which never ends does not turn the error into a timeout.
pub(super) async fn quote(
    status: Status,
    headers: &HeaderMap,
    mut body: impl Body<Data = Bytes> + Unpin,
    remaining: Option<Duration>,
) -> Status {
    let mut message = status.message().to_owned();
    if let Some(location) = headers.get(LOCATION) {
        message += &format!(" (Location: {})", printable(location.as_bytes()));
    }
    let media_type = headers::media_type(headers);
    let plain = media_type.is_empty() || media_type.eq_ignore_ascii_case("text/plain");
    if plain && !headers.contains_key(CONTENT_ENCODING) {
        let mut start = Vec::new();
        let read = async {
            while start.len() <= MAX_BYTES {
                let Some(Ok(frame)) = body.frame().await else { break };
                start.extend(frame.data_ref().into_iter().flatten().take(MAX_BYTES + 1));
            }
        };
        let _ = tokio::time::timeout(remaining.map_or(MAX_WAIT, |left| MAX_WAIT.min(left / 2)), read).await;
        let text = printable(&start);
        if !text.is_empty() {
            message += &format!(": {text}");
        }
    }
    Status::new(status.code(), message)
}

/// One line of text, without terminal control characters.
fn printable(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(MAX_BYTES)]);
    let words = text.split(|c: char| c.is_control() || c.is_whitespace()).filter(|word| !word.is_empty());
    Vec::from_iter(words).join(" ") + if bytes.len() > MAX_BYTES { "..." } else { "" }
}
