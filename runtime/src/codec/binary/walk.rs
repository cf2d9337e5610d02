//! Walking the binary form without decoding it.

use prost::encoding::WireType;

use crate::call::limits::PROST_DEPTH;
use crate::codec::table::{Kind, Table};

/// One field in protobuf's wire format.
#[derive(Clone, Copy)]
pub(in crate::codec) struct Item<'a> {
    pub number: u32,
    pub wire: WireType,
    /// The value of a varint or of a fixed-width field.
    pub bits: u64,
    /// The content of a length-delimited field or of a group.
    pub bytes: &'a [u8],
}

impl Item<'_> {
    /// What an absent field reads as, whatever its type.
    pub const ZERO: Item<'static> = Item { number: 0, wire: WireType::Varint, bits: 0, bytes: &[] };
}

/// Takes the next field off `input`. `None` if it is malformed.
#[inline(always)]
pub(in crate::codec) fn item<'a>(input: &mut &'a [u8]) -> Option<Item<'a>> {
    let (number, wire) = key(input)?;
    value(input, number, wire)
}

#[inline(always)]
fn key(input: &mut &[u8]) -> Option<(u32, WireType)> {
    let key = u32::try_from(varint(input)?).ok().filter(|key| *key >= 8)?;
    let wire = match key & 7 {
        0 => WireType::Varint,
        1 => WireType::SixtyFourBit,
        2 => WireType::LengthDelimited,
        3 => WireType::StartGroup,
        4 => WireType::EndGroup,
        5 => WireType::ThirtyTwoBit,
        _ => return None,
    };
    Some((key >> 3, wire))
}

/// Takes a value that has no key before it off `input`.
#[inline(always)]
pub(in crate::codec) fn value<'a>(input: &mut &'a [u8], number: u32, wire: WireType) -> Option<Item<'a>> {
    let (bits, bytes) = match wire {
        WireType::Varint => (varint(input)?, &[][..]),
        WireType::SixtyFourBit => (fixed64(input)?, &[][..]),
        WireType::ThirtyTwoBit => (fixed32(input)?, &[][..]),
        WireType::LengthDelimited => (0, delimited(input)?),
        WireType::StartGroup => (0, group(input, number, PROST_DEPTH)?),
        WireType::EndGroup => return None,
    };
    Some(Item { number, wire, bits, bytes })
}

#[cold]
fn group<'a>(input: &mut &'a [u8], number: u32, depth: u32) -> Option<&'a [u8]> {
    let whole = *input;
    loop {
        let content = &whole[..whole.len() - input.len()];
        match key(input)? {
            (ended, WireType::EndGroup) => return (ended == number).then_some(content),
            (inner, WireType::StartGroup) => group(input, inner, depth.checked_sub(1)?).map(drop)?,
            (inner, wire) => value(input, inner, wire).map(drop)?,
        }
    }
}

#[inline(always)]
pub(super) fn fixed32(input: &mut &[u8]) -> Option<u64> {
    Some(u32::from_le_bytes(input.split_off(..4)?.try_into().ok()?).into())
}

#[inline(always)]
pub(super) fn fixed64(input: &mut &[u8]) -> Option<u64> {
    Some(u64::from_le_bytes(input.split_off(..8)?.try_into().ok()?))
}

#[inline(always)]
pub(super) fn delimited<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(varint(input)?).ok()?;
    input.split_off(..length)
}

#[inline(always)]
pub(super) fn varint(input: &mut &[u8]) -> Option<u64> {
    match **input {
        [byte @ ..0x80, ref rest @ ..] => {
            *input = rest;
            Some(byte.into())
        }
        [low, high @ ..0x80, ref rest @ ..] => {
            *input = rest;
            Some(u64::from(low & 0x7f) | u64::from(high) << 7)
        }
        _ => {
            // A copy, so that the caller's slice can stay in registers.
            let mut rest = *input;
            let value = prost::encoding::decode_varint(&mut rest).ok()?;
            *input = rest;
            Some(value)
        }
    }
}

/// Whether `input` nests messages more than `depth` deep, counted as prost counts: map entries and unknown
/// groups too. The walk stops at anything malformed, which is left for prost to report.
pub(in crate::codec) fn is_deeper(table: Option<&Table>, mut input: &[u8], depth: u32) -> bool {
    while let Some(item) = item(&mut input) {
        let field = table.and_then(|table| Some(&table.fields[table.numbered(item.number)?]));
        let inner = match field.map(|field| &field.kind) {
            Some(Kind::Message(nested)) => Some(nested.table()),
            _ if item.wire == WireType::StartGroup => None,
            _ => continue,
        };
        if depth.checked_sub(1).is_none_or(|depth| is_deeper(inner, item.bytes, depth)) {
            return true;
        }
    }
    false
}

pub(in crate::codec) fn too_deep(limit: u32) -> String {
    format!("messages are nested deeper than the limit of {limit} (max_depth)")
}
