//! ProtoJSON. The transcoder converts between JSON and the binary form, for any message that has a descriptor.
//! A generated struct is read and written directly instead, and the transcoder does the parts that it cannot.

mod error;
#[cfg(feature = "rest")]
pub(super) mod part;
mod read;
mod scan;
mod time;
mod write;

use std::cell::Cell;

pub(crate) use error::JsonError;
use prost_reflect::MessageDescriptor;

use super::table::Table;
use crate::call::limits::PROST_DEPTH;
use crate::{Message, MessageType, Schema, Status};

/// Reads and writes ProtoJSON, protobuf's JSON mapping.
///
/// Fields are written in the order of their declaration, and map keys are sorted.
///
/// ```
/// use procframe::codec::Json;
/// use procframe::{Message, Status};
///
/// fn for_the_log(message: &Message) -> Result<Vec<u8>, Status> {
///     let mut out = Vec::new();
///     Json::new().proto_names(true).pretty(true).encode(message, &mut out)?;
///     Ok(out)
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Json {
    write_defaults: bool,
    proto_names: bool,
    ignore_unknown: bool,
    pretty: bool,
    enum_numbers: bool,
    /// An enum value that has no name is written as `"7"`, so that every value is a string.
    pub(super) quote_unnamed_enums: bool,
    max_depth: u32,
}

impl Default for Json {
    fn default() -> Self {
        Self::new()
    }
}

impl Json {
    /// The standard mapping, on one line, refusing unknown fields.
    pub const fn new() -> Self {
        Self {
            write_defaults: false,
            proto_names: false,
            ignore_unknown: false,
            pretty: false,
            enum_numbers: false,
            quote_unnamed_enums: false,
            max_depth: PROST_DEPTH,
        }
    }

    /// Writes fields that have no presence even when they are zero or empty.
    pub const fn write_defaults(mut self, write: bool) -> Self {
        self.write_defaults = write;
        self
    }

    /// Writes `log_level`, not `logLevel`. Both are always read.
    pub const fn proto_names(mut self, proto_names: bool) -> Self {
        self.proto_names = proto_names;
        self
    }

    /// Skips unknown fields and unknown enum names in place of refusing them.
    pub const fn ignore_unknown(mut self, ignore: bool) -> Self {
        self.ignore_unknown = ignore;
        self
    }

    /// Indents the output by two spaces.
    pub const fn pretty(mut self, pretty: bool) -> Self {
        self.pretty = pretty;
        self
    }

    pub(crate) const fn max_depth(mut self, depth: u32) -> Self {
        self.max_depth = depth;
        self
    }

    /// Reads one message.
    ///
    /// # Errors
    /// `invalid_argument`, with the field's path and the position in the text.
    pub fn decode(&self, ty: &'static MessageType, json: &[u8]) -> Result<Message, Status> {
        self.decode_directly(ty, json).map_or_else(|| ty.decode(self.to_binary(ty, json)?), Ok)
    }

    /// `None` if the text is not valid, or if the type has no accessors.
    #[inline]
    pub(super) fn decode_directly(self, ty: &'static MessageType, json: &[u8]) -> Option<Message> {
        let table = Table::of_type(ty).ok()?;
        ty.build(&mut |message| read::fill(self, ty.schema(), table, json, message))
    }

    pub(super) fn to_binary(self, ty: &MessageType, json: &[u8]) -> Result<Vec<u8>, Status> {
        let mut binary = Vec::with_capacity(json.len());
        read::read(self, ty.schema(), Table::of_type(ty)?, json, &mut binary)?;
        Ok(binary)
    }

    /// Appends one message to `out`, which an error leaves as it was.
    ///
    /// # Errors
    /// `internal` for a value that JSON cannot hold, such as an `Any` of an unknown type.
    pub fn encode(&self, message: &Message, out: &mut Vec<u8>) -> Result<(), Status> {
        /// A thread keeps a buffer of up to this size for the next message.
        const KEPT_BYTES: usize = 64 << 10;
        thread_local!(static BINARY: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });

        let ty = message.message_type();
        let table = Table::of_type(ty)?;
        if message.fields().is_some_and(|fields| write::print(*self, ty.schema(), table, fields, out)) {
            return Ok(());
        }
        let mut binary = BINARY.try_with(Cell::take).unwrap_or_default();
        message.encode(&mut binary);
        let result = self.write(ty.schema(), table, &binary, out);
        if binary.capacity() <= KEPT_BYTES {
            binary.clear();
            let _ = BINARY.try_with(|kept| kept.set(binary));
        }
        result
    }

    fn write(
        self,
        schema: &Schema,
        table: &'static Table,
        binary: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), Status> {
        write::write(self, schema, table, None, binary, out)
            .map_err(|error| Status::internal(format!("{} cannot be written as JSON: {error}", table.name())))
    }
}

/// For messages that have a descriptor and no Rust type. Each appends to `out`, which an error leaves
/// as it was.
#[allow(dead_code, reason = "for the command line and config")]
impl Json {
    /// Gives the codecs a descriptor for `ty`, so that they do not build the whole schema's.
    pub(crate) fn prepare(ty: &MessageType, descriptor: &MessageDescriptor) {
        ty.codec_cache.get_or_init(|| Box::new(Table::of(descriptor)));
    }

    /// The binary form of `json`. A field that is given as zero is written, and a `null` one is not. The
    /// error can be taken apart or redacted.
    pub(crate) fn read(
        self,
        schema: &'static Schema,
        descriptor: &MessageDescriptor,
        json: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), JsonError> {
        read::read(self, schema, Table::of(descriptor), json, out)
    }

    /// The JSON form of `binary`.
    pub(crate) fn of_binary(
        self,
        schema: &'static Schema,
        descriptor: &MessageDescriptor,
        binary: &[u8],
        out: &mut Vec<u8>,
    ) -> Result<(), Status> {
        self.write(schema, Table::of(descriptor), binary, out)
    }
}

/// The type that an `Any` names.
fn packed_type(schema: &Schema, url: &str) -> Result<&'static Table, JsonError> {
    let Some((_, name)) = url.rsplit_once('/') else {
        return Err(JsonError::about("the type URL {} is not like \"type.googleapis.com/pkg.Message\"", url));
    };
    let descriptor = schema.find_message(name);
    descriptor
        .as_ref()
        .map(Table::of)
        .ok_or_else(|| JsonError::about("the type {} is in no known schema", name))
}
