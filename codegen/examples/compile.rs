//! Runs the generator as `build.rs` does, from a command line: `compile OUT_DIR INCLUDE FILE...`.

use std::process::ExitCode;

fn main() -> ExitCode {
    let args = Vec::from_iter(std::env::args_os().skip(1));
    let [out_dir, include, files @ ..] = &args[..] else {
        eprintln!("usage: compile OUT_DIR INCLUDE FILE...");
        return ExitCode::from(2);
    };
    match procframe_codegen::Builder::new().out_dir(out_dir).compile(files, [include]) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
