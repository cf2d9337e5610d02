//! The tokens of JSON (RFC 8259).

use std::borrow::Cow;

use super::super::error::{JsonError, Result};
use super::super::scan;
use super::number;

pub(super) struct Lexer<'a> {
    text: &'a str,
    /// Always at the start of a character.
    pub at: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(input: &'a [u8]) -> Result<Self> {
        match std::str::from_utf8(input) {
            Ok(text) => Ok(Self { text, at: 0 }),
            Err(error) => Err(JsonError::new("the text is not UTF-8").at(error.valid_up_to())),
        }
    }

    #[inline]
    fn rest(&self) -> &'a [u8] {
        self.text.as_bytes().get(self.at..).unwrap_or_default()
    }

    /// Skips white space, and returns the next byte: 0 at the end.
    #[inline]
    pub fn peek(&mut self) -> u8 {
        loop {
            match self.text.as_bytes().get(self.at) {
                Some(&byte) if byte > b' ' => return byte,
                Some(b' ' | b'\n' | b'\r' | b'\t') => self.at += 1,
                _ => return 0,
            }
        }
    }

    /// Skips white space, and returns the offset of the next token.
    #[inline]
    pub fn start(&mut self) -> usize {
        self.peek();
        self.at
    }

    /// Takes `token` if it comes next.
    #[inline]
    pub fn eat(&mut self, token: &[u8]) -> bool {
        let found = token.first() == Some(&self.peek()) && self.rest().starts_with(token);
        if found {
            self.at += token.len();
        }
        found
    }

    /// Takes the `{` or `[` that must come next, and returns whether a member follows.
    #[inline]
    pub fn open(&mut self, bracket: u8) -> Result<bool> {
        if !self.eat(&[bracket]) {
            return Err(self.expected(if bracket == b'{' { "an object" } else { "an array" }));
        }
        Ok(!self.eat(if bracket == b'{' { b"}" } else { b"]" }))
    }

    /// After a member: takes a comma or the closing `bracket`, and returns whether another follows.
    #[inline]
    pub fn more(&mut self, bracket: u8) -> Result<bool> {
        let byte = self.peek();
        if byte != b',' && byte != bracket {
            return Err(self.expected(if bracket == b'}' { "',' or '}'" } else { "',' or ']'" }));
        }
        self.at += 1;
        Ok(byte == b',')
    }

    /// A member's name, and the colon after it.
    #[inline(always)]
    pub fn key(&mut self) -> Result<Cow<'a, str>> {
        let key = self.string("a name in double quotes")?;
        if self.eat(b":") { Ok(key) } else { Err(self.expected("':'")) }
    }

    /// `what` names the expected token in the error if something else comes next.
    #[inline(always)]
    pub fn string(&mut self, what: &str) -> Result<Cow<'a, str>> {
        if !self.eat(b"\"") {
            return Err(self.expected(what));
        }
        let run = self.run();
        if self.rest().first() == Some(&b'"') {
            self.at += 1;
            return Ok(Cow::Borrowed(run));
        }
        self.escaped(run).map(Cow::Owned)
    }

    /// The part of a string up to its next escape or its end.
    #[inline(always)]
    fn run(&mut self) -> &'a str {
        let start = self.at;
        self.at += scan::unescaped(self.rest());
        &self.text[start..self.at]
    }

    fn escaped(&mut self, first: &str) -> Result<String> {
        let mut string = String::with_capacity(first.len() + 120);
        string.push_str(first);
        loop {
            let (character, length) = match self.rest() {
                [b'"', ..] => {
                    self.at += 1;
                    return Ok(string);
                }
                [b'\\', rest @ ..] => escape(rest).map_err(|problem| self.error(problem))?,
                [] => return Err(self.error("the text ends inside a string")),
                _ => return Err(self.error("a control character in a string must be escaped")),
            };
            self.at += 1 + length;
            string.push(character);
            string.push_str(self.run());
        }
    }

    /// `what` names the expected token in the error if something else comes next.
    #[inline]
    pub fn number(&mut self, what: &str) -> Result<&'a str> {
        if !matches!(self.peek(), b'-' | b'0'..=b'9') {
            return Err(self.expected(what));
        }
        let start = self.at;
        self.at += number::length(self.rest()).ok_or_else(|| self.error("malformed number"))?;
        Ok(&self.text[start..self.at])
    }

    pub fn end(&mut self) -> Result {
        if self.start() == self.text.len() { Ok(()) } else { Err(self.expected("the end of the text")) }
    }

    #[cold]
    pub fn error(&self, problem: impl Into<String>) -> JsonError {
        JsonError::new(problem).at(self.at)
    }

    /// Names the kind of token found here, but never its content.
    #[cold]
    pub fn expected(&self, what: &str) -> JsonError {
        let found = match self.rest() {
            [] => "the end of the text",
            [b'"', ..] => "a string",
            [b'{', ..] => "an object",
            [b'[', ..] => "an array",
            [b'}', ..] => "'}'",
            [b']', ..] => "']'",
            [b',', ..] => "','",
            [b'-' | b'0'..=b'9', ..] => "a number",
            rest if rest.starts_with(b"null") => "null",
            rest if rest.starts_with(b"true") || rest.starts_with(b"false") => "a boolean",
            _ => "text that is not JSON",
        };
        self.error(format!("expected {what}, found {found}"))
    }
}

/// The character that the text after a backslash stands for, and the length of that text.
fn escape(text: &[u8]) -> std::result::Result<(char, usize), &'static str> {
    let unit = |at: usize| {
        let digits = text.get(at..at + 4)?;
        digits.iter().try_fold(0, |sum, &digit| Some(sum << 4 | char::from(digit).to_digit(16)? as u16))
    };
    let character = match text.first() {
        Some(&byte @ (b'"' | b'\\' | b'/')) => byte.into(),
        Some(b'b') => '\u{8}',
        Some(b'f') => '\u{c}',
        Some(b'n') => '\n',
        Some(b'r') => '\r',
        Some(b't') => '\t',
        Some(b'u') => {
            let first = unit(1).ok_or("\\u needs four hexadecimal digits")?;
            let second = unit(7).filter(|_| text.get(5..7) == Some(b"\\u"));
            return match char::decode_utf16([first].into_iter().chain(second)).next() {
                Some(Ok(character)) => Ok((character, character.len_utf16() * 6 - 1)),
                _ => Err("half of a surrogate pair in a string"),
            };
        }
        _ => return Err("unknown escape in a string"),
    };
    Ok((character, 1))
}
