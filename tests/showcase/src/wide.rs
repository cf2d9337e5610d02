//! A program with 500 methods, which build.rs writes.

use procframe::{App, Context, Result};

include!(concat!(env!("OUT_DIR"), "/wide/generated/mod.rs"));
include!(concat!(env!("OUT_DIR"), "/wide/app.rs"));

struct Handler;

#[tokio::main(flavor = "current_thread")]
async fn main() -> std::process::ExitCode {
    app().run().await
}
