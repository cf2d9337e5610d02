//! One message to its bytes in an HTTP body and back: the codec, compression, and the length prefix.

use bytes::Bytes;

use super::compression::Compression;
use super::reader::{PREFIX, Prefixed};
use crate::codec::Codec;
use crate::{Message, MessageType, Status};

/// The message prefix's flag for a compressed payload.
pub(crate) const COMPRESSED: u8 = 1;

/// Writes messages.
#[derive(Clone, Copy)]
pub(crate) struct Encoder {
    pub codec: Codec,
    pub compression: Option<Compression>,
    /// A message shorter than this is left as it is.
    pub compress_from: usize,
}

impl Encoder {
    /// Appends a message with no length prefix, and returns how it was compressed.
    #[inline]
    pub fn bare(&self, message: &Message, out: &mut Vec<u8>) -> Result<Option<Compression>, Status> {
        let start = out.len();
        self.codec.encode(message, out)?;
        let compression = self.compression.filter(|_| out.len() - start >= self.compress_from);
        compression.map_or(Ok(()), |compression| compression.compress(out, start)).map(|()| compression)
    }

    /// Appends a length-prefixed message.
    #[inline]
    pub fn prefixed(&self, message: &Message, out: &mut Vec<u8>) -> Result<(), Status> {
        write_prefixed(out, |out| Ok(if self.bare(message, out)?.is_some() { COMPRESSED } else { 0 }))
    }
}

/// Appends a length prefix, followed by what `write` appends. `write` returns the flags.
#[inline]
pub(crate) fn write_prefixed(
    out: &mut Vec<u8>,
    write: impl FnOnce(&mut Vec<u8>) -> Result<u8, Status>,
) -> Result<(), Status> {
    let start = out.len();
    out.extend_from_slice(&[0; PREFIX]);
    let written = write(out).and_then(|flags| match u32::try_from(out.len() - start - PREFIX) {
        Ok(length) => Ok((flags, length.to_be_bytes())),
        Err(_) => Err(Status::resource_exhausted(
            "the message to send is larger than the 4 GiB that a length prefix allows",
        )),
    });
    let (flags, [a, b, c, d]) = written.inspect_err(|_| out.truncate(start))?;
    out[start..start + PREFIX].copy_from_slice(&[flags, a, b, c, d]);
    Ok(())
}

/// Reads messages.
#[derive(Clone, Copy)]
pub(crate) struct Decoder {
    pub codec: Codec,
    pub ty: &'static MessageType,
    /// What the peer's headers said that it compresses with.
    pub compression: Option<Compression>,
}

impl Decoder {
    /// Reads a message that has no length prefix.
    pub fn bare(&self, payload: Bytes) -> Result<Message, Status> {
        self.codec.decode(self.ty, self.decompress(payload)?)
    }

    /// Reads a length-prefixed message.
    pub fn prefixed(&self, prefixed: Prefixed) -> Result<Message, Status> {
        if prefixed.flags & !COMPRESSED != 0 {
            return Err(Status::internal(format!(
                "a length-prefixed message has the unknown flags {:#04x}",
                prefixed.flags
            )));
        }
        self.codec.decode(self.ty, self.open(prefixed)?)
    }

    /// A length-prefixed message's payload, decompressed if its flags say so.
    pub fn open(&self, prefixed: Prefixed) -> Result<Bytes, Status> {
        match (prefixed.flags & COMPRESSED, self.compression) {
            (0, _) => Ok(prefixed.payload),
            (_, Some(_)) => self.decompress(prefixed.payload),
            (_, None) => {
                Err(Status::internal("a message is marked as compressed, but no header names a compression"))
            }
        }
    }

    pub fn decompress(&self, payload: Bytes) -> Result<Bytes, Status> {
        match self.compression {
            Some(compression) => compression.decompress(&payload, self.codec.limits()),
            None => Ok(payload),
        }
    }
}
