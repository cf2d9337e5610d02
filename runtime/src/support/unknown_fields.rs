//! The fields that a message was sent with and that its schema does not declare.

use std::fmt;

use bytes::{Buf, BufMut, Bytes};
use prost::DecodeError;
use prost::encoding::{self, DecodeContext, WireType};

/// The fields of a decoded message that its schema does not declare, in the order that they came in.
///
/// A message has them in its field `unknown_fields` if the generator's option `keep_unknown_fields`
/// names it. Encoding the message writes them after its known fields, so a program with an old schema
/// can read, change and write a message without erasing what a newer schema added. JSON leaves them out.
///
/// ```
/// use procframe::UnknownFields;
/// use procframe::prost::Message;
///
/// // Field 7, with the number 1.
/// let fields = UnknownFields::decode(&b"\x38\x01"[..])?;
/// assert_eq!(fields.as_bytes(), b"\x38\x01");
/// # Ok::<(), procframe::prost::DecodeError>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct UnknownFields(Vec<u8>);

impl UnknownFields {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The fields in protobuf's binary format.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

/// Shows only the size: without their schema, there is no telling which of the fields are secrets.
impl fmt::Debug for UnknownFields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "UnknownFields({} bytes)", self.0.len())
    }
}

/// A message that declares no field.
impl prost::Message for UnknownFields {
    fn encode_raw(&self, buf: &mut impl BufMut) {
        buf.put_slice(&self.0);
    }

    fn merge_field(
        &mut self,
        tag: u32,
        wire_type: WireType,
        buf: &mut impl Buf,
        ctx: DecodeContext,
    ) -> Result<(), DecodeError> {
        macro_rules! copy {
            ($kind:ident, $empty:expr) => {{
                let mut value = $empty;
                encoding::$kind::merge(wire_type, &mut value, buf, ctx)?;
                encoding::$kind::encode(tag, &value, &mut self.0);
            }};
        }
        match wire_type {
            WireType::Varint => copy!(uint64, 0),
            WireType::ThirtyTwoBit => copy!(fixed32, 0),
            WireType::SixtyFourBit => copy!(fixed64, 0),
            WireType::LengthDelimited => copy!(bytes, Bytes::new()),
            WireType::StartGroup => {
                let start = self.0.len();
                encoding::encode_key(tag, WireType::StartGroup, &mut self.0);
                // prost counts the depth, and calls this function for each field of the group. Half a
                // group would make every later encoding invalid.
                encoding::group::merge(tag, wire_type, self, buf, ctx)
                    .inspect_err(|_| self.0.truncate(start))?;
                encoding::encode_key(tag, WireType::EndGroup, &mut self.0);
            }
            // No group is open, and this gives prost's error for that.
            WireType::EndGroup => encoding::skip_field(wire_type, tag, buf, ctx)?,
        }
        Ok(())
    }

    fn encoded_len(&self) -> usize {
        self.0.len()
    }

    fn clear(&mut self) {
        self.0.clear();
    }
}
