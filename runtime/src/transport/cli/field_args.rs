//! The flags and positional arguments that clap is given for a message's fields.

use std::fmt;

use clap::{Arg, ArgAction, ValueHint};
use prost_reflect::Kind;

use super::conventions::Conventions;
use super::flags::{self, Flag, Flags};
use super::globals::has_name;
use crate::schema;

/// How a field's value is given.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Flag,
    /// `--NAME-file`.
    File,
    Argument,
}

/// The clap id of a field's flag or argument.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Id<'a> {
    /// The flag's full name.
    pub name: &'a str,
    pub of_group: bool,
    pub form: Form,
}

const PREFIXES: [(&str, bool, Form); 5] = [
    ("field:", false, Form::Flag),
    ("field-file:", false, Form::File),
    // zsh's completion script has a positional argument's id in it, and a colon would end that.
    ("argument.", false, Form::Argument),
    ("group:", true, Form::Flag),
    ("group-file:", true, Form::File),
];

impl<'a> Id<'a> {
    pub fn parse(id: &'a str) -> Option<Self> {
        PREFIXES.into_iter().find_map(|(prefix, of_group, form)| {
            Some(Self { name: id.strip_prefix(prefix)?, of_group, form })
        })
    }

    /// What help calls it.
    pub fn label(&self, conventions: Option<&Conventions>) -> String {
        let conventions = conventions.filter(|_| !self.of_group);
        let name = conventions.and_then(|it| it.short_name(self.name)).unwrap_or(self.name);
        match (self.form, conventions) {
            (Form::Argument, Some(conventions)) => conventions.placeholder(self.name),
            (Form::File, _) => format!("--{name}-file"),
            _ => format!("--{name}"),
        }
    }
}

impl fmt::Display for Id<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let prefix =
            PREFIXES.iter().find(|(_, of_group, form)| (*of_group, *form) == (self.of_group, self.form));
        write!(f, "{}{}", prefix.map_or("", |it| it.0), self.name)
    }
}

/// A long flag on the command line.
pub(super) struct Typed<'a> {
    pub name: &'a str,
    /// The next argument is `true` or `false`.
    pub before_bool: bool,
}

pub(super) struct FieldArgs<'a> {
    pub flags: &'a Flags,
    pub of_group: bool,
    pub conventions: Option<&'a Conventions>,
    pub typed: &'a [Typed<'a>],
    /// Whether to list every flag with its help, or only those that were typed.
    pub described: bool,
}

impl FieldArgs<'_> {
    fn id(&self, name: &str, form: Form) -> String {
        Id { name, of_group: self.of_group, form }.to_string()
    }

    fn find(&self, name: &str) -> Option<Flag> {
        self.flags.find(name).or_else(|| self.flags.find(&self.conventions?.long_name(name)?))
    }

    /// The positional arguments, then the flags.
    pub fn args(&self) -> Vec<Arg> {
        let mut listed = if self.described { self.flags.listed() } else { Vec::new() };
        listed.retain(|flag| self.conventions.is_none_or(|it| it.lists(flag)));
        // Short flags come before the one that takes their whole message as JSON.
        listed.sort_by_key(|flag| self.conventions.is_some_and(|it| it.short_name(&flag.name).is_none()));
        let typed =
            Vec::from_iter(self.typed.iter().filter_map(|typed| Some((typed, self.find(typed.name)?))));
        // A flag that is not listed still works.
        for (_, flag) in &typed {
            if listed.iter().all(|known| known.name != flag.name) {
                listed.push(flag.clone());
            }
        }
        let mut args = self.positionals(|name| typed.iter().any(|(_, flag)| flag.name == name));
        for flag in &listed {
            let mut arg = flag.arg(self.id(&flag.name, Form::Flag));
            if let Some(short) = self.conventions.and_then(|it| it.short_name(&flag.name)) {
                arg = arg.long(short.to_owned());
            }
            for (typed, _) in typed.iter().filter(|(_, known)| known.name == flag.name) {
                if !has_name(&arg, typed.name) {
                    arg = arg.alias(typed.name.to_owned());
                }
                if typed.before_bool && takes_bool_after_space(flag) {
                    arg = arg.require_equals(false);
                }
            }
            if self.described {
                arg = flag.describe(arg, self.conventions.is_some_and(|it| it.requires(flag)));
                if arg.get_help().is_none() && self.conventions.is_some_and(|it| it.is_body(flag)) {
                    arg = arg.help(format!("The whole {} at once", flag.name.replace('-', " ")));
                }
            }
            args.push(arg.help_heading(if self.of_group { "Group flags" } else { "Flags" }));
        }
        args
    }

    /// The name of a listed flag that has a `-file` form.
    pub fn text_flag(&self) -> Option<String> {
        let is_listed = |flag: &Flag| self.conventions.is_none_or(|it| it.lists(flag));
        let flag = self
            .flags
            .listed()
            .into_iter()
            .find(|flag| flag.is_text() && flag.name != "page-token" && is_listed(flag))?;
        Some(self.conventions.and_then(|it| it.short_name(&flag.name)).unwrap_or(&flag.name).to_owned())
    }

    /// They are optional when a command runs, because their flags work too.
    fn positionals(&self, is_typed: impl Fn(&str) -> bool) -> Vec<Arg> {
        let Some(conventions) = self.conventions else { return Vec::new() };
        let mut required = self.described && !conventions.positionals().any(is_typed);
        let arg = |flag: Flag| {
            required &= conventions.requires(&flag);
            let arg = Arg::new(self.id(&flag.name, Form::Argument)).value_parser(flags::text());
            let arg = if self.described { flag.describe(arg, false) } else { arg };
            arg.value_name(conventions.placeholder(&flag.name))
                .allow_negative_numbers(true)
                .required(required)
        };
        conventions.positionals().filter_map(|name| self.flags.find(name)).map(arg).collect()
    }

    /// The `--NAME-file` forms that were typed. Help does not list them, and any other flag keeps its name.
    pub fn file_args(&self) -> Vec<Arg> {
        let mut args = Vec::<Arg>::new();
        for typed in self.typed {
            let flag = typed.name.strip_suffix("-file").and_then(|name| self.find(name));
            let Some(flag) = flag.filter(|flag| flag.is_text() && self.find(typed.name).is_none()) else {
                continue;
            };
            let (id, name) = (self.id(&flag.name, Form::File), typed.name.to_owned());
            match args.iter_mut().find(|arg| *arg.get_id() == id) {
                Some(arg) if has_name(arg, &name) => {}
                Some(arg) => *arg = std::mem::take(arg).alias(name),
                None => {
                    let arg =
                        Arg::new(id).long(name).value_name("FILE").value_hint(ValueHint::FilePath).hide(true);
                    args.push(
                        arg.action(ArgAction::Append).value_parser(flags::text()).allow_hyphen_values(true),
                    );
                }
            }
        }
        args
    }
}

/// Go procframe takes `--flag false` for a list of bools and for a `BoolValue`.
fn takes_bool_after_space(flag: &Flag) -> bool {
    let kind = flag.field.kind();
    (flag.field.is_list() || kind != Kind::Bool) && schema::unwrapped(kind) == Kind::Bool
}
