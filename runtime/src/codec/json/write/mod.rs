//! The binary form to JSON.
//!
//! The binary form may give fields in any order, and a field many times, and what an `Any` holds was
//! not written by prost. So each message is first indexed, one level deep, and then written from the
//! index.

mod direct;
mod map;
mod text;
mod well_known;

use std::ops::Range;

pub(super) use direct::print;
use prost::encoding::WireType;

use super::Json;
use super::error::{JsonError, Result};
use crate::Schema;
use crate::call::limits::PROST_DEPTH;
use crate::codec::binary::{self, Item, too_deep};
use crate::codec::table::{Field, Form, Integer, Kind, Table};

/// Appends to `out`, which an error leaves as it was. With `only`, it writes just the value of the field with
/// that index.
pub(super) fn write(
    options: Json,
    schema: &Schema,
    table: &'static Table,
    only: Option<usize>,
    input: &[u8],
    out: &mut Vec<u8>,
) -> Result {
    if options.pretty {
        let mut line = Vec::new();
        write(options.pretty(false), schema, table, only, input, &mut line)?;
        text::indent(&line, out);
        return Ok(());
    }
    transcode(options, schema, table, only, input, PROST_DEPTH + 1, out)
}

/// As `write`, on one line, where `depth` levels of messages may open.
fn transcode(
    options: Json,
    schema: &Schema,
    table: &'static Table,
    only: Option<usize>,
    input: &[u8],
    depth: u32,
    out: &mut Vec<u8>,
) -> Result {
    let start = out.len();
    out.reserve(2 * input.len() + 32);
    let mut writer =
        Writer { options, schema, out, slots: Vec::with_capacity(24), entries: Vec::new(), depth };
    writer.slots.push(Slot { field: 0, item: Item { bytes: input, ..Item::ZERO } });
    let written = match only {
        None => writer.message(table, 0..1),
        Some(index) => writer.indexed(table, 0..1, |this, mut slots| {
            slots.start += this.slots[slots.clone()].partition_point(|slot| slot.field < index);
            this.field(&table.fields[index], this.take(&mut slots, index))
        }),
    };
    written.inspect_err(|_| out.truncate(start))
}

struct Writer<'a> {
    options: Json,
    schema: &'a Schema,
    out: &'a mut Vec<u8>,
    /// The indexes of the messages that are open, outermost first.
    slots: Vec<Slot<'a>>,
    /// The entries of the maps that are open.
    entries: Vec<map::Entry<'a>>,
    /// How many more levels of messages may open.
    depth: u32,
}

/// One occurrence of a field.
#[derive(Clone, Copy)]
struct Slot<'a> {
    /// The field's index in its table.
    field: usize,
    item: Item<'a>,
}

/// A range of `Writer::slots`.
type Slots = Range<usize>;

impl<'a> Writer<'a> {
    /// Writes the message that `parts` make when merged.
    fn message(&mut self, table: &'static Table, parts: Slots) -> Result {
        self.indexed(table, parts, |this, slots| match table.well_known {
            Some(known) => this.well_known(known, table, slots),
            None => {
                this.out.push(b'{');
                this.members(table, slots)
            }
        })
    }

    /// Runs `write` with the index of a message.
    #[inline]
    fn indexed(
        &mut self,
        table: &Table,
        parts: Slots,
        write: impl FnOnce(&mut Self, Slots) -> Result,
    ) -> Result {
        self.depth = self.depth.checked_sub(1).ok_or_else(|| JsonError::new(too_deep(PROST_DEPTH)))?;
        let first = self.slots.len();
        self.index(table, parts).ok_or_else(|| malformed(table.name()))?;
        write(self, first..self.slots.len())?;
        self.slots.truncate(first);
        self.depth += 1;
        Ok(())
    }

    /// Pushes a slot for each known field in `parts`, in the order of declaration.
    fn index(&mut self, table: &Table, parts: Slots) -> Option<()> {
        let first = self.slots.len();
        let (mut last, mut sorted, mut in_oneofs) = (0, true, 0);
        for part in parts {
            let mut input = self.slots[part].item.bytes;
            while !input.is_empty() {
                let item = binary::item(&mut input)?;
                let Some(index) = table.numbered(item.number) else { continue };
                let field = &table.fields[index];
                if item.wire != field.wire && !is_packed(field, &item) {
                    return None;
                }
                sorted &= last <= index;
                last = index;
                in_oneofs += usize::from(field.oneof.is_some());
                self.slots.push(Slot { field: index, item });
            }
        }
        if in_oneofs > 1 {
            self.drop_replaced(table, first);
        }
        if !sorted {
            self.slots[first..].sort_by_key(|slot| slot.field);
        }
        Some(())
    }

    /// Drops each member of a oneof that another member follows.
    fn drop_replaced(&mut self, table: &Table, first: usize) {
        // For each oneof met so far, from the back: its last member, until another is met.
        let mut winners: Vec<(usize, Option<usize>)> = Vec::new();
        let mut kept = self.slots.len();
        for at in (first..self.slots.len()).rev() {
            let slot = self.slots[at];
            if let Some(oneof) = table.fields[slot.field].oneof {
                match winners.iter_mut().find(|winner| winner.0 == oneof) {
                    None => winners.push((oneof, Some(slot.field))),
                    Some((_, winner)) if *winner == Some(slot.field) => {}
                    Some((_, winner)) => {
                        *winner = None;
                        continue;
                    }
                }
            }
            kept -= 1;
            self.slots[kept] = slot;
        }
        self.slots.drain(first..kept);
    }

