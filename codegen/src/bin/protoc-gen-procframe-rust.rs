//! The generator as a plugin for `protoc` and `buf`.

use std::error::Error;
use std::io::{self, IsTerminal, Read, Write};
use std::process::ExitCode;

use procframe_codegen::{plugin, repair_request};

const USAGE: &str = "\
Generates procframe's Rust code. protoc or buf runs it:
  protoc --procframe-rust_out=src/gen --procframe-rust_opt=expose=all -I proto proto/pkg/v1/file.proto

Flags:
  --print-options-proto  Print procframe/options/v1/options.proto, to keep beside your schemas
  --version              Print the version
  --help                 Print this help

Options, with commas between them:
";

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("protoc-gen-procframe-rust: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<(), Box<dyn Error>> {
    let args = Vec::from_iter(std::env::args_os().skip(1).map(|arg| arg.to_string_lossy().into_owned()));
    let output = match Vec::from_iter(args.iter().map(String::as_str))[..] {
        [] if !io::stdin().is_terminal() => {
            let mut request = Vec::new();
            io::stdin().read_to_end(&mut request)?;
            plugin::respond(&repair_request(&request))?
        }
        [] | ["--help" | "-h"] => {
            plugin::options().fold(USAGE.to_owned(), |help, option| format!("{help}  {option}\n")).into()
        }
        ["--version" | "-V"] => format!("protoc-gen-procframe-rust {}\n", env!("CARGO_PKG_VERSION")).into(),
        ["--print-options-proto"] => plugin::OPTIONS_SOURCE.into(),
        _ => return Err(format!("unknown arguments {args:?}: see --help").into()),
    };
    let mut stdout = io::stdout().lock();
    stdout.write_all(&output)?;
    Ok(stdout.flush()?)
}
