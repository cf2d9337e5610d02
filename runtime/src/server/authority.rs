//! Lets gRPC's own clients call over a Unix socket.
//!
//! They send the socket's path as `:authority`, and h2 resets a stream whose authority is no host name. So
//! the bytes that a host cannot have are replaced as they pass. The length stays, and with it the size of
//! the HPACK tables on both sides. A value in Huffman code is left as it is.

const NAME: &[u8] = b":authority";

/// The index of `NAME` in HPACK's static table.
const NAME_INDEX: usize = 1;

const PADDED: u8 = 0x8;
const PRIORITY: u8 = 0x20;

/// Follows the header blocks of one connection, a byte at a time.
#[derive(Default)]
pub(super) struct AuthorityRepair {
    /// The frame's next byte is the length of its padding.
    padded: bool,
    padding: usize,
    /// Bytes before the block's, which give the stream a priority.
    skip: usize,
    expected: Part,
    /// An integer that has more bytes to come, and the shift of the next.
    integer: Option<(usize, u32)>,
    huffman: bool,
    /// What has been seen of the field's name is that of `NAME`.
    is_authority: bool,
}

#[derive(Clone, Copy, Default)]
enum Part {
    #[default]
    Field,
    /// The rest of an integer that nothing follows.
    Index,
    NameIndex,
    NameLength,
    /// With the number of bytes left.
    Name(usize),
    ValueLength,
    Value(usize),
}

impl AuthorityRepair {
    /// A HEADERS frame has its own `flags`; a CONTINUATION has none that matter here.
    pub fn begin_frame(&mut self, flags: u8) {
        (self.padded, self.padding) = (flags & PADDED != 0, 0);
        self.skip = if flags & PRIORITY != 0 { 5 } else { 0 };
    }

    /// Takes the next bytes of the frame, of which `left` were still to come.
    pub fn repair(&mut self, bytes: &mut [u8], left: usize) {
        for (offset, byte) in bytes.iter_mut().enumerate() {
            if std::mem::take(&mut self.padded) {
                self.padding = usize::from(*byte);
            } else if self.skip > 0 {
                self.skip -= 1;
            } else if left - offset > self.padding {
                self.expected = self.step(byte);
            }
        }
    }

    fn step(&mut self, byte: &mut u8) -> Part {
        match self.expected {
            Part::Field => match *byte {
                0x80.. => self.number(Part::Index, *byte, 0x7f),
                0x40.. => self.number(Part::NameIndex, *byte, 0x3f),
                0x20.. => self.number(Part::Index, *byte, 0x1f),
                _ => self.number(Part::NameIndex, *byte, 0x0f),
            },
            part @ (Part::Index | Part::NameIndex | Part::NameLength | Part::ValueLength) => {
                if self.integer.is_none() {
                    self.huffman = *byte & 0x80 != 0;
                }
                self.number(part, *byte, 0x7f)
            }
            Part::Name(left) => {
                self.is_authority = self.is_authority && *byte == NAME[NAME.len() - left];
                if left > 1 { Part::Name(left - 1) } else { Part::ValueLength }
            }
            Part::Value(left) => {
                let fits = byte.is_ascii_alphanumeric() || b"-._:[]".contains(byte);
                if self.is_authority && !self.huffman && !fits {
                    *byte = b'-';
                }
                if left > 1 { Part::Value(left - 1) } else { Part::Field }
            }
        }
    }

    /// Takes a byte of the integer that `part` is. Its first byte has the bits of `prefix` for it.
    fn number(&mut self, part: Part, byte: u8, prefix: u8) -> Part {
        let (value, shift, more) = match self.integer {
            None => (usize::from(byte & prefix), 0, byte & prefix == prefix),
            // h2 refuses an integer long enough for the shift to reach its cap.
            Some((value, shift)) => {
                (value.saturating_add(usize::from(byte & 0x7f) << shift), (shift + 7).min(21), byte >= 0x80)
            }
        };
        self.integer = more.then_some((value, shift));
        match (part, value) {
            _ if more => part,
            (Part::NameIndex, 0) => Part::NameLength,
            (Part::NameIndex, index) => {
                self.is_authority = index == NAME_INDEX;
                Part::ValueLength
            }
            (Part::NameLength, length) => {
                self.is_authority = length == NAME.len() && !self.huffman;
                if length > 0 { Part::Name(length) } else { Part::ValueLength }
            }
            (Part::ValueLength, 1..) => Part::Value(value),
            _ => Part::Field,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_authority_changes_however_the_frame_is_cut() {
        let long = [&b"\x0f\x10\x7f\x03"[..], &[b'/'; 130]].concat();
        let frame = |first: &[u8], second: &[u8]| {
            let fields: [&[u8]; 7] = [
                b"\x83\x3f\xe1\x1f\x44\x03/a/\x41\x05",
                first,
                &long,
                b"\x00\x0a:authority\x03",
                second,
                b"\x01\x82//",
                b"\x00\x0a:authoritx\x01/",
            ];
            [&b"\x03\x41\x03///"[..], &fields.concat(), b"\x41\x01/"].concat()
        };
        let (sent, expected) = (frame(b"a%2Fb", b"/s/"), frame(b"a-2Fb", b"-s-"));
        for size in 1..=sent.len() {
            let (mut bytes, mut left, mut repair) = (sent.clone(), sent.len(), AuthorityRepair::default());
            repair.begin_frame(PADDED | PRIORITY);
            for piece in bytes.chunks_mut(size) {
                repair.repair(piece, left);
                left -= piece.len();
            }
            assert_eq!(bytes, expected, "in pieces of {size}");
        }
    }
}
