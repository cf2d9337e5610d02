//! The program of the guide that the variable `GUIDE` names. One binary links faster than one for each guide.

use std::process::ExitCode;

macro_rules! guides {
    ($($module:ident: $page:literal $index:literal,)*) => {
        $(mod $module {
            manual::snippet!($page, $index);
            pub const MAIN: fn() -> std::process::ExitCode = main;
        })*

        fn main() -> ExitCode {
            match std::env::var("GUIDE").unwrap_or_default().as_str() {
                $($page => $module::MAIN(),)*
                other => {
                    eprintln!("tests/manual/src/main.rs does not list the guide `{other}`");
                    ExitCode::FAILURE
                }
            }
        }
    };
}

guides! {
    authentication: "guides/authentication" 1,
    custom_command: "guides/custom-command" 0,
    custom_interceptor: "guides/custom-interceptor" 0,
    error_handling: "guides/error-handling" 0,
    streaming: "guides/streaming" 1,
    validation: "guides/validation" 0,
}
