//! The flags that every command has. Each level of the command line declares them for itself, less
//! those whose name a field has taken there.

use std::any::Any;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};

use super::Format;
use crate::schema::duration;
use crate::text::size;
use crate::{Limits, Metadata, Status};

pub(crate) const HEADING: &str = "Global flags";

/// A flag that takes a value. The colon keeps its id apart from an application's own.
pub(crate) fn flag(name: &'static str, value: &'static str, help: impl Into<String>) -> Arg {
    let arg = Arg::new(id(name)).long(name).value_name(value).action(ArgAction::Append);
    arg.help(help.into()).help_heading(HEADING)
}

/// As `flag`, for a file's path.
pub(crate) fn path_flag(name: &'static str, help: &'static str) -> Arg {
    flag(name, "FILE", help).value_parser(value_parser!(PathBuf)).value_hint(ValueHint::FilePath)
}

fn id(name: &str) -> String {
    format!("global:{name}")
}

pub(crate) fn output() -> Arg {
    flag("output", "FORMAT", "How to print results [default: text]").short('o').value_parser(Format::NAMES)
}

/// The flags of a call, wherever it runs.
pub(crate) fn of_calls() -> [Arg; 4] {
    [
        flag("json", "JSON|@FILE|-", "The whole request, in place of its flags"),
        flag("header", "KEY: VALUE", "Metadata to send with the call [repeatable]").short('H'),
        flag("timeout", "DURATION", "Give up after this long, such as 5s").value_parser(duration::parse),
        flag("max-receive-bytes", "SIZE", "The largest message read from stdin or a server [default: 4MiB]")
            .value_parser(size::parse),
    ]
}

/// Whether help lists this flag for the program alone, instead of repeating it for each command.
pub(super) fn is_rare(arg: &Arg) -> bool {
    let name = arg.get_id().as_str().strip_prefix("global:");
    name.is_some_and(|name| name.starts_with("tls-") || name == "max-receive-bytes")
}

/// Adds those of `globals` whose names `command` does not use.
pub(crate) fn add(command: Command, globals: &[Arg]) -> Command {
    globals.iter().fold(command, |command, global| {
        let has = |clash: &dyn Fn(&Arg) -> bool| command.get_arguments().any(clash);
        if has(&|arg| arg.get_long() == global.get_long()) {
            command
        } else if has(&|arg| arg.get_short() == global.get_short()) {
            command.arg(global.clone().short(None))
        } else {
            command.arg(global.clone())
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

    /// Refuses the first of `names` that was given, saying `why`.
    pub fn refuse(self, names: &[&str], why: &str) -> Result<(), Status> {
        let given =
            |name: &&&str| levels(self.0).any(|level| level.try_contains_id(&id(name)).unwrap_or(false));
        names
            .iter()
            .find(given)
            .map_or(Ok(()), |name| Err(Status::invalid_argument(format!("--{name} {why}"))))
    }

    pub fn format(self) -> Format {
        self.last::<String>("output").and_then(|name| Format::named(name)).unwrap_or_default()
    }

    /// `limits`, as the flags change them.
    pub fn limits(self, limits: Limits) -> Limits {
        self.last("max-receive-bytes").map_or(limits, |bytes| limits.with_max_receive_bytes(*bytes))
    }

    pub fn timeout(self) -> Option<Duration> {
        self.last("timeout").copied()
    }

    pub fn metadata(self) -> Result<Metadata, Status> {
        let mut metadata = Metadata::new();
        for header in self.all::<String>("header") {
            // No part of a malformed header is quoted, since any part may be a credential.
            let pair =
                header.split_once(':').filter(|(key, _)| http::HeaderName::try_from(key.trim()).is_ok());
            let (key, value) = pair.ok_or_else(|| {
                Status::invalid_argument("--header takes 'key: value', with a colon after the key")
            })?;
            metadata.append(key.trim(), value)?;
        }
        Ok(metadata)
    }
}

/// The matches of the program, of its subcommand, of that one's, and so on.
pub(super) fn levels(root: &ArgMatches) -> impl Iterator<Item = &ArgMatches> {
    std::iter::successors(Some(root), |level| level.subcommand().map(|(_, inner)| inner))
}
