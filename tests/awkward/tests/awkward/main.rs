//! Generated code, compiled and run.

mod cases;
mod methods;
mod options;
mod snapshot;
mod unknown_fields;
