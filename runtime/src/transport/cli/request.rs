//! Sets a request's fields from flags.

use clap::ArgMatches;
use prost::Message as _;
use prost_reflect::{DynamicMessage, FieldDescriptor, Value};

use super::arguments::Source;
use super::command_builder::{BOUND, OWN};
use super::flags::{self, Flag, Flags};
use super::globals;
use super::report::within;
use super::tree::Target;
use crate::schema::subset;
use crate::{Message, MessageType, Status};

/// The values of the flags that were given, which override a request's fields.
pub(super) struct FieldOverrides {
    ty: &'static MessageType,
    /// The field that the group's flags set. It is present even if none was given.
    bound: Option<FieldDescriptor>,
    /// Outer fields first, so that `--owner.name` refines `--owner` in whichever order they are given.
    values: Vec<(Flag, Value)>,
    /// One of the command's own flags that was given, as opposed to its group's.
    pub own_flag: Option<String>,
}

impl FieldOverrides {
    pub fn new(target: Target, matches: &ArgMatches, source: &mut Source) -> Result<Self, Status> {
        let mut given = Vec::<(&str, Vec<&String>)>::new();
        for level in globals::levels(matches) {
            for id in
                level.ids().map(clap::Id::as_str).filter(|id| id.starts_with(OWN) || id.starts_with(BOUND))
            {
                let texts = level.get_many::<String>(id).into_iter().flatten();
                match given.iter_mut().find(|(known, _)| *known == id) {
                    Some((_, earlier)) => earlier.extend(texts),
                    None => given.push((id, texts.collect())),
                }
            }
        }

        let bound = flags::bound_field(target, false)?;
        let mut overrides =
            Self { ty: target.spec.request_type(), bound, values: Vec::new(), own_flag: None };
        for (id, texts) in given {
            let name = id.trim_start_matches(OWN).trim_start_matches(BOUND);
            let flag = if id.starts_with(OWN) {
                overrides.own_flag = Some(name.to_owned());
                Flags::of_command(target, false)?.find(name)
            } else {
                let flag = Flags::of_group(target.service, false)?.and_then(|flags| flags.find(name));
                flag.zip(overrides.bound.clone()).map(|(mut flag, bound)| {
                    flag.parents.insert(0, bound);
                    flag
                })
            };
            let command = || target.command.path.join(" ");
            let flag = flag
                .ok_or_else(|| Status::invalid_argument(format!("`{}` has no flag --{name}", command())))?;
            if let Some((other, _)) = overrides.values.iter().find(|(other, _)| exclusive(other, &flag)) {
                return Err(Status::invalid_argument(format!(
                    "--{} cannot be used with --{name}",
                    other.name
                )));
            }
            let value =
                source.field(&flag.field, &texts).map_err(|status| within(&format!("--{name}"), &status))?;
            overrides.values.push((flag, value));
        }
        overrides.values.sort_by_key(|(flag, _)| flag.parents.len());
        Ok(overrides)
    }

    /// `request`, or an empty one, with the flags' values in it.
    pub fn apply(&self, request: Option<Message>) -> Result<Message, Status> {
        if self.bound.is_none() && self.values.is_empty() {
            return request.map_or_else(|| self.ty.decode(Vec::new()), Ok);
        }
        let binary = request.map(|request| request.encode_to_vec()).unwrap_or_default();
        let mut request = DynamicMessage::decode(subset::of(self.ty)?, &*binary)
            .map_err(|error| Status::invalid_argument(error.to_string()))?;
        if let Some(bound) = &self.bound {
            request.get_field_mut(bound);
        }
        for (flag, value) in &self.values {
            let inner = flag
                .parents
                .iter()
                .try_fold(&mut request, |it, field| it.get_field_mut(field).as_message_mut());
            let inner = inner
                .ok_or_else(|| Status::internal(format!("--{} is not inside a message field", flag.name)))?;
            inner
                .try_set_field(&flag.field, value.clone())
                .map_err(|error| Status::internal(error.to_string()))?;
        }
        self.ty.decode(request.encode_to_vec())
    }
}

/// Whether two flags lead into different members of one oneof.
fn exclusive(a: &Flag, b: &Flag) -> bool {
    let mut pairs = a.parents.iter().chain([&a.field]).zip(b.parents.iter().chain([&b.field]));
    let parting = pairs.find(|(a, b)| a != b);
    parting
        .is_some_and(|(a, b)| a.containing_oneof().is_some() && a.containing_oneof() == b.containing_oneof())
}
