//! How much memory a message will take once prost has decoded it, worked out from its binary form.
//!
//! The model is prost's default types on a 64-bit machine. It counts what is allocated, spare capacity
//! included, and leaves out the outermost struct, whose size no sender controls.

use prost::encoding::WireType;

use super::binary::{self, Item};
use super::table::{Field, Form, Kind, Layout, Table};
use crate::call::memory;
use crate::{Limits, Status};

/// A shorter message is walked if it counts against a budget, since its true size is seldom enough to be charged.
const WALK_BELOW: usize = 256;

const POINTER: usize = 8;
const VEC: usize = 24;
const HASH_MAP: usize = 48;

/// The fewest elements that a `Vec` or a `HashMap` allocates.
const MIN_CAPACITY: usize = 4;

/// The same for the `BTreeMap` of a `google.protobuf.Struct`.
const MIN_TREE_CAPACITY: usize = 12;

/// Refuses a message that would be too large in memory, and charges it to the server's budget.
pub(super) fn check(table: &'static Table, input: &[u8], limits: &Limits) -> Result<(), Status> {
    let (limit, bound) = (limits.max_decoded_bytes(), || expansion(table).saturating_mul(input.len()));

    let may_guess = input.len() >= WALK_BELOW || !memory::charges_decoded();
    let quick = may_guess.then(|| safe_bound(table, input.len(), limits)).flatten();
    let size = match quick.or_else(|| measure(table, input, crate::call::limits::PROST_DEPTH)) {
        Some(size) => size,
        // prost names the field at fault, but may allocate for any part of the input on its way there.
        None if bound() <= limit || input.len() < WALK_BELOW => input.len(),
        None => {
            let name = table.name();
            return Err(Status::invalid_argument(format!(
                "not a valid {name}: a field is malformed, cut short, or nested too deep"
            )));
        }
    };
    limits.check_decoded(size)?;
    memory::charge_decoded(size)
}

/// The most that `length` bytes can take in memory, if that is too little to need measuring. It holds for JSON too,
/// in which each value also takes two bytes at least.
#[inline]
pub(super) fn safe_bound(table: &'static Table, length: usize, limits: &Limits) -> Option<usize> {
    let bound = expansion(table).saturating_mul(length);
    (bound <= limits.max_decoded_bytes() && memory::has_room_to_spare(bound)).then_some(bound)
}

/// The bytes that decoding `input` allocates. `None` if it is malformed or deeper than `depth`.
fn measure(table: &'static Table, mut input: &[u8], depth: u32) -> Option<usize> {
    let mut total = 0usize;
    // The list or map that the last items were of, and their count. One that is interrupted by another
    // counts as two, which is never less.
    let mut run: Option<(&Field, usize)> = None;
    while !input.is_empty() {
        let (before, item) = (input.len(), binary::item(&mut input)?);
        let Some(index) = table.numbered(item.number) else {
            // The message may be one that keeps its unknown fields.
            total = total.saturating_add(before - input.len() + POINTER);
            continue;
        };
        let field = &table.fields[index];
        let repeated = !matches!(field.form, Form::Implicit | Form::Optional);
        total = total.saturating_add(match &field.kind {
            Kind::Message(nested) => {
                let boxed = !repeated && layout(table).boxed[index];
                let own = if boxed { allocation(layout(nested.table()).size) } else { 0 };
                measure(nested.table(), item.bytes, depth.checked_sub(1)?)?.saturating_add(own)
            }
            Kind::String | Kind::Bytes => allocation(item.bytes.len()),
            _ => 0,
        });
        if repeated {
            let ended = run.take_if(|(last, _)| last.number != field.number);
            total = total.saturating_add(ended.map_or(0, |(last, count)| collection(table, last, count)));
            run.get_or_insert((field, 0)).1 += elements(field, &item);
        }
    }
    Some(total.saturating_add(run.map_or(0, |(last, count)| collection(table, last, count))))
}

/// How many elements of a repeated field one item holds.
fn elements(field: &Field, item: &Item<'_>) -> usize {
    match (item.wire, field.wire) {
        (WireType::LengthDelimited, WireType::Varint) => {
            item.bytes.iter().filter(|&&byte| byte < 0x80).count()
        }
        (WireType::LengthDelimited, WireType::ThirtyTwoBit) => item.bytes.len() / 4,
        (WireType::LengthDelimited, WireType::SixtyFourBit) => item.bytes.len() / 8,
        _ => 1,
    }
}

