//! Removes `OUTPUT_ONLY` fields.

use prost::encoding::{WireType, encode_key, encode_varint};

use super::plan::{Plan, Type};
use super::wire::{Record, records};
use crate::Result;

/// The request without its `OUTPUT_ONLY` fields, or `None` if it sets none.
pub(super) fn clear(plan: &Plan, request: &[u8]) -> Result<Option<Vec<u8>>> {
    message(plan, plan.root(), request, &Vec::from_iter(plan.bound.iter().map(Vec::as_slice)), false)
}

/// `bound` is relative to this message. If the whole message is `output_only`, only that is kept.
fn message(
    plan: &Plan,
    ty: &Type,
    bytes: &[u8],
    bound: &[&[u32]],
    output_only: bool,
) -> Result<Option<Vec<u8>>> {
    let (mut out, mut offset) = (None::<Vec<u8>>, 0);
    for record in records(bytes) {
        let record = record?;
        let before = &bytes[..offset];
        offset += record.whole.len();

        let field = ty.field(record.number);
        let output_only = output_only || field.is_some_and(|field| field.behavior.output_only);
        let bound = Vec::from_iter(bound.iter().filter_map(|path| path.strip_prefix(&[record.number])));
        if output_only && bound.is_empty() {
            out.get_or_insert_with(|| before.to_vec());
            continue;
        }
        let is_bound = bound.iter().any(|path| path.is_empty());
        let inner = field.and_then(|field| plan.type_of(field));
        let cleared = match inner.filter(|inner| !is_bound && (output_only || inner.clears)) {
            Some(inner) => message(plan, inner, record.value, &bound, output_only)?,
            None => None,
        };
        if let Some(cleared) = cleared {
            write(record, &cleared, out.get_or_insert_with(|| before.to_vec()));
        } else if let Some(out) = &mut out {
            out.extend_from_slice(record.whole);
        }
    }
    Ok(out)
}

/// Writes a message field with a new value.
fn write(record: Record<'_>, value: &[u8], out: &mut Vec<u8>) {
    encode_key(record.number, record.wire_type, out);
    if record.wire_type == WireType::StartGroup {
        out.extend_from_slice(value);
        encode_key(record.number, WireType::EndGroup, out);
    } else {
        encode_varint(value.len() as u64, out);
        out.extend_from_slice(value);
    }
}
