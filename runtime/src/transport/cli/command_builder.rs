//! The command tree as clap's commands.

use std::collections::HashSet;
use std::ffi::OsString;

use clap::{Arg, ArgMatches, Command};

use super::flags::Flags;
pub(crate) use super::flags::describe_arg;
use super::globals;
use super::tree::{Node, Target};
use crate::Status;
use crate::schema;

/// How an argument's id begins, before the flag's name.
pub(super) const OWN: &str = "field:";
pub(super) const BOUND: &str = "group:";

/// How much of the tree to build. A command that runs pays only for itself.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    /// Just the commands and flags that the arguments name.
    Bare,
    /// Everything that help or an error about those commands could show.
    Help,
    /// Every command that is not hidden, with its flags.
    Completions,
}

pub(crate) struct CommandBuilder<'a> {
    pub detail: Detail,
    /// The arguments, each up to any `=`.
    words: HashSet<&'a str>,
    /// The names of the long flags among them, in order.
    typed: Vec<&'a str>,
    globals: &'a [Arg],
}

impl<'a> CommandBuilder<'a> {
    pub fn new(detail: Detail, args: &'a [OsString], globals: &'a [Arg]) -> Self {
        let word = |arg: &'a OsString| {
            str::from_utf8(arg.as_encoded_bytes().split(|&byte| byte == b'=').next()?).ok()
        };
        let words = || args.iter().filter_map(word);
        let typed = words().filter_map(|word| word.strip_prefix("--")).collect();
        Self { detail, words: words().collect(), typed, globals }
    }

    /// Whether the command called `word` has to be there at all.
    pub fn needs(&self, word: &str) -> bool {
        self.detail != Detail::Bare || self.words.contains(word)
    }

    /// Adds the flags and the subcommands of `node` to `command`. A flag that `command` has keeps its
    /// name; then come the fields', the groups' and the global ones.
    pub fn extend(&self, mut command: Command, node: &Node, inherited: &[Arg]) -> Result<Command, Status> {
        let described = self.detail != Detail::Bare;
        let mut bound = Vec::new();
        for service in &node.services {
            if let Some(flags) = Flags::of_group(service, described)? {
                bound.extend(self.args(&flags, BOUND, "Group flags"));
            }
        }
        bound.extend_from_slice(inherited);

        let mut own = Vec::new();
        if let Some(target) = node.target {
            if !target.spec.shape().streams_requests() {
                own = self.args(&Flags::of_command(target, described)?, OWN, "Flags");
            }
            if self.detail == Detail::Help {
                command = explain(command, target)?;
            }
        }
        for arg in own.into_iter().chain(bound.iter().cloned()) {
            if command.get_arguments().all(|known| known.get_long() != arg.get_long()) {
                command = command.arg(arg);
            }
        }
        command = globals::add(command, self.globals);
        if node.target.is_some_and(|target| target.spec.shape().streams_requests()) {
            command =
                command.mut_args(|arg| if arg.get_id() == "global:json" { arg.hide(true) } else { arg });
        }

        for child in node.children.iter().filter(|child| self.needs(child.word)) {
            let hidden = described && child.is_hidden();
            let named = self.words.contains(child.word);
            if hidden && (self.detail == Detail::Completions || !named) {
                continue;
            }
            let mut inner = Command::new(child.word).hide(hidden);
            if described {
                inner = inner.about(summary(child)?);
            }
            if named || self.detail == Detail::Completions {
                inner = self.extend(inner, child, &bound)?;
            }
            if self.detail == Detail::Help {
                inner = inner.mut_args(|arg| if globals::is_rare(&arg) { arg.hide(true) } else { arg });
            }
            command = command.subcommand(inner);
        }
        let group = node.target.is_none();
        // clap hands this setting down, so it is made only where a command needs the word.
        if node.child("help").is_some() {
            command = command.disable_help_subcommand(true);
        }
        Ok(command.subcommand_required(group).arg_required_else_help(group))
    }

    fn args(&self, flags: &Flags, prefix: &str, heading: &'static str) -> Vec<Arg> {
        let described = self.detail != Detail::Bare;
        let mut all = if described { flags.listed() } else { Vec::new() };
        // A flag that is too deep to be listed still works.
        for name in &self.typed {
            if all.iter().all(|flag| flag.name != *name) {
                all.extend(flags.find(name));
            }
        }
        all.iter()
            .map(|flag| flag.arg(format!("{prefix}{}", flag.name), described).help_heading(heading))
            .collect()
    }
}

fn summary(node: &Node) -> Result<String, Status> {
    let deprecated = node.target.map(is_deprecated).transpose()?.unwrap_or(false);
    // A single sentence goes without its full stop, as the built-in commands' do.
    let text = node.summary();
    if text.is_empty() && node.target.is_none() {
        let listed: Vec<_> =
            node.children.iter().filter(|child| !child.is_hidden()).map(|child| child.word).collect();
        let more = if listed.len() > 6 { ", ..." } else { "" };
        return Ok(format!("Commands: {}{more}", listed[..listed.len().min(6)].join(", ")));
    }
    let text =
        text.strip_suffix('.').filter(|text| !text.contains(". ") && !text.ends_with('.')).unwrap_or(text);
    Ok(format!("{}{text}", if deprecated { "[deprecated] " } else { "" }).trim_end().to_owned())
}

pub(super) fn is_deprecated(target: Target) -> Result<bool, Status> {
    let method = target.spec.resolve()?;
    Ok(method.method_descriptor_proto().options.as_ref().is_some_and(|options| options.deprecated()))
}

/// Adds the rest of a method's comment, and what a stream does, below the flags.
fn explain(command: Command, target: Target) -> Result<Command, Status> {
    let method = target.spec.resolve()?;
    let comment = schema::comment(&method.parent_file(), method.path());
    let mut notes =
        vec![comment.strip_prefix(target.command.summary).unwrap_or(&comment).trim_matches('\n').to_owned()];
    if target.spec.shape().streams_requests() {
        let fields: Vec<_> = schema::fields(&method.input())
            .map(|field| {
                let list = if field.is_list() { "list of " } else { "" };
                let line = format!("\n  {} ({list}{})", field.json_name(), schema::type_name(&field));
                format!("{line}  {}", schema::description(&field)).trim_end().to_owned()
            })
            .collect();
        let with = if fields.is_empty() { "." } else { ", with these keys:" };
        notes.push(format!("Reads requests from stdin, one JSON object to a line{with}{}", fields.concat()));
    }
    notes.retain(|note| !note.is_empty());
    Ok(if notes.is_empty() { command } else { command.after_help(notes.join("\n\n")) })
}

/// Whether `command` is one of those that [`CommandBuilder::extend`] has made for a stream of requests.
pub(super) fn reads_stdin(command: &Command) -> bool {
    command.get_arguments().any(|arg| arg.get_id() == "global:json" && arg.is_hide_set())
}

/// The procedure that `matches` ends at, if it ends at one.
pub(crate) fn target(root: &Node, matches: &ArgMatches) -> Option<Target> {
    match matches.subcommand() {
        Some((word, inner)) => target(root.child(word)?, inner),
        None => root.target,
    }
}
