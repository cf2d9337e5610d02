//! The binary form. prost's code reads and writes any message; a generated struct has a shorter path through its
//! accessors, with the same results.

mod output;
mod plan;
mod read;
mod walk;
mod write;

pub(super) use output::Output;
pub(super) use read::decode;
pub(super) use walk::{Item, is_deeper, item, too_deep, value};
pub(super) use write::encode;
#[cfg(any(feature = "server", feature = "client"))]
pub(super) use write::size_hint;
