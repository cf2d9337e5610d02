use std::fmt;
use std::sync::{Mutex, Once, OnceLock};

use prost_reflect::{DescriptorPool, MessageDescriptor};

use super::Status;
use crate::support::sync::lock;

/// The key of field 2, length-delimited.
const ORIGINAL_KEY: u8 = 0x12;

/// Every schema that a router or a client of this process uses.
static REGISTERED: Mutex<Vec<&'static Schema>> = Mutex::new(Vec::new());

/// The descriptors of one run of the generator, which it embeds as `SCHEMA`.
pub struct Schema {
    encoded: &'static [u8],
    pool: OnceLock<Result<DescriptorPool, String>>,
    registered: Once,
}

impl Schema {
    #[doc(hidden)]
    pub const fn __new(encoded: &'static [u8]) -> Self {
        Self { encoded, pool: OnceLock::new(), registered: Once::new() }
    }

    /// The schema as an encoded `google.protobuf.FileDescriptorSet`. A file that has an edition keeps it.
    pub fn encoded(&self) -> &'static [u8] {
        self.split().map_or(self.encoded, |(original, _)| original)
    }

    /// The set that prost-reflect can read, in which each file that has an edition is proto2 or proto3.
    pub(crate) fn lowered(&self) -> &'static [u8] {
        self.split().map_or(self.encoded, |(_, lowered)| lowered)
    }

    /// Whether `name` is anywhere in the descriptors, without decoding them.
    pub(crate) fn mentions(&self, name: &str) -> bool {
        let name = name.as_bytes();
        self.lowered().windows(name.len()).any(|window| window.first() == name.first() && window == name)
    }

    /// The original set and the lowered one, if the two differ. The generator then writes the original
    /// first, as field 2, which `FileDescriptorSet` does not use.
    fn split(&self) -> Option<(&'static [u8], &'static [u8])> {
        let mut rest = self.encoded.strip_prefix(&[ORIGINAL_KEY])?;
        let length = prost::decode_length_delimiter(&mut rest).ok()?;
        rest.split_at_checked(length)
    }

    /// Lets JSON read and write this schema's messages inside any `google.protobuf.Any`.
    ///
    /// Using one of its services, in a router or a client, does this already.
    pub fn register(&'static self) {
        self.registered.call_once(|| lock(&REGISTERED).push(self));
    }

    /// The descriptors, decoded on first use.
    pub(crate) fn pool(&self) -> Result<&DescriptorPool, Status> {
        let pool = self
            .pool
            .get_or_init(|| DescriptorPool::decode(self.lowered()).map_err(|error| error.to_string()));
        pool.as_ref()
            .map_err(|error| Status::internal(format!("the embedded descriptors cannot be read: {error}")))
    }

    /// Finds a message by its full name: in this schema, else in a registered one, else among the
    /// well-known types.
    pub(crate) fn find_message(&self, name: &str) -> Option<MessageDescriptor> {
        let find = |schema: &Schema| schema.pool().ok()?.get_message_by_name(name);
        find(self)
            .or_else(|| {
                let registered = lock(&REGISTERED).clone();
                registered.into_iter().find_map(find)
            })
            .or_else(|| DescriptorPool::global().get_message_by_name(name))
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Schema").finish_non_exhaustive()
    }
}
