//! Help and usage errors, for arguments that clap does not accept.

use std::ffi::OsString;

use clap::error::{ContextKind, ContextValue, ErrorKind};

use super::{Format, print, report};
use crate::text::process::Stream;
use crate::text::terminal;
use crate::{Code, Status};

/// Prints help, the version or a usage error, and returns the exit status. `root` is the command that `error`
/// came from.
pub(crate) fn explain(mut error: clap::Error, root: &clap::Command, args: &[OsString]) -> u8 {
    let format = format_of(args);
    let args: Vec<_> = args.iter().skip(1).map(|arg| arg.to_string_lossy()).collect();
    let args: Vec<&str> = args.iter().map(AsRef::as_ref).collect();

    let asked = args.iter().any(|arg| ["-h", "--help", "-help", "help", "-V", "--version"].contains(arg));
    if let Some(name) = one_dash(&args, root).filter(|_| error.use_stderr() || !asked) {
        let message = format!("unknown flag -{name}: a flag's name follows two dashes, as in --{name}");
        return report::failure(&Status::invalid_argument(message), format);
    }
    if !error.use_stderr() {
        let text = styled(&error, terminal::wants_colour(Stream::Stdout));
        return report::outcome(print(text.as_bytes()), format);
    }
    if let Some(tip) = tip(&error, root, &args) {
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    // clap quotes what was typed as it is.
    for kind in [ContextKind::InvalidArg, ContextKind::InvalidValue, ContextKind::InvalidSubcommand] {
        if let Some(ContextValue::String(text)) = error.get(kind) {
            error.insert(kind, ContextValue::String(terminal::printable(text).into_owned()));
        }
    }
    if format == Format::Json || report::is_redirected() {
        return report::failure(&Status::invalid_argument(one_line(&error)), format);
    }
    report::note(styled(&error, terminal::wants_colour(Stream::Stderr)).trim_end());
    Code::InvalidArgument.exit_status()
}

/// clap stops at the first error, which may come before `--output`.
pub(crate) fn format_of(args: &[OsString]) -> Format {
    let args: Vec<_> = args.iter().map(|arg| arg.to_str().unwrap_or_default()).collect();
    let named = args.iter().enumerate().rev().find_map(|(index, arg)| {
        let rest = arg.strip_prefix("--output").or_else(|| arg.strip_prefix("-o"))?;
        Format::named(if rest.is_empty() { args.get(index + 1)? } else { rest.trim_start_matches('=') })
    });
    named.unwrap_or_default()
}

/// A long flag written as Go writes it, `-limit`, which clap takes for a run of short ones.
fn one_dash<'a>(args: &[&'a str], root: &clap::Command) -> Option<&'a str> {
    fn find<'a>(command: &'a clap::Command, name: &str) -> Option<&'a clap::Arg> {
        let own = command.get_arguments().find(|arg| arg.get_long() == Some(name));
        own.or_else(|| command.get_subcommands().find_map(|inner| find(inner, name)))
    }
    let takes_value = |arg: &str| {
        let flag = arg.strip_prefix("--").and_then(|name| find(root, name));
        flag.is_some_and(|flag| flag.get_action().takes_values() && !flag.is_require_equals_set())
    };
    args.iter().enumerate().find_map(|(index, arg)| {
        let name = arg.strip_prefix('-')?.split('=').next()?;
        let is_value = index > 0 && takes_value(args[index - 1]);
        (name.len() > 1 && !is_value && find(root, name).is_some()).then_some(name)
    })
}

fn tip(error: &clap::Error, root: &clap::Command, args: &[&str]) -> Option<String> {
    let Some(ContextValue::String(stray)) = error.get(ContextKind::InvalidArg) else { return None };
    if error.kind() != ErrorKind::UnknownArgument {
        return None;
    }
    if let Some(name) = stray.strip_prefix("--") {
        let at_root = root.get_arguments().any(|arg| arg.get_long() == Some(name));
        // Every method's command takes these, so this command is not one.
        if at_root
            && (name == "remote" || super::globals::of_calls().iter().any(|arg| arg.get_long() == Some(name)))
        {
            return Some(format!("{stray} is a flag for calls, and this command makes none"));
        }
        if at_root {
            return Some(format!("{stray} goes before the command"));
        }
        let command =
            args.iter().fold(root, |command, word| command.find_subcommand(word).unwrap_or(command));
        return super::command_builder::reads_stdin(command)
            .then(|| "this command reads its requests from stdin, one JSON object to a line".to_owned());
    }
    let before = args.windows(2).find(|pair| pair[1] == stray && pair[0].starts_with("--"))?[0];
    let boolean = ["true", "false"].contains(&stray.to_ascii_lowercase().as_str()) && !before.contains('=');
    boolean.then(|| format!("write {}={stray}", terminal::printable(before)))
}

fn styled(error: &clap::Error, colour: bool) -> String {
    if colour { error.render().ansi().to_string() } else { error.render().to_string() }
}

/// The error and its tips, without the usage that follows them.
fn one_line(error: &clap::Error) -> String {
    if error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        return "a command is missing: --help lists them".to_owned();
    }
    let text = error.render().to_string();
    let lines = text.trim_start_matches("error: ").lines().map(str::trim).filter(|line| !line.is_empty());
    let lines =
        lines.take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more information"));
    lines.collect::<Vec<_>>().join("; ")
}
