//! The code that is generated from the manual's schemas, and each of its Rust blocks as a doctest.

procframe::include_protos!();
include!(concat!(env!("OUT_DIR"), "/pages.rs"));

pub mod markdown;

/// Includes a Rust block of a page under docs/. Blocks are numbered from 0.
#[macro_export]
macro_rules! snippet {
    ($page:literal, $index:literal) => {
        include!(concat!(env!("OUT_DIR"), "/snippets/", $page, "/", $index, ".rs"));
    };
}
