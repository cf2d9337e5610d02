//! The flags that every command has. Each level of the command line declares them for itself, less
//! those whose name a field has taken there.

use std::any::Any;
use std::ffi::OsStr;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};

use super::Format;
use crate::schema::duration;
use crate::text::size;
use crate::{Limits, Metadata, Status};

pub(crate) const HEADING: &str = "Global flags";

/// The name of every flag that does not come from a schema, whether or not this build has it.
pub(super) const NAMES: [&str; 20] = [
    "config",
    "context",
    "defaults",
    "download",
    "fields",
    "header",
    "help",
    "json",
    "max-items",
    "max-receive-bytes",
    "output",
    "paginate",
    "remote",
    "timeout",
    "tls-ca",
    "tls-cert",
    "tls-key",
    "tls-server-name",
    "upload",
    "version",
];

/// A flag that takes a value. The colon keeps its id apart from an application's own.
pub(crate) fn flag(name: &'static str, value: &'static str, help: impl Into<String>) -> Arg {
    let arg = Arg::new(id(name)).long(name).value_name(value).action(ArgAction::Append);
    arg.help(help.into()).help_heading(HEADING)
}

/// As `flag`, for a file's path.
pub(crate) fn path_flag(name: &'static str, help: &'static str) -> Arg {
    flag(name, "FILE", help).value_parser(value_parser!(PathBuf)).value_hint(ValueHint::FilePath)
}

/// A flag that takes no value. Unlike clap's own, it is absent from the matches unless it was given.
pub(crate) fn switch(name: &'static str, help: &'static str) -> Arg {
    flag(name, "", help).value_name(None).num_args(0).default_missing_value("true")
}

fn id(name: &str) -> String {
    ["global:", name].concat()
}

pub(crate) fn output() -> Arg {
    let arg = flag("output", "FORMAT", "Print results as text, json, table, yaml or csv");
    arg.short('o').value_parser(Format::NAMES).hide_possible_values(true)
}

/// The flags of a call, wherever it runs.
pub(crate) fn of_calls() -> [Arg; 6] {
    [
        flag("fields", "PATH,...", "Print only these fields, in this order"),
        switch("defaults", "Print fields that are zero or empty too"),
        flag("json", "JSON|@FILE|-", "The whole request, in place of its flags"),
        flag("header", "KEY: VALUE", "Metadata to send with the call [repeatable]").short('H'),
        flag("timeout", "DURATION", "Give up after this long, such as 5s").value_parser(duration::parse),
        // A longer placeholder would put each flag's help on a line of its own, in 80 columns.
        flag("max-receive-bytes", "N", "The largest message read from stdin or a server [default: 4MiB]")
            .value_parser(size::parse),
    ]
}

/// False if `arg` cannot be a flag that only calls take, here or with `--remote`.
pub(crate) fn may_be_of_calls(arg: &OsStr) -> bool {
    match arg.as_encoded_bytes() {
        [b'-', b'-', long @ ..] => {
            NAMES.iter().any(|name| *name != "output" && long.starts_with(name.as_bytes()))
        }
        [b'-', short @ ..] => short.contains(&b'H'),
        _ => false,
    }
}

/// Hides the flags that help lists for the program alone, instead of repeating them for each command. A
/// `group` repeats none.
pub(crate) fn hide_rare(command: Command, group: bool) -> Command {
    let is_rare = |name: &str| group || name.starts_with("tls-") || name == "max-receive-bytes";
    command.mut_args(|arg| {
        if arg.get_id().as_str().strip_prefix("global:").is_some_and(is_rare) { arg.hide(true) } else { arg }
    })
}

pub(crate) fn has_name(arg: &Arg, name: &str) -> bool {
    arg.get_long() == Some(name) || arg.get_all_aliases().is_some_and(|aliases| aliases.contains(&name))
}

/// Adds those of `args` whose names `command` does not use.
pub(crate) fn add<'a>(command: Command, args: impl IntoIterator<Item = &'a Arg>) -> Command {
    args.into_iter().fold(command, |command, new| {
        let has = |clash: &dyn Fn(&Arg) -> bool| command.get_arguments().any(clash);
        if has(&|arg| arg.get_id() == new.get_id() || new.get_long().is_some_and(|name| has_name(arg, name)))
        {
            command
        } else if new.get_short().is_some_and(|short| {
            has(&|arg| {
                arg.get_short() == Some(short)
                    || arg.get_all_short_aliases().is_some_and(|all| all.contains(&short))
            })
        }) {
            command.arg(new.clone().short(None))
        } else {
            command.arg(new.clone())
        }
    })
}

/// What was given for the global flags, at any level.
#[derive(Clone, Copy)]
pub(crate) struct Globals<'a>(pub &'a ArgMatches);

impl<'a> Globals<'a> {
    pub fn all<T: Any + Clone + Send + Sync>(self, name: &str) -> impl Iterator<Item = &'a T> + use<'a, T> {
        let id = id(name);
        levels(self.0).flat_map(move |level| level.try_get_many::<T>(&id).ok().flatten()).flatten()
    }

    pub fn last<T: Any + Clone + Send + Sync>(self, name: &str) -> Option<&'a T> {
        self.all(name).last()
    }

    pub fn has(self, name: &str) -> bool {
        let id = id(name);
        levels(self.0).any(|level| level.try_contains_id(&id).unwrap_or(false))
    }

    /// Refuses the first of `names` that was given, saying `why`.
    pub fn refuse(self, names: &[&str], why: &str) -> Result<(), Status> {
        names
            .iter()
            .find(|name| self.has(name))
            .map_or(Ok(()), |name| Err(Status::invalid_argument(format!("--{name} {why}"))))
    }

    pub fn chosen_format(self) -> Option<Format> {
        Format::named(self.last::<String>("output")?)
    }

    pub fn format(self) -> Format {
        self.chosen_format().unwrap_or_default()
    }

    /// `limits`, as the flags change them.
    pub fn limits(self, limits: Limits) -> Limits {
        self.last("max-receive-bytes").map_or(limits, |bytes| limits.with_max_receive_bytes(*bytes))
    }

    pub fn timeout(self) -> Option<Duration> {
        self.last("timeout").copied()
    }

    pub fn metadata(self) -> Result<Metadata, Status> {
        metadata(self.all::<String>("header"))
    }
}

/// Each of `headers` is `key: value`.
pub(crate) fn metadata<'a>(headers: impl IntoIterator<Item = &'a String>) -> Result<Metadata, Status> {
    let mut metadata = Metadata::new();
    for header in headers {
        // No part of a malformed header is quoted, since any part may be a credential.
        let pair = header.split_once(':').filter(|(key, _)| http::HeaderName::try_from(key.trim()).is_ok());
        let (key, value) = pair.ok_or_else(|| {
            Status::invalid_argument("--header takes 'key: value', with a colon after the key")
        })?;
        metadata.append(key.trim(), value)?;
    }
    Ok(metadata)
}

/// The matches of the program, of its subcommand, of that one's, and so on.
pub(crate) fn levels(root: &ArgMatches) -> impl Iterator<Item = &ArgMatches> {
    std::iter::successors(Some(root), |level| level.subcommand().map(|(_, inner)| inner))
}
