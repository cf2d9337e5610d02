//! The one view of a schema that transports and config are written on.
//!
//! What the generator needs too is in the crate `procframe-schema`, from which the codec builds its tables.

// Each transport uses only a part.
#![cfg_attr(
    not(all(feature = "cli", feature = "rest", feature = "mcp", feature = "console")),
    allow(dead_code, unused_imports)
)]

pub(crate) mod behavior;
#[cfg(feature = "_describe")]
mod describe;
pub(crate) mod http_rule;
#[cfg(feature = "_describe")]
pub(crate) mod json_schema;
mod method_options;
#[cfg(feature = "_describe")]
pub(crate) mod patterns;
#[cfg(feature = "cli")]
pub(crate) mod subset;
#[cfg(feature = "_describe")]
pub(crate) mod value;

#[cfg(feature = "_describe")]
pub(crate) use {describe::*, procframe_schema::*};
