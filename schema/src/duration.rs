//! Durations as people write them: `1m30s`, `250ms`, `1.5h`.

use std::time::Duration;

pub const EXPECTED: &str = "a duration such as 30s, 250ms or 1h30m";
pub const SECOND: i128 = 1_000_000_000;

/// The duration in nanoseconds.
pub fn nanos(text: &str) -> Option<i128> {
    let (sign, mut rest) = match text.strip_prefix('-') {
        Some(rest) => (-1, rest),
        None => (1, text.strip_prefix('+').unwrap_or(text)),
    };
    if rest == "0" {
        return Some(0);
    }
    let numeric = |c: char| c.is_ascii_digit() || c == '.';
    let mut total = 0i128;
    loop {
        let (number, after) = rest.split_at(rest.find(|c| !numeric(c))?);
        let (unit, after) = after.split_at(after.find(numeric).unwrap_or(after.len()));
        let unit = match unit {
            "ns" => 1,
            "us" | "µs" | "μs" => 1_000,
            "ms" => 1_000_000,
            "s" => SECOND,
            "m" => 60 * SECOND,
            "h" => 3600 * SECOND,
            "d" => 86_400 * SECOND,
            _ => return None,
        };
        // In integers, so that `0.1s` is exact.
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
        let scale = 10i128.checked_pow(fraction.len().try_into().ok()?)?;
        total = total.checked_add(digits.checked_mul(unit)? / scale)?;
        rest = after;
        if rest.is_empty() {
            return Some(sign * total);
        }
    }
}

/// A duration that is not negative, in the shape of a clap value parser.
pub fn parse(text: &str) -> Result<Duration, String> {
    let nanos = nanos(text).and_then(|nanos| u64::try_from(nanos).ok());
    nanos.map(Duration::from_nanos).ok_or_else(|| format!("expected {EXPECTED}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_add_up_exactly() {
        assert_eq!(nanos("1m30s"), Some(90 * SECOND));
        assert_eq!(nanos("-1.5h"), Some(-5400 * SECOND));
        assert_eq!(nanos("1d.1s7ns"), Some(86_400 * SECOND + 100_000_007));
        assert_eq!(nanos("0"), Some(0));
    }

    #[test]
    fn anything_else_is_refused() {
        let huge = format!("{}h", "9".repeat(36));
        for text in ["", "5", "s", "1m30", "1..2s", "1 s", "--1s", "1m-2s", "1x", ".s", &huge] {
            assert_eq!(nanos(text), None, "{text}");
        }
    }
}
