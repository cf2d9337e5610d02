//! Field behaviour, and config without an `App`.

use std::path::Path;

use procframe::interceptor::Validate;
use procframe::{Config, Status};

pub fn enforcing(validate: Validate) -> Validate {
    validate.field_behavior()
}

pub fn load<C: Config>(file: Option<&Path>) -> Result<C, Status> {
    procframe::load_config::<C>(file)
}
