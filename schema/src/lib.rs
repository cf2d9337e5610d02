//! What `procframe` and `procframe-codegen` both read from protobuf descriptors, so that the two cannot
//! disagree. It is not for direct use, and any release may change it.

pub mod binding;
pub mod duration;
mod fields;
mod options;
mod scalar;
mod setting;
pub mod template;

pub use fields::*;
pub use options::*;
pub use scalar::*;
pub use setting::*;
