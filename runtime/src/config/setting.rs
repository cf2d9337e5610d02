//! The fields of an application's config messages, with their options.

use std::collections::HashMap;

use clap::{Arg, ArgAction};
use prost_reflect::{FieldDescriptor, MessageDescriptor};

use crate::schema::{self, Options, subset};
use crate::transport::cli::command_builder::describe_arg;
use crate::{MessageType, Status};

pub(super) struct Setting {
    /// The index of its message.
    pub message: usize,
    pub field: FieldDescriptor,
    pub env: Option<String>,
    /// The variable that names a file which holds the secret.
    pub env_file: Option<String>,
    pub default: Option<String>,
    pub required: bool,
    /// The field is a secret, or holds one.
    pub secret: bool,
    /// Without the dashes.
    pub flag: Option<String>,
}

/// Config messages that are loaded together.
pub(crate) struct Settings {
    pub(super) messages: Vec<&'static MessageType>,
    pub(super) all: Vec<Setting>,
    described: bool,
}

impl Settings {
    /// `described` also loads the descriptions for help, which is slow.
    pub fn new(messages: &[&'static MessageType], described: bool) -> Result<Self, Status> {
        let mut all = Vec::new();
        for (index, message) in messages.iter().enumerate() {
            let message = if described { message.resolve()?.clone() } else { subset::of_config(message)? };
            all.extend(schema::fields(&message).map(|field| Setting::new(index, field)));
        }
        let mut owners = HashMap::new();
        for setting in &all {
            let names = [("the variable ", &setting.env), ("the flag --", &setting.flag)];
            for (kind, name) in names.into_iter().filter_map(|(kind, name)| Some((kind, name.as_ref()?))) {
                if let Some(other) = owners.insert((kind, name), setting.field.full_name()) {
                    let this = setting.field.full_name();
                    return Err(Status::invalid_argument(format!(
                        "{kind}{name} sets both {other} and {this}: give one of them another"
                    )));
                }
            }
        }
        let variables = Vec::from_iter(all.iter().filter_map(|setting| setting.env.clone()));
        for setting in all.iter_mut().filter(|setting| setting.secret) {
            let name = setting.env.as_ref().map(|name| format!("{name}_FILE"));
            setting.env_file = name.filter(|name| !variables.contains(name));
        }
        Ok(Self { messages: messages.to_vec(), all, described })
    }

    /// Whether a setting is read from the variable `name`.
    pub fn uses_variable(&self, name: &str) -> bool {
        self.all.iter().any(|setting| setting.env.as_deref() == Some(name))
    }

    /// The flags that go before the command.
    pub fn args(&self) -> impl Iterator<Item = Arg> {
        self.all.iter().filter_map(move |setting| {
            let arg = Arg::new(setting.id()).long(setting.flag.clone()?);
            let arg = arg.action(ArgAction::Set).allow_hyphen_values(true).help_heading("Config flags");
            if !self.described {
                return Some(arg);
            }
            let mut help = vec![schema::description(&setting.field)];
            help.extend(setting.env.as_ref().map(|name| format!("[env: {name}]")));
            help.extend(
                setting.default.as_ref().filter(|_| !setting.secret).map(|it| format!("[default: {it}]")),
            );
            Some(describe_arg(arg, &setting.field, help))
        })
    }
}

impl Setting {
    fn new(message: usize, field: FieldDescriptor) -> Self {
        let options = Options::config(&field);
        Self {
            message,
            env: options.string("env").filter(|name| !name.is_empty()),
            env_file: None,
            default: options.string("default_string"),
            required: options.is("required"),
            secret: holds_secret(&field, &mut Vec::new()),
            flag: Some(schema::flag_name(&field)).filter(|name| options.is("bootstrap") && name != "help"),
            field,
        }
    }

    /// The clap id of its flag.
    pub fn id(&self) -> String {
        format!("config:{}", self.field.full_name())
    }

    /// The ways to set it, for an error that asks for it.
    pub fn ways(&self) -> String {
        let mut ways: Vec<_> = self.env.iter().map(|name| format!("set {name}")).collect();
        ways.extend(self.env_file.iter().map(|name| format!("name a file in {name}")));
        ways.extend(self.flag.iter().map(|name| format!("give --{name} before the command")));
        ways.push(format!("put {:?} in the file of --config", self.field.name()));
        ways.join(", or ")
    }
}

fn holds_secret(field: &FieldDescriptor, seen: &mut Vec<MessageDescriptor>) -> bool {
    Options::config(field).is("secret")
        || field.kind().as_message().is_some_and(|message| {
            !seen.contains(message) && {
                seen.push(message.clone());
                message.fields().any(|inner| holds_secret(&inner, seen))
            }
        })
}
