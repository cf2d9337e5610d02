//! Splits a schema into tokens, for the little that must be known before it is parsed.

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    /// With its quotes or comment marks.
    pub text: &'a [u8],
    pub start: usize,
}

impl Token<'_> {
    pub fn is(&self, text: &str) -> bool {
        self.text == text.as_bytes()
    }

    pub fn is_comment(&self) -> bool {
        self.text.starts_with(b"//") || self.text.starts_with(b"/*")
    }

    pub fn is_string(&self) -> bool {
        matches!(self.text, [b'"' | b'\'', ..])
    }

    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }
}

/// Comments, strings, words and single characters. It takes bytes, since the text may not be UTF-8.
pub(super) fn with_comments(source: &[u8]) -> impl Iterator<Item = Token<'_>> {
    let mut rest = source;
    std::iter::from_fn(move || {
        rest = rest.trim_ascii_start();
        let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_' || !byte.is_ascii();
        let length = match rest {
            [] => return None,
            [b'/', b'/', ..] => rest.iter().position(|byte| *byte == b'\n'),
            [b'/', b'*', inside @ ..] => inside.windows(2).position(|pair| pair == b"*/").map(|at| at + 4),
            [quote @ (b'"' | b'\''), inside @ ..] => {
                let mut escaped = false;
                let ends = |byte: &u8| {
                    let ends = *byte == b'\n' || (byte == quote && !escaped);
                    escaped = *byte == b'\\' && !escaped;
                    ends
                };
                inside.iter().position(ends).map(|at| at + 2)
            }
            [first, ..] if is_word(first) => rest.iter().position(|byte| !is_word(byte)),
            _ => Some(1),
        };
        let start = source.len() - rest.len();
        let (text, after) = rest.split_at(length.unwrap_or(rest.len()));
        rest = after;
        Some(Token { text, start })
    })
}

pub(super) fn tokens(source: &str) -> Vec<Token<'_>> {
    with_comments(source.as_bytes()).filter(|token| !token.is_comment()).collect()
}

/// `line:column` of an offset.
pub(super) fn position(source: &[u8], offset: usize) -> String {
    let lines = source[..offset].split(|byte| *byte == b'\n');
    let (line, column) = lines.fold((0, 0), |(count, _), line| (count + 1, line.len() + 1));
    format!("{line}:{column}")
}
