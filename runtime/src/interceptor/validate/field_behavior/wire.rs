//! The fields of an encoded message, without decoding their values.

use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, key_len, skip_field};

use crate::Result;

/// One occurrence of a field.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub number: u32,
    pub wire_type: WireType,
    /// With its key.
    pub whole: &'a [u8],
    /// Without its key, its length, or the end of its group.
    pub value: &'a [u8],
}

/// Ends after the first error.
pub(super) fn records(mut rest: &[u8]) -> impl Iterator<Item = Result<Record<'_>>> {
    std::iter::from_fn(move || (!rest.is_empty()).then(|| read(&mut rest).inspect_err(|_| rest = &[])))
}

/// The value of the first occurrence of a field, or nothing if it is absent.
pub(super) fn value_of(message: &[u8], number: u32) -> Result<&[u8]> {
    let found = records(message).find(|record| record.as_ref().map_or(true, |it| it.number == number));
    Ok(found.transpose()?.map_or(&[], |record| record.value))
}

fn read<'a>(rest: &mut &'a [u8]) -> Result<Record<'a>> {
    let start = *rest;
    let (number, wire_type) = decode_key(rest)?;
    let after_key = *rest;
    skip_field(wire_type, number, rest, DecodeContext::default())?;
    let mut value = &after_key[..after_key.len() - rest.len()];
    match wire_type {
        WireType::LengthDelimited => {
            decode_varint(&mut value)?;
        }
        WireType::StartGroup => value = &value[..value.len().saturating_sub(key_len(number))],
        _ => {}
    }
    Ok(Record { number, wire_type, whole: &start[..start.len() - rest.len()], value })
}
