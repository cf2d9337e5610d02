//! Generated code, compiled and run.

mod methods;
mod options;
mod snapshot;
