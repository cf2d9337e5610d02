//! The one view of a schema that transports and config are written on.
//!
//! What the generator needs too is in the crate `procframe-schema`, from which the codec builds its tables.

pub(crate) mod behavior;
#[cfg(feature = "cli")]
mod describe;
#[cfg(feature = "cli")]
pub(crate) mod json_schema;
mod method_options;
#[cfg(feature = "cli")]
pub(crate) mod subset;
#[cfg(feature = "cli")]
pub(crate) mod value;

#[cfg(feature = "cli")]
pub(crate) use {describe::*, procframe_schema::*};
