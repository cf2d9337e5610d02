//! Times as people type and read them.

/// The forms that a flag accepts, for its error message.
pub(super) const EXAMPLES: &str = "a time such as 2030-01-31, 2030-01-31T09:00Z or 2030-01-31T09:00:00+01:00";

/// Fills in what `text` leaves out of an RFC 3339 time. Its digits are checked later.
///
/// A time of day with no zone is an error, because it would mean another moment on another machine.
pub(super) fn complete(text: &str) -> Result<String, String> {
    let upper = text.to_ascii_uppercase();
    let (date, rest) = match upper.split_at_checked(10) {
        Some((date, "")) => return Ok(format!("{date}T00:00:00Z")),
        Some((date, rest)) if rest.starts_with(['T', ' ']) => (date, &rest[1..]),
        _ => return Ok(text.to_owned()),
    };
    let (time, zone) =
        rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && !":.".contains(c)).unwrap_or(rest.len()));
    let zone = match (zone.trim_start(), zone.trim_start().len()) {
        ("", _) if date.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') => {
            return Err(format!(
                "a time of day needs a zone: write {date}T{time}Z for UTC, or {date}T{time}+01:00"
            ));
        }
        ("UTC", _) => "Z".to_owned(),
        (zone, 3) => format!("{zone}:00"),
        (zone, 5) if zone.is_ascii() => format!("{}:{}", &zone[..3], &zone[3..]),
        (zone, _) => zone.to_owned(),
    };
    Ok(format!("{date}T{time}{}{zone}", if time.len() == 5 { ":00" } else { "" }))
}

/// A ProtoJSON time to the second, in a form that a flag accepts too. Midnight is the date alone.
pub(super) fn readable(json: &str) -> String {
    match (json.get(..10), json.get(11..19)) {
        (Some(date), Some("00:00:00")) => date.to_owned(),
        (Some(date), Some(time)) => format!("{date} {time} UTC"),
        _ => json.to_owned(),
    }
}
