//! JSON straight into a struct, with the same tokens, values and rules for members as the transcoder.
//!
//! It reports no error of its own: after a failure the transcoder reads the text again, and says what is wrong.

use bytes::Bytes;

use super::super::Json;
use super::super::error::{JsonError, Result};
use super::{Reader, run, scalar};
use crate::Schema;
use crate::call::fields::{Mut, Struct};
use crate::codec::table::{Field, Form, Kind, Table};

/// Returns whether `input` was valid.
#[inline]
pub(in crate::codec::json) fn fill(
    options: Json,
    schema: &Schema,
    table: &'static Table,
    input: &[u8],
    message: &mut dyn Struct,
) -> bool {
    run(options, schema, input, &mut Vec::new(), |reader| reader.fill(table, message)).is_ok()
}

impl Reader<'_> {
    fn fill(&mut self, table: &'static Table, message: &mut dyn Struct) -> Result {
        self.members(table, false, |this, field| this.fill_field(field, message))
    }

    #[inline(always)]
    fn fill_field(&mut self, field: &'static Field, message: &mut dyn Struct) -> Result {
        // A well-known type's JSON is not an object of its fields.
        if field.oneof.is_some() || field.message_type().is_some_and(|inner| inner.well_known.is_some()) {
            return self.transcode_field(field, message);
        }
        if matches!(field.form, Form::Implicit | Form::Optional) && !matches!(field.kind, Kind::Message(_)) {
            return self.fill_value(field, || message.get_mut(field.number));
        }
        match message.get_mut(field.number) {
            Mut::Other => self.transcode_field(field, message),
            slot => self.fill_composite(field, slot),
        }
    }

    fn fill_composite(&mut self, field: &'static Field, slot: Mut<'_>) -> Result {
        match slot {
            Mut::List(list) => {
                let mut more = self.json.open(b'[')?;
                while more {
                    self.fill_value(field, || list.push())?;
                    more = self.json.more(b']')?;
                }
            }
            Mut::Map(map) => {
                let (key_field, value_field) = field.entry().ok_or_else(failed)?;
                let mut more = self.json.open(b'{')?;
                while more {
                    let key = self.json.key()?;
                    let bits =
                        scalar::key_bits(key_field, &key)?.map_or(0, |bits| key_field.kind.decoded(bits));
                    self.nested(|this| this.fill_value(value_field, || map.insert(&key, bits)))?;
                    more = self.json.more(b'}')?;
                }
            }
            slot => self.fill_value(field, || slot)?,
        }
        Ok(())
    }

    /// `slot` is called only for a value that is not ignored.
    #[inline(always)]
    fn fill_value<'m>(&mut self, field: &'static Field, slot: impl FnOnce() -> Mut<'m>) -> Result {
        match &field.kind {
            Kind::String => {
                let Mut::String(string) = slot() else { return Err(failed()) };
                *string = self.json.string("a string")?.into_owned();
            }
            Kind::Message(nested) => {
                let Mut::Message(message) = slot() else { return Err(failed()) };
                self.nested(|this| this.fill(nested.table(), message))?;
            }
            Kind::Bytes => self.fill_bytes(slot())?,
            kind => {
                let Some(bits) = self.bits(kind)? else { return Ok(()) };
                let Mut::Number(number) = slot() else { return Err(failed()) };
                number.set(kind.decoded(bits));
            }
        }
        Ok(())
    }

    fn fill_bytes(&mut self, slot: Mut<'_>) -> Result {
        let mut bytes = Vec::new();
        scalar::base64(&mut self.json, &mut bytes)?;
        match slot {
            Mut::Vec(slot) => *slot = bytes,
            Mut::Bytes(slot) => *slot = bytes.into(),
            _ => return Err(failed()),
        }
        Ok(())
    }

    /// Has prost read the binary form of one field.
    #[inline(never)]
    fn transcode_field(&mut self, field: &'static Field, message: &mut dyn Struct) -> Result {
        self.field(field)?;
        self.out.finish();
        let merged = message.merge(Bytes::copy_from_slice(self.out.bytes));
        self.out.bytes.clear();
        merged.map_err(|_| failed())
    }
}

#[cold]
fn failed() -> JsonError {
    JsonError::new("")
}
