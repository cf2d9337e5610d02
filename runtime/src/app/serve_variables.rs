//! `<APP>_SERVE_<FLAG>`: the flags of `serve`, from the environment.
//!
//! Each variable is turned into an argument before the command line is parsed. So it works for any flag, and
//! clap checks the flags that need each other wherever they come from.

use std::ffi::{OsStr, OsString};

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};

use super::{json_log, remote};
use crate::text::process::nonempty_variable;
use crate::transport::cli::globals;
use crate::{Code, Status};

/// The names of the variables that were turned into arguments.
#[derive(Default)]
pub(super) struct Used(Vec<String>);

impl Used {
    /// Some values, such as an address or a path, prove bad only when the server starts.
    pub fn explain(&self, status: Status) -> Status {
        if self.0.is_empty() || status.code() != Code::InvalidArgument || !status.violations().is_empty() {
            return status;
        }
        Status::invalid_argument(format!("{} (flags were set by {})", status.message(), self.0.join(", ")))
    }
}

/// If `args` run the command `serve` of `root`, adds an argument for each variable whose flag they lack.
///
/// It also applies `--log-format`, which must cover the errors in the other flags.
pub(super) fn apply(root: Command, serve: &str, args: &mut Vec<OsString>) -> Result<Used, Status> {
    let app = root.get_name().to_owned();
    let Some(command) = root.find_subcommand(serve).cloned() else { return Ok(Used::default()) };
    // Only a request for help or the version fails here.
    let Ok(outer) = root.ignore_errors(true).try_get_matches_from(&*args) else { return Ok(Used::default()) };
    let Some(inner) = outer.subcommand_matches(serve) else { return Ok(Used::default()) };

    let variable = |flag: &str| {
        let name = remote::variable(&app, &format!("serve_{flag}"));
        nonempty_variable(&name).map(|value| (name, value))
    };
    let format = last_log_format(args).map(OsString::from).or_else(|| Some(variable("log-format")?.1));
    if format.is_some_and(|format| format == "json") {
        json_log::take_stderr();
    }

    let (mut used, mut added) = (Used::default(), Vec::new());
    for arg in command.get_arguments().filter(|arg| !is_given(&outer, arg) && !is_given(inner, arg)) {
        let Some(flag) = arg.get_long() else { continue };
        let Some((name, value)) = variable(flag) else { continue };
        let words = words(arg, flag, &value);
        added.extend(words.map_err(|why| Status::invalid_argument(format!("{name}: {why}")))?);
        used.0.push(name);
    }
    let end = args.iter().position(|arg| arg == "--").unwrap_or(args.len());
    args.splice(end..end, added);
    Ok(used)
}

fn is_given(matches: &ArgMatches, arg: &Arg) -> bool {
    // `value_source` panics for an id that this level of the command line does not declare.
    matches.ids().any(|id| id == arg.get_id())
        && matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine)
}

/// clap stops at the first error, which may come before `--log-format`.
fn last_log_format(args: &[OsString]) -> Option<&str> {
    args.windows(2).rev().find_map(|pair| {
        let word = pair[1].to_str()?;
        word.strip_prefix("--log-format=").or((pair[0] == "--log-format").then_some(word))
    })
}

/// The arguments that a variable's value stands for.
fn words(arg: &Arg, flag: &str, value: &OsStr) -> Result<Vec<OsString>, String> {
    match arg.get_action() {
        ArgAction::SetTrue | ArgAction::SetFalse => match value.to_ascii_lowercase().to_str() {
            Some("true" | "1") => Ok(vec![format!("--{flag}").into()]),
            Some("false" | "0") => Ok(Vec::new()),
            _ => Err(format!("invalid value {value:?}: use true, false, 1 or 0")),
        },
        // A global flag may be repeated too, but only its last value counts, and a path may hold a comma.
        ArgAction::Append if arg.get_help_heading() != Some(globals::HEADING) => {
            let items = value.to_str().ok_or("the value is not UTF-8")?.split(',').map(str::trim);
            items.filter(|item| !item.is_empty()).map(|item| checked(arg, flag, item.as_ref())).collect()
        }
        _ => Ok(vec![checked(arg, flag, value)?]),
    }
}

/// `--flag=value`, if the flag's own parser takes the value.
fn checked(arg: &Arg, flag: &str, value: &OsStr) -> Result<OsString, String> {
    let mut word = OsString::from(format!("--{flag}="));
    word.push(value);
    let alone = Arg::new("value").long(flag.to_owned()).value_parser(arg.get_value_parser().clone());
    let Err(error) = Command::new("serve").no_binary_name(true).arg(alone).try_get_matches_from([&word])
    else {
        return Ok(word);
    };
    let choices: Vec<_> = arg.get_possible_values().iter().map(|it| it.get_name().to_owned()).collect();
    let why = match std::error::Error::source(&error) {
        Some(cause) => cause.to_string(),
        None if choices.is_empty() => error.kind().to_string(),
        None => format!("use one of {}", choices.join(", ")),
    };
    Err(format!("invalid value {value:?}: {why}"))
}
