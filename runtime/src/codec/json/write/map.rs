//! Maps, with their keys sorted.

use std::cmp::Ordering;

use super::super::error::Result;
use super::{Slot, Slots, Writer, close, integer, malformed, text};
use crate::codec::binary::{self, Item};
use crate::codec::table::{Field, Kind};

#[derive(Clone)]
pub(super) struct Entry<'a> {
    key: Key<'a>,
    value: Slots,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key<'a> {
    Bool(bool),
    Signed(i64),
    Unsigned(u64),
    Text(&'a [u8]),
}

impl<'a> Key<'a> {
    /// `bits` is as the wire type holds it.
    #[inline]
    pub fn new(kind: &Kind, bits: u64, text: &'a [u8]) -> Self {
        match *kind {
            Kind::Bool => Key::Bool(bits != 0),
            Kind::Integer(ty) if ty.signed => Key::Signed(integer(ty, bits) as i64),
            Kind::Integer(ty) => Key::Unsigned(integer(ty, bits) as u64),
            _ => Key::Text(text),
        }
    }

    #[inline(always)]
    pub fn write(self, out: &mut Vec<u8>) -> Result {
        match self {
            Key::Bool(key) => out.extend_from_slice(if key { b"\"true\"" } else { b"\"false\"" }),
            Key::Signed(key) => text::integer(key, true, out),
            Key::Unsigned(key) => text::integer(key, true, out),
            Key::Text(key) => text::string(key, out)?,
        }
        Ok(())
    }
}

impl<'a> Writer<'a> {
    pub(super) fn map(&mut self, field: &'static Field, slots: Slots) -> Result {
        let (key_field, value_field) = field.entry().ok_or_else(|| malformed("map"))?;
        let (first, first_slot) = (self.entries.len(), self.slots.len());
        for at in slots {
            let entry = self.entry(self.slots[at].item.bytes, key_field, value_field);
            self.entries.push(entry.ok_or_else(|| malformed("map entry"))?);
        }
        // The sort is stable, so the last of equal keys is the one that came last, and counts.
        self.entries[first..].sort_by(|a, b| order(&a.key, &b.key));
        self.out.push(b'{');
        let end = self.entries.len();
        for at in first..end {
            let Entry { key, value } = self.entries[at].clone();
            if at + 1 < end && self.entries[at + 1].key == key {
                continue;
            }
            let start = self.out.len();
            key.write(self.out)?;
            let name = start + 1..self.out.len() - 1;
            self.out.push(b':');
            self.value(value_field, value)
                .map_err(|error| error.in_entry(&String::from_utf8_lossy(&self.out[name])))?;
            self.out.push(b',');
        }
        close(b'}', self.out);
        self.entries.truncate(first);
        self.slots.truncate(first_slot);
        Ok(())
    }

    /// Reads an entry's key, and pushes the slots of its value.
    #[inline]
    fn entry(&mut self, mut input: &'a [u8], key_field: &Field, value_field: &Field) -> Option<Entry<'a>> {
        let (mut key, first) = (Item::ZERO, self.slots.len());
        while !input.is_empty() {
            let item = binary::item(&mut input)?;
            match item.number {
                1 if item.wire == key_field.wire => key = item,
                2 if item.wire == value_field.wire => self.slots.push(Slot { field: 1, item }),
                1 | 2 => return None,
                _ => {}
            }
        }
        let key = Key::new(&key_field.kind, key.bits, key.bytes);
        Some(Entry { key, value: first..self.slots.len() })
    }
}

/// The keys' own order, without a call to `memcmp` where the first bytes settle it.
#[inline]
pub(super) fn order(a: &Key<'_>, b: &Key<'_>) -> Ordering {
    match (a, b) {
        (Key::Text([a, ..]), Key::Text([b, ..])) if a != b => a.cmp(b),
        _ => a.cmp(b),
    }
}
