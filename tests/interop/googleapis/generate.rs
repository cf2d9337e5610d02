//! `generate OUT_DIR INCLUDE FILE...` does what a `build.rs` would.

use std::process::ExitCode;

fn main() -> ExitCode {
    let args = Vec::from_iter(std::env::args().skip(1));
    let builder = procframe_codegen::Builder::new().expose("all").partial("all").out_dir(&args[0]);
    match builder.compile(&args[2..], [&args[1]]) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