/// The buffer of a list or a map of `table` that has grown to `count` elements.
fn collection(table: &Table, field: &Field, count: usize) -> usize {
    let (size, slots) = match field.form {
        Form::Map if table.well_known.is_some() => (value_size(field), (2 * count).max(MIN_TREE_CAPACITY)),
        // A hash table has a control byte for each slot, and keeps an eighth of them free.
        Form::Map => (value_size(field) + 1, (count + count / 7 + 1).next_power_of_two()),
        _ => (value_size(field), count.next_power_of_two()),
    };
    allocation(size.saturating_mul(slots.max(MIN_CAPACITY)))
}

/// With the allocator's header and rounding.
fn allocation(bytes: usize) -> usize {
    if bytes == 0 { 0 } else { (bytes.saturating_add(POINTER + 15) & !15).max(32) }
}

/// The size of one value of a field, unboxed.
fn value_size(field: &Field) -> usize {
    match &field.kind {
        Kind::Bool => 1,
        Kind::Enum(_) | Kind::Float => 4,
        Kind::Integer(integer) if !integer.wide => 4,
        Kind::Integer(_) | Kind::Double => 8,
        Kind::String | Kind::Bytes => VEC,
        Kind::Message(nested) => layout(nested.table()).size,
    }
}

fn layout(table: &'static Table) -> &'static Layout {
    table.layout.get_or_init(|| {
        let holds_us = |field: &Field| {
            singular(field).is_some_and(|inner| reachable(inner, singular).any(|it| std::ptr::eq(it, table)))
        };
        let boxed: Vec<_> = table.fields.iter().map(holds_us).collect();

        let (mut size, mut oneofs) = (0usize, Vec::<usize>::new());
        for (field, &boxed) in table.fields.iter().zip(&boxed) {
            let own = match field.form {
                Form::Map => HASH_MAP,
                Form::List | Form::Packed => VEC,
                _ if boxed => POINTER,
                Form::Implicit => value_size(field),
                // An `Option` needs room for its tag, unless it finds that in a string.
                Form::Optional if matches!(field.kind, Kind::String | Kind::Bytes) => VEC,
                Form::Optional => value_size(field).saturating_add(value_size(field).min(POINTER)),
            };
            match field.oneof {
                Some(index) => {
                    oneofs.resize(oneofs.len().max(index + 1), 0);
                    oneofs[index] = oneofs[index].max(own);
                }
                None => size = size.saturating_add(own),
            }
        }
        let size = oneofs.into_iter().fold(size, usize::saturating_add);
        Layout { size: size.checked_next_multiple_of(size.clamp(1, POINTER)).unwrap_or(size).max(1), boxed }
    })
}

/// The most that one byte of a message of this type can take in memory.
pub(super) fn expansion(table: &'static Table) -> usize {
    *table.expansion.get_or_init(|| {
        // An item takes two bytes at least, and the first of a collection allocates the most.
        let first_item = |table: &'static Table, field: &Field| match field.form {
            Form::Implicit | Form::Optional => allocation(value_size(field)),
            _ => collection(table, field, 1).saturating_add(allocation(1)),
        };
        let items = reachable(table, Field::nested)
            .flat_map(|table| table.fields.iter().map(move |field| first_item(table, field)));
        items.max().unwrap_or(0) / 2 + 1
    })
}

fn singular(field: &Field) -> Option<&'static Table> {
    matches!(field.form, Form::Implicit | Form::Optional).then(|| field.nested()).flatten()
}

/// `start`, and every type that `follow` leads to from it.
fn reachable(
    start: &'static Table,
    follow: fn(&Field) -> Option<&'static Table>,
) -> impl Iterator<Item = &'static Table> {
    let (mut pending, mut seen) = (vec![start], std::collections::HashSet::from([std::ptr::from_ref(start)]));
    std::iter::from_fn(move || {
        let table = pending.pop()?;
        pending
            .extend(table.fields.iter().filter_map(follow).filter(|it| seen.insert(std::ptr::from_ref(*it))));
        Some(table)
    })
}
