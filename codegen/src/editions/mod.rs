//! Protobuf editions. prost-build and prost-reflect know only proto2 and proto3, so each file that has an
//! edition is lowered to one of those, with its resolved features written out on each field.

mod descriptor;
mod lower;

use std::ops::RangeInclusive;

pub(crate) use self::descriptor::has_edition;
pub(crate) use self::lower::{Reader, lower};

/// `EDITION_2023` to `EDITION_2024`, as `google.protobuf.Edition` numbers them.
pub(crate) const SUPPORTED: RangeInclusive<i32> = 1000..=1001;
