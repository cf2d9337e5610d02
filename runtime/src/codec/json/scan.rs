//! Finding the bytes of a string that need a closer look, eight at a time.

const ONES: u64 = u64::from_le_bytes([1; 8]);
const HIGH_BITS: u64 = ONES * 0x80;

/// How many bytes come before the first quote, backslash or control character.
#[inline]
pub(super) fn unescaped(bytes: &[u8]) -> usize {
    prefix(bytes, special)
}

/// As [`unescaped`], stopping also at all that is not printable ASCII.
#[inline]
pub(super) fn printable(bytes: &[u8]) -> usize {
    prefix(bytes, |word| special(word) | (word | word.wrapping_add(ONES)) & HIGH_BITS)
}

/// Sets the high bit of each special byte. A borrow may set it in later bytes too, but never in
/// earlier ones.
#[inline(always)]
fn special(word: u64) -> u64 {
    // Flipping one bit puts the quote at 0x20, next to the control characters.
    let control_or_quote = (word ^ (ONES * 0x02)).wrapping_sub(ONES * 0x21);
    let backslash = (word ^ (ONES * 0x5c)).wrapping_sub(ONES);
    (control_or_quote | backslash) & !word & HIGH_BITS
}

#[inline(always)]
fn prefix(bytes: &[u8], stops: impl Fn(u64) -> u64) -> usize {
    let (words, rest) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let found = stops(u64::from_le_bytes(*word));
        if found != 0 {
            return index * 8 + found.trailing_zeros() as usize / 8;
        }
    }
    // The zeros that fill the last word are control characters, so they stop the search.
    let last = match bytes.last_chunk::<8>() {
        Some(last) => u64::from_le_bytes(*last) >> 8 >> (56 - 8 * rest.len()),
        None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    words.len() * 8 + stops(last).trailing_zeros() as usize / 8
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_byte_at_every_place() {
        for (length, filler) in (1..20).flat_map(|length| [b' ', b'#', b']', b'~', 0xff].map(|f| (length, f)))
        {
            for (at, byte) in (0..length).flat_map(|at| (0..=255).map(move |byte| (at, byte))) {
                let mut bytes = vec![filler; length];
                bytes[at] = byte;
                let plain = |byte: &&u8| !matches!(byte, ..0x20 | b'"' | b'\\');
                assert_eq!(super::unescaped(&bytes), bytes.iter().take_while(plain).count());
                assert_eq!(
                    super::printable(&bytes),
                    bytes.iter().take_while(|b| plain(b) && **b < 0x7f).count()
                );
            }
        }
    }
}
