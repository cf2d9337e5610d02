//! Compiles and runs the Rust examples in the manual.

macro_rules! page {
    ($module:ident, $file:literal) => {
        #[doc = include_str!(concat!("../../../docs/", $file))]
        mod $module {}
    };
}
