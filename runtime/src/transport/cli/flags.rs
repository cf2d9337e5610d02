//! The flags that a message's fields become.

use std::ffi::OsStr;

use clap::builder::{OsStringValueParser, PossibleValue, TypedValueParser};
use clap::{Arg, ArgAction, ValueHint};
use prost_reflect::{EnumDescriptor, FieldDescriptor, Kind, MessageDescriptor};

use super::tree::{self, Target};
use crate::schema::{self, WellKnown, subset};
use crate::{ServiceSpec, Status};

/// Help lists nested flags level by level, while there are no more than this.
const MOST_LISTED: usize = 120;
/// No message deeper than this could be decoded.
const DEEPEST: usize = crate::call::limits::PROST_DEPTH as usize;

/// A flag, and the fields that lead from a message to what it sets.
#[derive(Clone)]
pub(super) struct Flag {
    pub name: String,
    pub parents: Vec<FieldDescriptor>,
    pub field: FieldDescriptor,
}

/// The flags of one message: a request's own, or those that its group binds.
pub(super) struct Flags {
    message: MessageDescriptor,
    /// The field that the group's flags set, which has no flag of its own.
    except: Option<&'static str>,
}

impl Flags {
    pub fn of_command(target: Target, described: bool) -> Result<Self, Status> {
        let message = request(target, described)?;
        Ok(Self { message, except: target.service.group.bind_into })
    }

    pub fn of_group(service: &'static ServiceSpec, described: bool) -> Result<Option<Self>, Status> {
        let Some(target) = tree::targets(service).next() else { return Ok(None) };
        let message = bound_field(target, described)?.and_then(|field| field.kind().as_message().cloned());
        Ok(message.map(|message| Self { message, except: None }))
    }

    /// The flag with this name, however deep it leads.
    pub fn find(&self, name: &str) -> Option<Flag> {
        let (first, rest) = name.split_once('.').map_or((name, None), |(first, rest)| (first, Some(rest)));
        let top = named(self.top(), first)?;
        rest.into_iter()
            .flat_map(|rest| rest.split('.'))
            .try_fold(top, |flag, word| named(flag.children(), word).filter(|_| flag.parents.len() < DEEPEST))
    }

    /// The flags of the message's own fields.
    pub fn top(&self) -> Vec<Flag> {
        let mut flags = flags_of(&self.message, None);
        flags.retain(|flag| flag.name != "help" && Some(flag.field.name()) != self.except);
        flags
    }

    /// The flags that help lists: a message that holds itself is entered once.
    pub fn listed(&self) -> Vec<Flag> {
        let mut flags = self.top();
        for depth in 0.. {
            let expand = |flag: &Flag| {
                let kind = flag.field.kind();
                let again = kind.as_message() == Some(&self.message)
                    || flag.parents.iter().any(|parent| parent.kind() == kind);
                let children =
                    if flag.parents.len() == depth && !again { flag.children() } else { Vec::new() };
                std::iter::once(flag.clone()).chain(children)
            };
            let deeper: Vec<_> = flags.iter().flat_map(expand).collect();
            if deeper.len() == flags.len() || deeper.len() > MOST_LISTED {
                break;
            }
            flags = deeper;
        }
        flags
    }
}

/// Go procframe keeps a field's capitals in its flag, so that spelling is accepted too.
fn named(flags: Vec<Flag>, word: &str) -> Option<Flag> {
    let as_in_go = |flag: &Flag| {
        word.contains(char::is_uppercase) && schema::field_name(&flag.field).replace('_', "-") == word
    };
    flags.into_iter().find(|flag| schema::flag_name(&flag.field) == word || as_in_go(flag))
}

/// The request's descriptor. `described` also loads its comments, which are slow to load.
fn request(target: Target, described: bool) -> Result<MessageDescriptor, Status> {
    let ty = target.spec.request_type();
    if described { ty.resolve().cloned() } else { subset::of(ty) }
}

/// The field of a request that its group's flags set.
pub(super) fn bound_field(target: Target, described: bool) -> Result<Option<FieldDescriptor>, Status> {
    let Some(name) = target.service.group.bind_into else { return Ok(None) };
    Ok(request(target, described)?.get_field_by_name(name))
}

fn flags_of(message: &MessageDescriptor, parent: Option<&Flag>) -> Vec<Flag> {
    let mut flags = Vec::<Flag>::new();
    for field in schema::fields(message) {
        let word = schema::flag_name(&field);
        let (name, parents) = match parent {
            Some(parent) => (
                format!("{}.{word}", parent.name),
                parent.parents.iter().chain([&parent.field]).cloned().collect(),
            ),
            None => (word.clone(), Vec::new()),
        };
        // Of two fields with one flag, the second is left to `--json`.
        if !word.is_empty() && flags.iter().all(|flag| flag.name != name) {
            flags.push(Flag { name, parents, field });
        }
    }
    flags
}

