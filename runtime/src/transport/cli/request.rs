//! Sets a request's fields from flags.

use clap::ArgMatches;
use prost::Message as _;
use prost_reflect::{DynamicMessage, FieldDescriptor, Value};

use super::arguments::Source;
use super::conventions::Conventions;
use super::field_args::{Form, Id};
use super::flags::{self, Flag, Flags};
use super::globals;
use super::report::within;
use super::tree::Target;
use crate::schema::subset;
use crate::support::quoted;
use crate::{Message, MessageType, Status};

/// The values of the flags that were given, which override a request's fields.
pub(super) struct FieldOverrides {
    ty: &'static MessageType,
    /// Message fields that are present even if no flag sets them, such as the one that the group's flags set.
    present: Vec<FieldDescriptor>,
    /// Outer fields first, so that `--owner.name` refines `--owner` in whichever order they are given. `None`
    /// clears the field.
    values: Vec<(Flag, Option<Value>)>,
    /// One of the command's own flags or arguments that was given, as opposed to its group's.
    pub own_flag: Option<String>,
}

impl FieldOverrides {
    pub fn new(
        target: Target,
        matches: &ArgMatches,
        conventions: Option<&Conventions>,
        source: &mut Source,
    ) -> Result<Self, Status> {
        let (own, bound) = (Flags::of_command(target, false)?, flags::bound_field(target, false)?);
        let mut this = Self {
            ty: target.spec.request_type(),
            present: Vec::from_iter(bound.clone()),
            values: Vec::new(),
            own_flag: None,
        };
        let (mut labels, mut mask) = (Vec::<String>::new(), Vec::new());
        for (id, texts) in given(matches, conventions)? {
            let label = id.label(conventions);
            let flag = if id.of_group {
                let flag = Flags::of_group(target.service, false)?.and_then(|flags| flags.find(id.name));
                flag.zip(bound.clone()).map(|(mut flag, bound)| {
                    flag.parents.insert(0, bound);
                    flag
                })
            } else {
                this.own_flag = Some(label.clone());
                own.find(id.name)
            };
            let command = || target.command.path.join(" ");
            let flag =
                flag.ok_or_else(|| Status::invalid_argument(format!("`{}` has no flag {label}", command())))?;
            if let Some(other) = this.values.iter().position(|(other, _)| exclusive(other, &flag)) {
                return Err(Status::invalid_argument(format!(
                    "{} cannot be used with {label}",
                    labels[other]
                )));
            }
            let value = match (id.form, texts.last()) {
                (Form::File, Some(path)) => source.text_file(&flag.field, path).map(Some),
                _ => source.field(&flag.field, &texts),
            };
            let value = value.map_err(|status| within(&label, &status))?;
            if let Some(conventions) = conventions {
                mask.extend(conventions.mask_paths(&flag, value.as_ref().map(|_| source.last_json.as_str())));
            }
            labels.push(label);
            this.values.push((flag, value));
        }
        if let Some(conventions) = conventions.filter(|_| !globals::Globals(matches).has("json")) {
            this.present.extend(conventions.required_body(&own));
            let mask = conventions.update_mask(&own, mask).filter(|(flag, _)| !this.sets(&flag.name));
            this.values.extend(mask.map(|(flag, mask)| (flag, Some(mask))));
        }
        this.values.sort_by_key(|(flag, _)| flag.parents.len());
        Ok(this)
    }

    /// Whether the flag `name` was given, even if as a zero.
    pub fn sets(&self, name: &str) -> bool {
        self.values.iter().any(|(flag, _)| flag.name == name)
    }

    /// `request`, or an empty one, with the flags' values in it.
    #[inline]
    pub fn apply(&self, request: Option<Message>) -> Result<Message, Status> {
        if self.present.is_empty() && self.values.is_empty() {
            return request.map_or_else(|| self.ty.decode(Vec::new()), Ok);
        }
        self.set_fields(request)
    }

    fn set_fields(&self, request: Option<Message>) -> Result<Message, Status> {
        let binary = request.map(|request| request.encode_to_vec()).unwrap_or_default();
        let mut request = DynamicMessage::decode(subset::of(self.ty)?, &*binary)
            .map_err(|error| Status::invalid_argument(error.to_string()))?;
        for field in &self.present {
            request.get_field_mut(field);
        }
        for (flag, value) in &self.values {
            let inner = flag
                .parents
                .iter()
                .try_fold(&mut request, |it, field| it.get_field_mut(field).as_message_mut());
            let inner = inner
                .ok_or_else(|| Status::internal(format!("--{} is not inside a message field", flag.name)))?;
            match value {
                Some(value) => inner
                    .try_set_field(&flag.field, value.clone())
                    .map_err(|error| Status::internal(error.to_string()))?,
                None => inner.clear_field(&flag.field),
            }
        }
        self.ty.decode(request.encode_to_vec())
    }
}

/// The texts of each field's flag, from every level of the command line. Arguments fill, in order, the
/// positional fields whose flags were not given.
fn given<'a>(
    matches: &'a ArgMatches,
    conventions: Option<&'a Conventions>,
) -> Result<Vec<(Id<'a>, Vec<&'a String>)>, Status> {
    let (mut given, mut arguments) = (Vec::<(Id<'_>, Vec<&String>)>::new(), Vec::new());
    for level in globals::levels(matches) {
        for (key, id) in level.ids().filter_map(|key| Some((key.as_str(), Id::parse(key.as_str())?))) {
            let texts = level.get_many::<String>(key).into_iter().flatten();
            match given.iter_mut().find(|(known, _)| *known == id) {
                _ if id.form == Form::Argument => arguments.extend(texts),
                Some((_, earlier)) => earlier.extend(texts),
                None => given.push((id, texts.collect())),
            }
        }
    }
    let is_free = |name: &&str| given.iter().all(|(id, _)| id.of_group || id.name != *name);
    let free = Vec::from_iter(conventions.into_iter().flat_map(Conventions::positionals).filter(is_free));
    if let Some(extra) = arguments.get(free.len()) {
        return Err(Status::invalid_argument(format!(
            "the argument {} is for a field that a flag has set too",
            quoted(extra)
        )));
    }
    let filled = free.into_iter().zip(arguments);
    given.extend(filled.map(|(name, text)| (Id { name, of_group: false, form: Form::Argument }, vec![text])));
    Ok(given)
}

/// Whether two flags set one field, or lead into different members of one oneof.
fn exclusive(a: &Flag, b: &Flag) -> bool {
    let mut pairs = a.parents.iter().chain([&a.field]).zip(b.parents.iter().chain([&b.field]));
    match pairs.find(|(a, b)| a != b) {
        Some((a, b)) => a.containing_oneof().is_some() && a.containing_oneof() == b.containing_oneof(),
        None => a.parents.len() == b.parents.len(),
    }
}
