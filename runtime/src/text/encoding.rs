//! Turns text as editors and shells save it into UTF-8.

pub(crate) const BOM: &str = "\u{feff}";

/// What to say of bytes that are not text. No code page is guessed.
pub(crate) const NOT_TEXT: &str = "the text is not valid UTF-8 (or UTF-16): save it as UTF-8";

/// Replaces a malformed unit in the output. UTF-8 never has this byte, so whoever validates the text reports
/// the fault, at its line.
const MALFORMED: u8 = 0xff;

#[derive(Clone, Copy)]
enum Form {
    Utf8,
    /// UTF-16 or UTF-32.
    Wide {
        bytes: usize,
        big_endian: bool,
    },
}

/// Decodes a stream piece by piece. A byte-order mark comes out as UTF-8's.
#[derive(Default)]
pub(crate) struct Decoder {
    form: Option<Form>,
    /// The bytes that are not yet a whole unit.
    rest: Vec<u8>,
    high_surrogate: Option<u32>,
}

impl Decoder {
    /// Appends the text of `input` to `out`. An empty `input` is the end.
    pub fn decode(&mut self, input: &[u8], out: &mut Vec<u8>) {
        if matches!(self.form, Some(Form::Utf8)) {
            return out.extend_from_slice(input);
        }
        self.rest.extend_from_slice(input);
        self.form = self.form.or_else(|| detect(&self.rest, input.is_empty()));
        let Some(form) = self.form else { return };
        let Form::Wide { bytes, big_endian } = form else { return out.append(&mut self.rest) };
        let whole = self.rest.len() / bytes * bytes;
        for unit in self.rest[..whole].chunks(bytes) {
            let join = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
            let unit = if big_endian { unit.iter().fold(0, join) } else { unit.iter().rfold(0, join) };
            let scalar = match (self.high_surrogate.take(), unit) {
                (None, 0xd800..0xdc00) => {
                    self.high_surrogate = Some(unit);
                    continue;
                }
                (Some(high), 0xdc00..0xe000) => {
                    char::from_u32(0x10000 + ((high & 0x3ff) << 10 | unit & 0x3ff))
                }
                (Some(_), _) => None,
                (None, _) => char::from_u32(unit),
            };
            match scalar {
                Some(scalar) => out.extend_from_slice(scalar.encode_utf8(&mut [0; 4]).as_bytes()),
                None => out.push(MALFORMED),
            }
        }
        self.rest.drain(..whole);
        if input.is_empty() && (!self.rest.is_empty() || self.high_surrogate.is_some()) {
            out.push(MALFORMED);
        }
    }
}

/// JSON and TOML begin with an ASCII character and hold no NUL, so zero bytes tell the wide forms
/// apart even without a mark. `None` until enough has arrived.
fn detect(start: &[u8], ended: bool) -> Option<Form> {
    let wide = |bytes, big_endian| Some(Form::Wide { bytes, big_endian });
    match start {
        [] | [_] | [0xff, 0xfe] | [0xff, 0xfe, _] | [_, 0] | [_, 0, _] if !ended => None,
        [0, 0, ..] => wide(4, true),
        [0xff, 0xfe, 0, 0, ..] | [_, 0, 0, 0, ..] => wide(4, false),
        [0xfe, 0xff, ..] | [0, _, ..] => wide(2, true),
        [0xff, 0xfe, ..] | [_, 0, ..] => wide(2, false),
        _ => Some(Form::Utf8),
    }
}

/// A whole file as text without a byte-order mark, or where it stops being text.
pub(crate) fn decode_file(bytes: &[u8]) -> Result<String, String> {
    let (mut decoder, mut out) = (Decoder::default(), Vec::new());
    decoder.decode(bytes, &mut out);
    decoder.decode(&[], &mut out);
    match std::str::from_utf8(&out) {
        Ok(text) => Ok(text.trim_start_matches(BOM).to_owned()),
        Err(error) => Err(format!("line {}: {NOT_TEXT}", line_at(&out, error.valid_up_to()))),
    }
}

/// `text` less the line ending that an editor or `echo` adds.
pub(crate) fn without_last_line_ending(text: &str) -> &str {
    text.strip_suffix("\r\n").or_else(|| text.strip_suffix(['\n', '\r'])).unwrap_or(text)
}

/// The number of the line that holds byte `offset`, from 1.
pub(crate) fn line_at(text: &[u8], offset: usize) -> usize {
    1 + text.iter().take(offset).filter(|&&byte| byte == b'\n').count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_reads_alike_wherever_it_is_cut() {
        for text in ["{\"é😀\":1}\n", "\u{feff}{\"é😀\":1}\n"] {
            let forms: [Vec<u8>; 5] = [
                text.into(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            ];
            for (bytes, step) in forms.iter().flat_map(|bytes| (1..6).map(move |step| (bytes, step))) {
                let (mut decoder, mut out) = (Decoder::default(), Vec::new());
                bytes.chunks(step).chain([&[][..]]).for_each(|piece| decoder.decode(piece, &mut out));
                assert_eq!(out, text.as_bytes(), "{bytes:?} in steps of {step}");
            }
        }
    }

    #[test]
    fn malformed_text_is_reported_at_its_line() {
        for bytes in [&b"a\n\xe9"[..], b"\xff\xfea\0\n\0\x00\xd8a\0", b"\xff\xfea\0\n\0a"] {
            assert!(decode_file(bytes).unwrap_err().starts_with("line 2: "), "{bytes:?}");
        }
    }
}
