//! JSON's numbers, read without a detour through floating point.

/// The length of the number that `text` begins with.
#[inline]
pub(super) fn length(text: &[u8]) -> Option<usize> {
    let digits = |from: usize| {
        let count = text.get(from..)?.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then_some(from + count)
    };
    let start = usize::from(text.first() == Some(&b'-'));
    let mut end = digits(start).filter(|end| text[start] != b'0' || *end == start + 1)?;
    if text.get(end) == Some(&b'.') {
        end = digits(end + 1)?;
    }
    if matches!(text.get(end), Some(b'e' | b'E')) {
        end = digits(end + 1 + usize::from(matches!(text.get(end + 1), Some(b'+' | b'-'))))?;
    }
    Some(end)
}

pub(super) fn is_number(text: &str) -> bool {
    length(text.as_bytes()) == Some(text.len())
}

/// The value of `text`, if it is a whole number: `1.5e1` is one. A value that needs more than 64 bits
/// comes back as some other such value.
#[inline]
pub(super) fn integer(text: &str) -> Option<i128> {
    let (negative, digits) = text.strip_prefix('-').map_or((false, text), |digits| (true, digits));
    let magnitude =
        plain(digits.as_bytes()).map(i128::from).or_else(|| is_number(text).then(|| scaled(digits))?)?;
    Some(if negative { -magnitude } else { magnitude })
}

/// Up to nineteen digits, which cannot overflow.
#[inline]
fn plain(digits: &[u8]) -> Option<u64> {
    if digits.len() > 19 || matches!(digits, [] | [b'0', _, ..]) {
        return None;
    }
    let mut sum = 0;
    for digit in digits.iter().map(|digit| digit.wrapping_sub(b'0')) {
        if digit > 9 {
            return None;
        }
        sum = sum * 10 + u64::from(digit);
    }
    Some(sum)
}

fn scaled(number: &str) -> Option<i128> {
    const HUGE: i128 = 1 << 65;
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent: i64 =
        exponent.parse().unwrap_or(if exponent.starts_with('-') { i64::MIN } else { i64::MAX });
    let point = exponent.saturating_add(whole.len() as i64);
    let (mut value, mut place) = (0, 0);
    for digit in whole.bytes().chain(fraction.bytes()) {
        if place < point {
            value = HUGE.min(value * 10 + i128::from(digit - b'0'));
        } else if digit != b'0' {
            return None;
        }
        place += 1;
    }
    Some((0..point.saturating_sub(place).min(20)).fold(value, |value, _| HUGE.min(value * 10)))
}