    /// Takes the slots of one field off the front of `slots`.
    #[inline]
    fn take(&self, slots: &mut Slots, field: usize) -> Slots {
        let start = slots.start;
        while slots.start < slots.end && self.slots[slots.start].field == field {
            slots.start += 1;
        }
        start..slots.start
    }

    /// If a singular field occurs several times, the last value wins.
    #[inline]
    fn last(&self, slots: &Slots) -> Item<'a> {
        if slots.is_empty() { Item::ZERO } else { self.slots[slots.end - 1].item }
    }

    /// Writes the fields of an object that is open, and closes it.
    fn members(&mut self, table: &'static Table, mut slots: Slots) -> Result {
        for (index, field) in table.fields.iter().enumerate() {
            let own = self.take(&mut slots, index);
            let shown = match field.form {
                Form::Optional => !own.is_empty(),
                _ if self.options.write_defaults => true,
                Form::Implicit => !is_zero(&self.last(&own)),
                _ => self.slots[own.clone()]
                    .iter()
                    .any(|slot| slot.item.wire == field.wire || !is_zero(&slot.item)),
            };
            if shown {
                self.out.extend_from_slice(key(self.options, field));
                self.field(field, own).map_err(|error| error.in_field(&field.name))?;
                self.out.push(b',');
            }
        }
        close(b'}', self.out);
        Ok(())
    }

    #[inline(always)]
    fn field(&mut self, field: &'static Field, slots: Slots) -> Result {
        match field.form {
            Form::Implicit | Form::Optional => self.value(field, slots),
            Form::List | Form::Packed => self.list(field, slots),
            Form::Map => self.map(field, slots),
        }
    }

    #[inline(always)]
    fn value(&mut self, field: &'static Field, slots: Slots) -> Result {
        match &field.kind {
            Kind::Message(nested) => self.message(nested.table(), slots),
            Kind::String => text::string(self.last(&slots).bytes, self.out),
            Kind::Bytes => text::base64(self.last(&slots).bytes, self.out),
            kind => {
                number(self.options, kind, self.last(&slots).bits, self.out);
                Ok(())
            }
        }
    }

    fn list(&mut self, field: &'static Field, slots: Slots) -> Result {
        self.out.push(b'[');
        for (index, at) in slots.enumerate() {
            let Item { wire, mut bytes, .. } = self.slots[at].item;
            if wire == field.wire {
                self.value(field, at..at + 1).map_err(|error| error.in_element(index))?;
                self.out.push(b',');
                continue;
            }
            while !bytes.is_empty() {
                let item =
                    binary::value(&mut bytes, field.number, field.wire).ok_or_else(|| malformed("list"))?;
                number(self.options, &field.kind, item.bits, self.out);
                self.out.push(b',');
            }
        }
        close(b']', self.out);
        Ok(())
    }
}

/// A bool, a number or an enum.
#[inline]
fn number(options: Json, kind: &Kind, bits: u64, out: &mut Vec<u8>) {
    match kind {
        Kind::Integer(ty) if ty.signed => text::integer(integer(*ty, bits) as i64, ty.wide, out),
        Kind::Integer(ty) => text::integer(integer(*ty, bits) as u64, ty.wide, out),
        Kind::Double => text::float(f64::from_bits(bits), out),
        Kind::Float => text::float(f32::from_bits(bits as u32), out),
        Kind::Enum(values) if values.is_null => out.extend_from_slice(b"null"),
        Kind::Enum(_) if options.enum_numbers => text::integer(bits as i32, false, out),
        Kind::Enum(values) => match values.name(bits as i32) {
            Some(name) => {
                out.push(b'"');
                out.extend_from_slice(name.as_bytes());
                out.push(b'"');
            }
            None => text::integer(bits as i32, options.quote_unnamed_enums, out),
        },
        _ => out.extend_from_slice(if bits == 0 { b"false" } else { b"true" }),
    }
}

/// Every member is written with a comma after it, and the bracket replaces the last comma.
#[inline]
fn close(bracket: u8, out: &mut Vec<u8>) {
    match out.last_mut() {
        Some(last @ b',') => *last = bracket,
        _ => out.push(bracket),
    }
}

#[inline]
fn key(options: Json, field: &Field) -> &[u8] {
    if options.proto_names { &field.proto_key } else { &field.json_key }
}

/// Whether `item` holds many of a list's numbers. Either encoding is read, whichever is declared.
fn is_packed(field: &Field, item: &Item<'_>) -> bool {
    matches!(field.form, Form::List | Form::Packed)
        && item.wire == WireType::LengthDelimited
        && field.wire != WireType::StartGroup
}

fn is_zero(item: &Item<'_>) -> bool {
    item.bits == 0 && item.bytes.is_empty()
}

fn integer(ty: Integer, bits: u64) -> i128 {
    let bits = if ty.wide { bits } else { (bits as u32).into() };
    match ty {
        Integer { zigzag: true, .. } => ((bits >> 1) as i64 ^ -((bits & 1) as i64)).into(),
        Integer { signed: false, .. } => bits.into(),
        Integer { wide: true, .. } => (bits as i64).into(),
        Integer { wide: false, .. } => (bits as i32).into(),
    }
}

#[cold]
fn malformed(what: &str) -> JsonError {
    JsonError::new(format!("the bytes are not a valid {what}"))
}
