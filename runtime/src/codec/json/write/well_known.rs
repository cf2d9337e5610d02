//! The well-known types.

use super::super::error::{JsonError, Result};
use super::super::{packed_type, time};
use super::{Slots, Writer, text};
use crate::codec::table::{Kind, Table, WellKnownType};

impl Writer<'_> {
    pub(super) fn well_known(&mut self, known: WellKnownType, table: &'static Table, slots: Slots) -> Result {
        match known {
            WellKnownType::Any => self.any(slots),
            WellKnownType::Duration => self.time(time::write_duration, table, slots),
            WellKnownType::Timestamp => self.time(time::write_timestamp, table, slots),
            WellKnownType::FieldMask => self.field_mask(slots),
            WellKnownType::Transparent => self.field(&table.fields[0], slots),
            // `Value::default()` has no kind, and null is the nearest that JSON has.
            WellKnownType::Value if slots.is_empty() => {
                self.out.extend_from_slice(b"null");
                Ok(())
            }
            WellKnownType::Value => {
                let field = &table.fields[self.slots[slots.start].field];
                if matches!(field.kind, Kind::Double) && !f64::from_bits(self.last(&slots).bits).is_finite() {
                    return Err(JsonError::new("a Value cannot be NaN or infinite"));
                }
                self.field(field, slots)
            }
        }
    }

    fn time(
        &mut self,
        write: fn(i64, i32, &mut Vec<u8>) -> Option<()>,
        table: &Table,
        mut slots: Slots,
    ) -> Result {
        let seconds = self.take(&mut slots, 0);
        write(self.last(&seconds).bits as i64, self.last(&slots).bits as i32, self.out)
            .ok_or_else(|| JsonError::new(format!("the value is out of range for a {}", table.name())))
    }

    fn field_mask(&mut self, slots: Slots) -> Result {
        let mut paths = Vec::new();
        for slot in &self.slots[slots] {
            let path = text::utf8(slot.item.bytes)?;
            if path.is_empty() || path != path.trim() {
                return Err(JsonError::new(
                    "a path that is empty, or has space around it, would not read back",
                ));
            }
            let mut bytes = slot.item.bytes.iter();
            while let Some(&byte) = bytes.next() {
                let written = match byte {
                    b'_' => bytes.next().filter(|next| next.is_ascii_lowercase()).map(u8::to_ascii_uppercase),
                    b'A'..=b'Z' | b',' => None,
                    _ => Some(byte),
                };
                paths.push(
                    written
                        .ok_or_else(|| JsonError::new("a path would not read back from lowerCamelCase"))?,
                );
            }
            paths.push(b',');
        }
        paths.pop();
        text::string(&paths, self.out)
    }

    fn any(&mut self, mut slots: Slots) -> Result {
        let url = self.take(&mut slots, 0);
        let url = self.last(&url).bytes;
        if url.is_empty() && self.last(&slots).bytes.is_empty() {
            self.out.extend_from_slice(b"{}");
            return Ok(());
        }
        let table = packed_type(self.schema, text::utf8(url)?)?;
        self.out.extend_from_slice(b"{\"@type\":");
        text::string(url, self.out)?;
        self.out.push(b',');
        // The value is bytes, so a later one replaces an earlier one and does not merge with it.
        let value = slots.start.max(slots.end.saturating_sub(1))..slots.end;
        if table.well_known.is_none() {
            return self.indexed(table, value, |this, slots| this.members(table, slots));
        }
        self.out.extend_from_slice(b"\"value\":");
        self.message(table, value)?;
        self.out.push(b'}');
        Ok(())
    }
}
