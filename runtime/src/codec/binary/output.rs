//! Writing the binary form front to back, though each length comes before what it measures.

use prost::encoding::{WireType, encoded_len_varint};

pub(in crate::codec) struct Output<'a> {
    pub bytes: &'a mut Vec<u8>,
    /// The lengths that did not fit the one byte left for them, by offset. Making room for each at
    /// once would move a message again for every message around it.
    long: Vec<(usize, usize)>,
    /// How many more bytes those need.
    extra_bytes: usize,
}

/// A length-delimited value that has been begun.
pub(in crate::codec) struct Open {
    at: usize,
    extra_bytes: usize,
}

impl<'a> Output<'a> {
    pub fn new(bytes: &'a mut Vec<u8>) -> Self {
        Self { bytes, long: Vec::new(), extra_bytes: 0 }
    }

    #[inline]
    pub fn varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.bytes.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.bytes.push(value as u8);
    }

    /// A key, and then a number or a length.
    #[inline(always)]
    pub fn two_varints(&mut self, key: u32, value: u64) {
        if u64::from(key) | value < 0x80 {
            self.bytes.extend_from_slice(&[key as u8, value as u8]);
        } else {
            self.varint(key.into());
            self.varint(value);
        }
    }

    #[inline]
    pub fn key(&mut self, number: u32, wire: WireType) {
        self.varint((number << 3 | wire as u32).into());
    }

    /// A number, in the encoding of `wire`.
    #[inline]
    pub fn bits(&mut self, wire: WireType, bits: u64) {
        match wire {
            WireType::SixtyFourBit => self.bytes.extend_from_slice(&bits.to_le_bytes()),
            WireType::ThirtyTwoBit => self.bytes.extend_from_slice(&(bits as u32).to_le_bytes()),
            _ => self.varint(bits),
        }
    }

    #[inline]
    pub fn delimited(&mut self, content: &[u8]) {
        self.varint(content.len() as u64);
        self.bytes.extend_from_slice(content);
    }

    #[inline]
    pub fn open(&mut self) -> Open {
        self.bytes.push(0);
        Open { at: self.bytes.len() - 1, extra_bytes: self.extra_bytes }
    }

    #[inline]
    pub fn close(&mut self, open: Open) {
        let length = self.bytes.len() - open.at - 1 + self.extra_bytes - open.extra_bytes;
        if length < 0x80 {
            self.bytes[open.at] = length as u8;
        } else {
            self.long.push((open.at, length));
            self.extra_bytes += encoded_len_varint(length as u64) - 1;
        }
    }

    /// Puts the long lengths in, moving each byte once.
    #[inline]
    pub fn finish(&mut self) {
        if !self.long.is_empty() {
            self.insert_long_lengths();
        }
    }

    fn insert_long_lengths(&mut self) {
        let mut end = self.bytes.len();
        self.bytes.resize(end + self.extra_bytes, 0);
        self.long.sort_unstable();
        while let Some((at, length)) = self.long.pop() {
            self.bytes.copy_within(at + 1..end, at + 1 + self.extra_bytes);
            self.extra_bytes -= encoded_len_varint(length as u64) - 1;
            prost::encoding::encode_varint(length as u64, &mut &mut self.bytes[at + self.extra_bytes..]);
            end = at;
        }
    }
}
