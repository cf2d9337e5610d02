//! The text of a `Timestamp` and of a `Duration`.
//!
//! prost-types reads and prints both, but it accepts much that ProtoJSON must refuse, and it normalizes
//! values that are out of range.

use std::io::Write as _;
use std::ops::RangeInclusive;

use prost_types::Timestamp;

/// The years 1 to 9999.
const INSTANTS: RangeInclusive<i64> = -62_135_596_800..=253_402_300_799;
/// Ten thousand years.
const LONGEST: u64 = 315_576_000_000;
const NANOS: u32 = 1_000_000_000;

/// Seconds and nanoseconds from `2006-01-02T15:04:05.999+07:00`.
pub(super) fn parse_timestamp(text: &str) -> Option<(i64, i32)> {
    let text = &mut text.as_bytes();
    let (year, month, day) = (digits(text, 4, b"-")?, digits(text, 2, b"-")?, digits(text, 2, b"T")?);
    let (hour, minute, second) = (digits(text, 2, b":")?, digits(text, 2, b":")?, digits(text, 2, b"")?);
    let nanos = fraction(text)?;
    let offset = match text.split_off_first()? {
        b'Z' => 0,
        sign @ (b'+' | b'-') => {
            let hours = digits(text, 2, b":").filter(|hours| *hours < 24)?;
            let minutes = digits(text, 2, b"").filter(|minutes| *minutes < 60)?;
            i64::from(hours * 60 + minutes) * if *sign == b'+' { 60 } else { -60 }
        }
        _ => return None,
    };
    let local =
        Timestamp::date_time(year.into(), month as u8, day as u8, hour as u8, minute as u8, second as u8)
            .ok()?;
    let seconds = local.seconds - offset;
    (text.is_empty() && INSTANTS.contains(&seconds)).then_some((seconds, nanos))
}

/// Seconds and nanoseconds from `-1.5s`.
pub(super) fn parse_duration(text: &str) -> Option<(i64, i32)> {
    let (sign, text) = text.strip_prefix('-').map_or((1, text), |text| (-1, text));
    let (whole, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_digit).count());
    let seconds = whole.parse::<u64>().ok().filter(|seconds| *seconds <= LONGEST)?;
    let rest = &mut rest.as_bytes();
    let nanos = fraction(rest)?;
    (*rest == b"s").then_some((i64::from(sign) * seconds as i64, sign * nanos))
}

/// `None`, with nothing written, if the value is out of range.
pub(super) fn write_timestamp(seconds: i64, nanos: i32, out: &mut Vec<u8>) -> Option<()> {
    let valid = INSTANTS.contains(&seconds) && (0..NANOS as i32).contains(&nanos);
    valid.then(|| write!(out, "\"{}\"", Timestamp { seconds, nanos }))?.ok()
}

/// `None`, with nothing written, if the value is out of range or its parts differ in sign.
pub(super) fn write_duration(seconds: i64, nanos: i32, out: &mut Vec<u8>) -> Option<()> {
    let mixed = seconds.signum() * i64::from(nanos.signum()) < 0;
    let sign = if seconds < 0 || nanos < 0 { "-" } else { "" };
    let (seconds, nanos) = (seconds.unsigned_abs(), nanos.unsigned_abs());
    match nanos {
        _ if mixed || seconds > LONGEST || nanos >= NANOS => return None,
        0 => write!(out, "\"{sign}{seconds}s\""),
        _ if nanos % 1_000_000 == 0 => write!(out, "\"{sign}{seconds}.{:03}s\"", nanos / 1_000_000),
        _ if nanos % 1_000 == 0 => write!(out, "\"{sign}{seconds}.{:06}s\"", nanos / 1_000),
        _ => write!(out, "\"{sign}{seconds}.{nanos:09}s\""),
    }
    .ok()
}

/// Takes exactly `count` digits, and `then`, off `text`.
fn digits(text: &mut &[u8], count: usize, then: &[u8]) -> Option<u32> {
    let taken = text.split_off(..count)?;
    *text = text.strip_prefix(then)?;
    taken.iter().try_fold(0, |sum, &digit| Some(sum * 10 + char::from(digit).to_digit(10)?))
}

/// Takes a point and one to nine digits off `text`, if it begins with a point.
fn fraction(text: &mut &[u8]) -> Option<i32> {
    let Some(rest) = text.strip_prefix(b".") else { return Some(0) };
    *text = rest;
    let count =
        Some(rest.iter().take_while(|b| b.is_ascii_digit()).count()).filter(|n| (1..=9).contains(n))?;
    Some((digits(text, count, b"")? * 10_u32.pow(9 - count as u32)) as i32)
}
