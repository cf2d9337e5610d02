//! The binary form straight from a struct, in one pass. prost measures a message again for each one around it.

use prost::encoding::WireType;

use super::output::Output;
use super::plan::{Encoding, Plan, Step};
use crate::Message;
use crate::call::fields::{List, Map, Ref, Struct};
use crate::call::limits::PROST_DEPTH;
use crate::codec::table::{Table, to_zigzag};

/// A message with a value this long is left to prost, which measures first and so never moves the value.
const LONG_VALUE: usize = 16 << 10;

/// Appends what [`Message::encode`] would.
#[inline]
pub(in crate::codec) fn encode(message: &Message, out: &mut Vec<u8>) {
    match direct(message) {
        Some((plan, fields)) => encode_directly(plan, fields, out),
        None => message.encode(out),
    }
}

/// How much to reserve before `encode`.
#[cfg(any(feature = "server", feature = "client"))]
pub(in crate::codec) fn size_hint(message: &Message) -> usize {
    direct(message).map_or_else(|| message.encoded_len(), |(plan, _)| plan.size_guess.get())
}

/// With no message inside, prost takes one pass too.
#[inline]
fn direct(message: &Message) -> Option<(&'static Plan, &dyn Struct)> {
    let plan = Plan::of(Table::of_type(message.message_type()).ok()?).filter(|plan| plan.nests)?;
    Some((plan, message.fields().filter(|fields| !fields.has_other())?))
}

fn encode_directly(plan: &Plan, message: &dyn Struct, out: &mut Vec<u8>) {
    let start = out.len();
    let mut writer = Writer { out: Output::new(out), entries: Vec::new(), depth: PROST_DEPTH };
    if writer.fields(plan, message).is_some() {
        writer.out.finish();
    } else {
        out.truncate(start);
        out.reserve(message.encoded_len());
        message.encode(out);
    }
    plan.size_guess.note(out.len() - start);
}

struct Writer<'a> {
    out: Output<'a>,
    /// The entries of the maps that are open.
    entries: Vec<(Ref<'a>, Ref<'a>)>,
    /// How many more levels of messages may open.
    depth: u32,
}

// `None` leaves the whole message to prost.
impl<'a> Writer<'a> {
    fn fields(&mut self, plan: &Plan, message: &'a dyn Struct) -> Option<()> {
        for step in &plan.steps {
            match message.get(step.number) {
                Ref::Absent => {}
                Ref::Bits(bits) => self.number(step, bits)?,
                Ref::Bytes(bytes) => self.bytes(step, bytes)?,
                Ref::Message(message) => self.message(step, message)?,
                Ref::List(list) => self.list(step, list)?,
                Ref::Map(map) => self.map(step, map)?,
            }
        }
        Some(())
    }

    /// For an element of a list or a map.
    #[inline(always)]
    fn value(&mut self, step: &Step, value: Ref<'a>) -> Option<()> {
        match value {
            Ref::Bytes(bytes) => self.bytes(step, bytes),
            Ref::Bits(bits) => self.number(step, bits),
            Ref::Message(message) => self.message(step, message),
            _ => None,
        }
    }

    #[inline(always)]
    fn number(&mut self, step: &Step, bits: u64) -> Option<()> {
        if step.implicit && (bits == 0 || bits == step.negative_zero) {
            return (bits == 0).then_some(());
        }
        match step.encoding {
            Encoding::Varint => self.out.two_varints(step.key, bits),
            Encoding::ZigZag32 | Encoding::ZigZag64 => self.out.two_varints(step.key, to_zigzag(bits)),
            Encoding::Fixed32 => self.fixed(step, WireType::ThirtyTwoBit, bits),
            _ => self.fixed(step, WireType::SixtyFourBit, bits),
        }
        Some(())
    }

    #[inline(always)]
    fn fixed(&mut self, step: &Step, wire: WireType, bits: u64) {
        self.out.varint(step.key.into());
        self.out.bits(wire, bits);
    }

    #[inline(always)]
    fn bytes(&mut self, step: &Step, bytes: &[u8]) -> Option<()> {
        if bytes.len() >= LONG_VALUE {
            return None;
        }
        if !(step.implicit && bytes.is_empty()) {
            self.out.two_varints(step.key, bytes.len() as u64);
            self.out.bytes.extend_from_slice(bytes);
        }
        Some(())
    }

    fn message(&mut self, step: &Step, message: &'a dyn Struct) -> Option<()> {
        let Encoding::Message(table) = step.encoding else { return None };
        let start = self.out.bytes.len();
        self.out.varint(step.key.into());
        let empty = self.out.bytes.len() + 1;
        if let Some(plan) = Plan::of(table).filter(|_| !message.has_other()) {
            let open = self.out.open();
            self.depth = self.depth.checked_sub(1)?;
            self.fields(plan, message)?;
            self.depth += 1;
            self.out.close(open);
        } else {
            self.out.varint(Some(message.encoded_len()).filter(|length| *length < LONG_VALUE)? as u64);
            message.encode(self.out.bytes);
        }
        if step.implicit && self.out.bytes.len() == empty {
            self.out.bytes.truncate(start);
        }
        Some(())
    }

    #[inline(never)]
    fn list(&mut self, step: &Step, list: &'a dyn List) -> Option<()> {
        let mut values =
            (0..).map(|index| list.element(index)).take_while(|value| !matches!(value, Ref::Absent));
        values.try_for_each(|value| self.value(step, value))
    }

    #[inline(never)]
    fn map(&mut self, step: &Step, map: &'a dyn Map) -> Option<()> {
        let (Encoding::Map(entry), first) = (&step.encoding, self.entries.len()) else { return None };
        map.entries(&mut self.entries);
        for at in first..self.entries.len() {
            let (key, value) = self.entries[at];
            self.out.varint(step.key.into());
            let open = self.out.open();
            self.value(&entry[0], key)?;
            self.value(&entry[1], value)?;
            self.out.close(open);
        }
        self.entries.truncate(first);
        Some(())
    }
}
