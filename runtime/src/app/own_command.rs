//! An application's own commands, and their place among the generated ones.

use clap::{Arg, ArgAction, ArgMatches, Command};

use super::invocation::Action;
use crate::Status;
use crate::transport::cli::globals;
use crate::transport::cli::tree::Node;

pub(super) struct OwnCommand {
    /// The words of the generated group that it is in.
    pub group: Vec<String>,
    pub command: Command,
    pub action: Action,
}

impl OwnCommand {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.command.get_all_aliases().chain([self.command.get_name()])
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.group.iter().map(String::as_str).chain([self.command.get_name()])
    }

    pub fn is_named_by(&self, matches: &ArgMatches) -> bool {
        let mut given = globals::levels(matches).map(ArgMatches::subcommand_name);
        self.words().all(|word| given.next() == Some(Some(word)))
    }

    /// Adds it to `root` with `flags`, unless `root` was built without its group.
    pub fn add_to(&self, root: Command, flags: &[Arg]) -> Command {
        self.add_below(root, &self.group, flags)
    }

    fn add_below(&self, parent: Command, path: &[String], flags: &[Arg]) -> Command {
        let [word, rest @ ..] = path else {
            return parent.subcommand(with_flags(self.command.clone(), flags.to_vec(), false));
        };
        parent.mut_subcommands(|inner| {
            if inner.get_name() == word { self.add_below(inner, rest, flags) } else { inner }
        })
    }
}

/// Fails if a command is in a group that does not exist, or has the name of another.
pub(super) fn check(commands: &[OwnCommand], root: &Node) -> Result<(), Status> {
    let mut taken = Vec::new();
    for own in commands {
        let path = own.group.join(" ");
        let group = own
            .group
            .iter()
            .try_fold(root, |node, word| node.child(word))
            .filter(|node| node.target.is_none());
        let group = group.ok_or_else(|| {
            Status::internal(format!(
                "`{}` is added to `{path}`, which is not a group of commands",
                own.command.get_name()
            ))
        })?;
        for name in own.names() {
            let words = format!("{path} {name}").trim_start().to_owned();
            let conflict = group.child(name).and_then(|node| Some(node.targets().first()?.spec.name()));
            if let Some(conflict) = conflict.or(taken.contains(&words).then_some("another of its own")) {
                return Err(Status::internal(format!(
                    "`{words}` is both the application's own command and that of {conflict}: rename one"
                )));
            }
            taken.push(words);
        }
    }
    Ok(())
}

/// Adds the global `flags` at every level, where the command has no other use for them.
fn with_flags(mut command: Command, mut flags: Vec<Arg>, is_nested: bool) -> Command {
    let own = Vec::from_iter(command.get_arguments().cloned());
    // Where it has another use for `-h`, help is `--help` alone.
    if own.iter().any(|arg| arg.get_short() == Some('h')) && own.iter().all(|arg| arg.get_id() != "help") {
        command = command.arg(help_flag().short(None));
    }
    // A command that passes unknown flags on keeps getting those that the first release did not know.
    let passes_flags_on = own.iter().any(|arg| arg.is_positional() && arg.is_allow_hyphen_values_set());
    let is_recent = |arg: &Arg| matches!(arg.get_long(), Some("context" | "fields" | "defaults"));
    command =
        globals::add(command, flags.iter().filter(|arg| !passes_flags_on || !(is_nested || is_recent(arg))));

    // clap hands the command's own global flags down.
    for global in own.iter().filter(|arg| arg.is_global_set()) {
        flags.retain(|arg| !arg.get_long().is_some_and(|name| globals::has_name(global, name)));
        flags.retain(|arg| arg.get_short().is_none() || arg.get_short() != global.get_short());
    }
    command.mut_subcommands(|inner| with_flags(inner, flags.clone(), true))
}

/// Replaces clap's help flag, which would appear under a heading by itself.
pub(super) fn help_flag() -> Arg {
    let help = Arg::new("help").long("help").short('h').action(ArgAction::Help).global(true);
    help.help("Print help").help_heading(globals::HEADING)
}