impl Flag {
    fn children(&self) -> Vec<Flag> {
        let message = schema::plain_message(self.field.kind()).filter(|_| !self.field.is_list());
        message.map(|message| flags_of(&message, Some(self))).unwrap_or_default()
    }

    /// Whether it takes one piece of text, which `--NAME-file` can read from a file.
    pub fn is_text(&self) -> bool {
        !self.field.is_list() && schema::unwrapped(self.field.kind()) == Kind::String
    }

    /// The flag for clap, which only collects its text.
    pub fn arg(&self, id: String) -> Arg {
        let arg = Arg::new(id).long(self.name.clone()).action(ArgAction::Append).value_parser(text());
        match schema::unwrapped(self.field.kind()) {
            Kind::Bool => arg.num_args(0..=1).require_equals(true).default_missing_value("true"),
            Kind::Bytes => arg.allow_hyphen_values(true).value_hint(ValueHint::FilePath),
            _ => arg.allow_hyphen_values(true).value_hint(ValueHint::Other),
        }
    }

    /// Adds what help shows.
    pub fn describe(&self, arg: Arg, required: bool) -> Arg {
        let mut help = vec![schema::description(&self.field)];
        help.extend(required.then(|| "[required]".to_owned()));
        if self.field.is_list() || self.field.is_map() {
            help.push("[repeatable]".to_owned());
        }
        if let Some(default) = &self.field.field_descriptor_proto().default_value {
            help.push(format!("[default: {default}]"));
        }
        if let Some(oneof) = self.field.containing_oneof().filter(|oneof| oneof.fields().len() > 1) {
            let prefix = self.name.rfind('.').map_or("", |dot| &self.name[..=dot]);
            let others = oneof.fields().filter(|field| *field != self.field);
            let others: Vec<_> =
                others.map(|field| format!("--{prefix}{}", schema::flag_name(&field))).collect();
            help.push(format!("[not with {}]", others.join(", ")));
        }
        describe_arg(arg, &self.field, help)
    }
}

/// Any text. Unlike clap's own parser, it names the flag whose value is not UTF-8.
pub(super) fn text() -> impl TypedValueParser<Value = String> {
    OsStringValueParser::new().try_map(|text| text.into_string().map_err(|_| "it is not valid UTF-8"))
}

/// Gives `arg` the type, the values and any deprecation of `field`, after the pieces of `help`.
pub(crate) fn describe_arg(arg: Arg, field: &FieldDescriptor, mut help: Vec<String>) -> Arg {
    if schema::is_deprecated(field) {
        help.insert(0, "[deprecated]".to_owned());
    }
    help.retain(|piece| !piece.is_empty());
    let arg = arg.value_name(placeholder(field));
    let arg = if help.is_empty() { arg } else { arg.help(help.join(" ")) };
    match field.kind() {
        Kind::Enum(ty) => arg.value_parser(EnumText(ty)).value_hint(ValueHint::Unknown),
        _ => arg,
    }
}

fn placeholder(field: &FieldDescriptor) -> String {
    let of_kind = |kind: Kind| match schema::unwrapped(kind) {
        Kind::Bytes => "BASE64|@FILE".to_owned(),
        Kind::Enum(ty) => heck::AsShoutySnakeCase(ty.name()).to_string(),
        Kind::Message(ty) => match schema::well_known(&ty) {
            Some(WellKnown::Timestamp) => "TIME".to_owned(),
            Some(WellKnown::Duration) => "DURATION".to_owned(),
            Some(WellKnown::FieldMask) => "PATH,...".to_owned(),
            _ => "JSON".to_owned(),
        },
        kind => schema::kind_name(&kind).to_uppercase(),
    };
    match schema::map_entry(field) {
        Some((_, value)) => format!("KEY={}", of_kind(value.kind())),
        None => of_kind(field.kind()),
    }
}

/// Shows an enum's values in help and completions, and lets any text through: a value has more
/// spellings than are worth listing.
#[derive(Clone)]
struct EnumText(EnumDescriptor);

impl TypedValueParser for EnumText {
    type Value = String;

    fn parse_ref(
        &self,
        command: &clap::Command,
        arg: Option<&Arg>,
        value: &OsStr,
    ) -> Result<String, clap::Error> {
        text().parse_ref(command, arg, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(schema::listed_values(&self.0).map(|value| {
            let options = value.enum_value_descriptor_proto().options.as_ref();
            let mark = if options.is_some_and(|options| options.deprecated()) { "[deprecated] " } else { "" };
            let help = format!("{mark}{}", schema::comment(&value.parent_file(), value.path()));
            let possible = PossibleValue::new(schema::short_name(&value));
            if help.is_empty() { possible } else { possible.help(help) }
        })))
    }
}
