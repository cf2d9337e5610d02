//! Cuts a stream of text into JSON values: one to a line, or spread over many as jq prints them.
//!
//! This only finds where each value ends. The codec says whether it is well formed.

use crate::text::encoding::BOM;

/// One value's text, and the line on which it begins.
#[derive(Debug, PartialEq)]
pub(super) struct Document<'a> {
    pub line: usize,
    pub text: &'a [u8],
}

#[derive(Default)]
pub(super) struct Splitter {
    buffer: Vec<u8>,
    /// Where the value being scanned begins, and how far the scan has come.
    start: usize,
    at: usize,
    /// The line breaks before `start`, and those between it and `at`.
    lines_before: usize,
    lines_within: usize,
    /// The brackets that are open.
    open: Vec<u8>,
    in_string: bool,
    escaped: bool,
    /// The last byte outside a string that was not a space.
    last: u8,
}

impl Splitter {
    pub fn push(&mut self, text: &[u8]) {
        self.buffer.drain(..self.start);
        (self.start, self.at) = (0, self.at - self.start);
        self.buffer.extend_from_slice(text);
    }

    /// The line and the length so far of the value that is not yet whole.
    pub fn unfinished(&self) -> (usize, usize) {
        (self.lines_before + 1, self.buffer.len() - self.start)
    }

    /// Offers the next line to `read`, and takes it if that makes a value of it. Most lines are one value, so
    /// this avoids scanning them.
    pub fn try_line<T>(&mut self, read: impl FnOnce(&[u8]) -> Option<T>) -> Option<T> {
        let begins_line = |this: &Self| this.start == 0 || this.buffer[this.start - 1] == b'\n';
        if self.at != self.start || !self.skip_space(false) || !begins_line(self) {
            return None;
        }
        let rest = &self.buffer[self.start..];
        let line = &rest[..memchr::memchr(b'\n', rest)?];
        let value = line.trim_ascii_end().ends_with(b"}").then(|| read(line))??;
        self.at += line.len() + 1;
        (self.start, self.lines_before) = (self.at, self.lines_before + 1);
        Some(value)
    }

    /// The next whole value. Once the input has `ended`, whatever is left counts as one.
    pub fn next(&mut self, ended: bool) -> Option<Document<'_>> {
        if self.at == self.start && !self.skip_space(ended) {
            return None;
        }
        if !self.scan() && !ended {
            return None;
        }
        let (line, range) = (self.lines_before + 1, self.start..self.at);
        self.lines_before += std::mem::take(&mut self.lines_within);
        (self.start, self.in_string, self.escaped) = (self.at, false, false);
        self.open.clear();
        Some(Document { line, text: self.buffer[range].trim_ascii_end() })
    }

    /// Moves to the first byte of a value, if one has arrived.
    fn skip_space(&mut self, ended: bool) -> bool {
        loop {
            self.start = self.at;
            match &self.buffer[self.at..] {
                [] => return false,
                [b'{', ..] => return true,
                [b'\n', ..] => (self.at, self.lines_before) = (self.at + 1, self.lines_before + 1),
                [b' ' | b'\t' | b'\r', ..] => self.at += 1,
                // Files joined by `cat` each keep their mark.
                rest if rest.starts_with(BOM.as_bytes()) => self.at += BOM.len(),
                rest => return ended || !BOM.as_bytes().starts_with(rest),
            }
        }
    }

    /// Moves to the end of the value, and returns whether it got there. A line that was cut short ends as
    /// soon as what follows cannot belong to it, so that it is reported without waiting for more.
    fn scan(&mut self) -> bool {
        while let Some(&byte) = self.buffer.get(self.at) {
            if self.in_string {
                match byte {
                    b'\n' => return true,
                    _ if self.escaped => self.escaped = false,
                    b'\\' => self.escaped = true,
                    b'"' => self.in_string = false,
                    _ => {
                        let rest = &self.buffer[self.at..];
                        self.at += memchr::memchr3(b'"', b'\\', b'\n', rest).unwrap_or(rest.len());
                        continue;
                    }
                }
                self.at += 1;
                continue;
            }
            match byte {
                b'\n' if self.open.is_empty() => return true,
                b'\n' => self.lines_within += 1,
                b'"' => self.in_string = true,
                b'{' if self.lines_within > 0 && !self.expects_value() => return true,
                b'{' | b'[' => self.open.push(byte),
                b'}' | b']' => {
                    self.open.pop();
                    if self.open.is_empty() {
                        self.at += 1;
                        return true;
                    }
                }
                _ => {}
            }
            if !byte.is_ascii_whitespace() {
                self.last = byte;
            }
            self.at += 1;
        }
        false
    }

    fn expects_value(&self) -> bool {
        matches!((self.last, self.open.last()), (b':' | b'[', _) | (b',', Some(b'[')))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks that `input` is cut the same way in whatever pieces it arrives.
    fn check(input: &str, expected: &[(usize, &str)]) {
        for step in 1..=input.len() {
            let (mut splitter, mut found) = (Splitter::default(), Vec::new());
            for piece in input.as_bytes().chunks(step).chain([&[][..]]) {
                splitter.push(piece);
                while let Some(document) = splitter.next(piece.is_empty()) {
                    found.push((document.line, String::from_utf8(document.text.to_vec()).unwrap()));
                }
            }
            let found: Vec<_> = found.iter().map(|(line, text)| (*line, text.as_str())).collect();
            assert_eq!(found, expected, "in steps of {step}");
        }
    }

    #[test]
    fn values_are_found_however_they_are_laid_out() {
        let pretty = "{\n \"a\": [\n  {},\n  {\"b\":\n{}}\n ]\n}";
        check(
            &format!("\u{feff}{{\"a\":\"}}\\\"\\\\\"}}\r\n\n{pretty}{{}} {{}}\n\u{feff}\"text\"\n12"),
            &[(1, r#"{"a":"}\"\\"}"#), (3, pretty), (9, "{}"), (9, "{}"), (10, "\"text\""), (11, "12")],
        );
    }

    #[test]
    fn a_line_cut_short_does_not_swallow_the_next() {
        check("{\"a\":1\n{}\n", &[(1, "{\"a\":1"), (2, "{}")]);
        check("{\"a\":1,\n{}\n", &[(1, "{\"a\":1,"), (2, "{}")]);
        check("{\"a\":\"x\n{}\n", &[(1, "{\"a\":\"x"), (2, "{}")]);
        check("{}\n{\"a\"", &[(1, "{}"), (2, "{\"a\"")]);
    }
}
