//! gRPC's headers and trailers, which gRPC-Web shares.

use std::borrow::Cow;
use std::time::Duration;

use base64::Engine as _;
use http::{HeaderMap, HeaderName, HeaderValue};
use percent_encoding::{AsciiSet, CONTROLS, percent_decode, utf8_percent_encode};

use super::{headers, status};
use crate::{Code, Metadata, Status};
use procframe_schema::BASE64;

pub(crate) static ENCODING: HeaderName = HeaderName::from_static("grpc-encoding");
pub(crate) static ACCEPT_ENCODING: HeaderName = HeaderName::from_static("grpc-accept-encoding");
pub(crate) static TIMEOUT: HeaderName = HeaderName::from_static("grpc-timeout");
static STATUS: HeaderName = HeaderName::from_static("grpc-status");
static MESSAGE: HeaderName = HeaderName::from_static("grpc-message");
static DETAILS: HeaderName = HeaderName::from_static("grpc-status-details-bin");

const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');

/// The room for a message and its details. nginx takes 4 KiB of trailers unless it is told otherwise, and
/// gRPC's clients about 8 KiB. Past that, each reports an error of its own in place of the call's.
const STATUS_BYTES: usize = 3072;

/// The message gets the space that its details leave, within these bounds.
const MESSAGE_BYTES: (usize, usize) = (256, 2048);

/// Each unit of a timeout, in nanoseconds.
const UNITS: [(u8, u64); 6] = [
    (b'n', 1),
    (b'u', 1_000),
    (b'm', 1_000_000),
    (b'S', 1_000_000_000),
    (b'M', 60_000_000_000),
    (b'H', 3_600_000_000_000),
];

/// The largest number in a timeout: eight digits.
const MAX_TIMEOUT: u32 = 99_999_999;

pub(crate) fn parse_timeout(value: &[u8]) -> Result<Duration, Status> {
    let parsed = value.split_last().and_then(|(unit, digits)| {
        let (_, nanos) = UNITS.iter().find(|(known, _)| known == unit)?;
        Some(Duration::from_nanos(*nanos) * u32::try_from(headers::digits(digits, 8)?).ok()?)
    });
    parsed.ok_or_else(|| {
        let value = String::from_utf8_lossy(value);
        Status::invalid_argument(format!(
            "grpc-timeout {value:?} is not up to 8 digits and one of H, M, S, m, u, n"
        ))
    })
}

/// In the finest unit that fits, rounded up so that a call is never cut short.
pub(crate) fn format_timeout(timeout: Duration) -> String {
    let fitting = UNITS.iter().find_map(|&(unit, nanos)| {
        let count = timeout.as_nanos().div_ceil(nanos.into()).max(1);
        (count <= MAX_TIMEOUT.into()).then(|| format!("{count}{}", char::from(unit)))
    });
    fitting.unwrap_or_else(|| format!("{MAX_TIMEOUT}H"))
}

/// Adds how a call ended, and its trailing metadata.
pub(crate) fn write_trailers(out: &mut HeaderMap, failure: Option<&Status>, metadata: &Metadata) {
    match failure {
        None => drop(out.insert(&STATUS, HeaderValue::from_static("0"))),
        Some(failure) => {
            // With details, the message is sent twice, the second time in base64.
            let room = status::encode(failure, "")
                .map_or(STATUS_BYTES, |details| STATUS_BYTES.saturating_sub(details.len() * 4 / 3) * 3 / 7);
            let text = truncate_message(failure.message(), room.clamp(MESSAGE_BYTES.0, MESSAGE_BYTES.1));
            out.insert(&STATUS, failure.code().grpc_number().into());
            let message = Some(escape(&text)).filter(|message| !message.is_empty());
            let details = status::encode(failure, &text).map(|encoded| BASE64.encode(encoded));
            for (name, value) in [(&MESSAGE, message), (&DETAILS, details)] {
                if let Some(Ok(value)) = value.map(HeaderValue::try_from) {
                    out.insert(name, value);
                }
            }
        }
    }
    headers::append(out, metadata);
}

/// Cuts a message short that would take more than `room` bytes once it is escaped.
fn truncate_message(message: &str, room: usize) -> Cow<'_, str> {
    let mut escaped = 0;
    let past = message.char_indices().find(|&(_, c)| {
        escaped += if c == '%' || !(' '..='~').contains(&c) { 3 * c.len_utf8() } else { 1 };
        escaped > room
    });
    past.map_or(message.into(), |(end, _)| format!("{}...", &message[..end]).into())
}

fn escape(message: &str) -> String {
    let mut escaped = utf8_percent_encode(message, ESCAPED).to_string();
    // HTTP trims a value's outer spaces, and HTTP/2 forbids them.
    if escaped.ends_with(' ') {
        escaped.replace_range(escaped.len() - 1.., "%20");
    }
    if escaped.starts_with(' ') {
        escaped.replace_range(..1, "%20");
    }
    escaped
}

/// How a call ended, if `trailers` say.
pub(crate) fn read_trailers(trailers: &HeaderMap) -> Option<Result<(), Status>> {
    let number =
        headers::digits(trailers.get(&STATUS)?.as_bytes(), 9).and_then(|number| i32::try_from(number).ok());
    if number == Some(0) {
        return Some(Ok(()));
    }
    let code = number.and_then(Code::from_grpc_number);
    let unknown = || code.is_none().then(|| format!("grpc-status {:?}", trailers[&STATUS]).into());
    let message =
        trailers.get(&MESSAGE).map(|message| percent_decode(message.as_bytes()).decode_utf8_lossy());
    let details = trailers.get(&DETAILS).and_then(|details| BASE64.decode(details).ok());
    Some(Err(status::decode(
        Status::new(code.unwrap_or(Code::Unknown), message.or_else(unknown).unwrap_or_default()),
        &details.unwrap_or_default(),
    )))
}
