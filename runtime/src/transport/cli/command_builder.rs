//! The command tree as clap's commands.

use std::collections::HashSet;
use std::ffi::OsString;

use clap::{Arg, ArgMatches, Command};

use super::conventions::Conventions;
use super::field_args::{FieldArgs, Id, Typed};
use super::flags::Flags;
pub(crate) use super::flags::describe_arg;
use super::tree::{Node, Target};
use super::{Settings, globals, help, method_flags};
use crate::Status;

/// How much of the tree to build. A command that runs pays only for itself.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    /// Just the commands and flags that the arguments name.
    Bare,
    /// Everything that help or an error about those commands could show.
    Help,
    /// Every command that is not hidden, with its flags.
    Completions,
    /// As `Completions`, with all of their help.
    #[cfg_attr(not(feature = "man"), allow(dead_code))]
    Manual,
}

pub(crate) struct CommandBuilder<'a> {
    detail: Detail,
    settings: &'a Settings,
    /// The arguments, each up to any `=`.
    words: HashSet<&'a str>,
    /// The long flags among them, in order.
    typed: Vec<Typed<'a>>,
    globals: &'a [Arg],
}

impl<'a> CommandBuilder<'a> {
    pub fn new(detail: Detail, settings: &'a Settings, args: &'a [OsString], globals: &'a [Arg]) -> Self {
        let word = |arg: &'a OsString| {
            str::from_utf8(arg.as_encoded_bytes().split(|&byte| byte == b'=').next()?).ok()
        };
        let typed = args.iter().enumerate().filter_map(|(index, arg)| {
            let is_bool =
                |next: &OsString| next.eq_ignore_ascii_case("true") || next.eq_ignore_ascii_case("false");
            Some(Typed {
                name: word(arg)?.strip_prefix("--")?,
                before_bool: args.get(index + 1).is_some_and(is_bool),
            })
        });
        Self {
            detail,
            settings,
            words: args.iter().filter_map(word).collect(),
            typed: typed.collect(),
            globals,
        }
    }

    /// Whether the command called `word` has to be there at all.
    pub fn needs(&self, word: &str) -> bool {
        self.detail != Detail::Bare || self.words.contains(word)
    }

    fn is_typed(&self, name: &str) -> bool {
        self.typed.iter().any(|typed| typed.name == name)
    }

    /// Adds the flags and the subcommands of `node` to `command`. A flag that `command` has keeps its
    /// name; then come the fields', the groups', the global ones and the `-file` forms.
    pub fn extend(&self, mut command: Command, node: &Node, inherited: &[Arg]) -> Result<Command, Status> {
        let described = self.detail != Detail::Bare;
        let whole_tree = matches!(self.detail, Detail::Completions | Detail::Manual);
        let mut bound = Vec::new();
        for service in &node.services {
            if let Some(flags) = &Flags::of_group(service, described)? {
                let fields =
                    FieldArgs { flags, of_group: true, conventions: None, typed: &self.typed, described };
                bound.extend(fields.args().into_iter().chain(fields.file_args()));
            }
        }
        bound.extend_from_slice(inherited);

        let (mut own, mut files, mut text_flag) = (Vec::new(), Vec::new(), None);
        let explained = node.target.filter(|_| matches!(self.detail, Detail::Help | Detail::Manual));
        if let Some(target) = node.target.filter(|target| self.has_field_flags(*target)) {
            let (flags, conventions) =
                (&Flags::of_command(target, described)?, Conventions::of(target, self.settings)?);
            let fields = FieldArgs {
                flags,
                of_group: false,
                conventions: conventions.as_ref(),
                typed: &self.typed,
                described,
            };
            (own, files, text_flag) =
                (fields.args(), fields.file_args(), explained.and_then(|_| fields.text_flag()));
            if let Some(data) =
                method_flags::upload_field(target)?.map(|field| crate::schema::flag_name(&field))
            {
                own.retain(|arg| arg.get_long() != Some(&data) || self.is_typed(&data));
            }
        }
        if let Some(target) = explained {
            command = help::explain(command, target, text_flag)?;
        }
        own.extend(bound.iter().cloned());
        own.extend(self.method_flags(node.target)?);
        let is_needed = |arg: &&Arg| {
            described || arg.get_short().is_some() || arg.get_long().is_some_and(|it| self.is_typed(it))
        };
        command =
            globals::add(command, own.iter().chain(self.globals.iter().filter(is_needed)).chain(&files));
        if node.target.is_some_and(|target| target.spec.shape().streams_requests()) {
            command =
                command.mut_args(|arg| if arg.get_id() == "global:json" { arg.hide(true) } else { arg });
        }

        for child in node.children.iter().filter(|child| self.needs(child.word)) {
            let hidden = described && child.is_hidden();
            let named = self.words.contains(child.word);
            if hidden && (whole_tree || !named) {
                continue;
            }
            let mut inner = Command::new(child.word).hide(hidden);
            if described {
                inner = inner.about(help::summary(child)?);
            }
            if named || whole_tree {
                inner = self.extend(inner, child, &bound)?;
            }
            if self.detail == Detail::Help {
                inner = globals::hide_rare(inner, child.target.is_none());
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

    /// A stream of requests has them only for an upload. Otherwise they would take the names of global flags
    /// from command lines that work without one.
    fn has_field_flags(&self, target: Target) -> bool {
        let may_upload = || self.detail != Detail::Bare || self.is_typed("upload");
        !target.spec.shape().streams_requests()
            || (may_upload() && method_flags::applies("upload", target).unwrap_or(false))
    }

    /// They are accepted at every level, as global flags are, and listed only where they apply.
    fn method_flags(&self, target: Option<Target>) -> Result<Vec<Arg>, Status> {
        let mut args = Vec::new();
        if self.detail == Detail::Bare && !method_flags::NAMES.iter().any(|name| self.is_typed(name)) {
            return Ok(args);
        }
        for (name, arg) in method_flags::NAMES.into_iter().zip(method_flags::args()) {
            let applies = target.map_or(Ok(false), |target| method_flags::applies(name, target))?;
            if applies || self.is_typed(name) {
                args.push(arg.hide(!applies).help_heading("Flags"));
            }
        }
        Ok(args)
    }
}

/// Refuses the flags that only a method's command takes, where they came before another command.
pub(crate) fn refuse_method_flags(matches: &ArgMatches, command: &str) -> Result<(), Status> {
    let why = format!("is not for `{command}`");
    let mut ids = globals::levels(matches).flat_map(ArgMatches::ids);
    if let Some(id) = ids.find_map(|id| Id::parse(id.as_str()).filter(|id| id.of_group)) {
        return Err(Status::invalid_argument(format!("{} {why}", id.label(None))));
    }
    globals::Globals(matches).refuse(&method_flags::NAMES, &why)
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
