//! The binary form straight into a struct. A field that has no accessor is left to prost.
//!
//! It reports no error of its own: after a failure prost reads the input again, and says what is wrong.

use bytes::Bytes;

use super::plan::{Encoding, Plan, Step};
use super::walk::{delimited, fixed32, fixed64, is_deeper, item, varint};
use crate::call::fields::{Map, Mut, Struct};
use crate::call::limits::PROST_DEPTH;
use crate::codec::table::{Table, from_zigzag};
use crate::{Message, MessageType, Status};

/// Returns what [`MessageType::decode`] would.
#[inline]
pub(in crate::codec) fn decode(
    ty: &'static MessageType,
    table: &'static Table,
    input: Bytes,
) -> Result<Message, Status> {
    let direct = Plan::of(table).and_then(|plan| {
        ty.build(&mut |message| Reader(&input).message(plan, message, &input, PROST_DEPTH).is_some())
    });
    direct.map_or_else(|| ty.decode(input), Ok)
}

/// Holds the whole input, which a field of type `Bytes` shares.
#[derive(Clone, Copy)]
struct Reader<'a>(&'a Bytes);

// `depth` is how many more levels of messages may open.
impl Reader<'_> {
    fn message(self, plan: &Plan, message: &mut dyn Struct, mut input: &[u8], depth: u32) -> Option<()> {
        while !input.is_empty() {
            let start = input;
            if let Some(step) = plan.step(varint(&mut input)?) {
                match message.get_mut(step.number) {
                    Mut::Number(number) => number.set(bits(step, &mut input)?),
                    Mut::String(text) => *text = string(delimited(&mut input)?)?,
                    Mut::Map(map) => self.entry(step, map, delimited(&mut input)?, depth.checked_sub(1)?)?,
                    Mut::List(list) => self.value(step, list.push(), delimited(&mut input)?, depth)?,
                    Mut::Other => input = self.leave_to_prost(plan.table, message, start, depth)?,
                    slot => self.value(step, slot, delimited(&mut input)?, depth)?,
                }
            } else {
                input = self.leave_to_prost(plan.table, message, start, depth)?;
            }
        }
        Some(())
    }

    /// For a value that has a length.
    fn value(self, step: &Step, slot: Mut<'_>, content: &[u8], depth: u32) -> Option<()> {
        match (slot, &step.encoding) {
            (Mut::Message(message), Encoding::Message(table)) => {
                return self.message(Plan::of(table)?, message, content, depth.checked_sub(1)?);
            }
            (Mut::String(text), _) => *text = string(content)?,
            (Mut::Vec(bytes), _) => *bytes = content.to_vec(),
            (Mut::Bytes(bytes), _) => *bytes = self.0.slice_ref(content),
            _ => return None,
        }
        Some(())
    }

    /// Takes only what encoders write: a new key and then its value, either of which may be left out.
    #[inline(never)]
    fn entry(self, step: &Step, map: &mut dyn Map, mut input: &[u8], depth: u32) -> Option<()> {
        let Encoding::Map(entry) = &step.encoding else { return None };
        let [key, value] = &**entry;
        let is_next =
            |step: &Step, input: &[u8]| input.first().is_some_and(|&key| u32::from(key) == step.key);
        let (mut text, mut number) = ("", 0);
        if is_next(key, input) {
            input = &input[1..];
            match key.encoding {
                Encoding::Bytes => text = str::from_utf8(delimited(&mut input)?).ok()?,
                _ => number = bits(key, &mut input)?,
            }
        }
        let slot = map.insert(text, number);
        if !is_next(value, input) {
            return (input.is_empty() && !matches!(slot, Mut::Other)).then_some(());
        }
        input = &input[1..];
        match slot {
            Mut::String(text) => *text = string(delimited(&mut input)?)?,
            Mut::Number(number) => number.set(bits(value, &mut input)?),
            slot => self.value(value, slot, delimited(&mut input)?, depth)?,
        }
        input.is_empty().then_some(())
    }

    /// For the field that `input` begins with. Returns what follows it.
    #[inline(never)]
    fn leave_to_prost<'i>(
        self,
        table: &Table,
        message: &mut dyn Struct,
        input: &'i [u8],
        depth: u32,
    ) -> Option<&'i [u8]> {
        let mut rest = input;
        item(&mut rest)?;
        let field = &input[..input.len() - rest.len()];
        // prost starts its count of levels afresh. Each takes two bytes at least.
        let is_shallow = depth == PROST_DEPTH
            || field.len() / 2 < depth as usize
            || !is_deeper(Some(table), field, depth.checked_sub(1)?);
        (is_shallow && message.merge(self.0.slice_ref(field)).is_ok()).then_some(rest)
    }
}

/// Takes a number off `input`, in the form that its accessor takes.
#[inline(always)]
fn bits(step: &Step, input: &mut &[u8]) -> Option<u64> {
    match step.encoding {
        Encoding::Varint => varint(input),
        Encoding::ZigZag32 => Some(from_zigzag(varint(input)? & u64::from(u32::MAX))),
        Encoding::ZigZag64 => varint(input).map(from_zigzag),
        Encoding::Fixed32 => fixed32(input),
        Encoding::Fixed64 => fixed64(input),
        _ => None,
    }
}

/// The copy is aligned, and so is quicker to check.
#[inline(always)]
fn string(bytes: &[u8]) -> Option<String> {
    String::from_utf8(bytes.to_vec()).ok()
}
