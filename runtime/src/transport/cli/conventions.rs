//! What Google's API conventions add to a command, for an application that has turned them on.

use heck::ToKebabCase as _;
use prost_reflect::{DynamicMessage, FieldDescriptor, Value};

use super::flags::{Flag, Flags};
use super::tree::Target;
use super::{Settings, globals, output};
use crate::interceptor::missing_required_fields;
use crate::schema::behavior::{Behavior, Update};
use crate::schema::http_rule::{Binding, bindings};
use crate::schema::{self, patterns};
use crate::support::ordered_json::OrderedJson;
use crate::{Message, Status};

/// Fields go by their flags' names here, because these descriptors, which have options, are not the ones that
/// a request is built from.
pub(super) struct Conventions {
    target: Target,
    flags: Flags,
    group: Option<Flags>,
    /// Each with whether it is required.
    positionals: Vec<(String, bool)>,
    /// The message whose fields get short flags.
    body: Option<Flag>,
    update: Option<Update>,
}

impl Conventions {
    pub fn of(target: Target, settings: &Settings) -> Result<Option<Self>, Status> {
        if !settings.google_conventions {
            return Ok(None);
        }
        let (method, flags) = (target.spec.resolve()?, Flags::of_command(target, true)?);
        let bindings = bindings(&method);
        let paths = match bindings.first() {
            Some(main) => main.variables().map(str::to_owned).collect(),
            None => patterns::signature(&method),
        };
        let mut positionals = Vec::<(String, bool)>::new();
        for path in paths {
            let is_scalar = |flag: &Flag| !flag.field.is_list() && flag.field.kind().as_message().is_none();
            let Some(flag) = flags.find(&flag_of(&path)).filter(is_scalar) else { continue };
            let binds = |binding: &Binding| binding.variables().any(|variable| variable == path);
            let required = is_required(&flag) || (!bindings.is_empty() && bindings.iter().all(binds));
            if positionals.iter().all(|(known, _)| *known != flag.name) {
                positionals.push((flag.name, required));
            }
        }
        let body = bindings.first().and_then(|main| flags.find(&flag_of(&main.body)));
        let body =
            body.filter(|flag| !flag.field.is_list() && schema::plain_message(flag.field.kind()).is_some());
        let (group, update) = (Flags::of_group(target.service, true)?, Update::of(&method.input(), &method));
        Ok(Some(Self { target, flags, group, positionals, body, update }))
    }

    pub fn positionals(&self) -> impl Iterator<Item = &str> {
        self.positionals.iter().map(|(name, _)| name.as_str())
    }

    /// `NAME` for `issue.name`.
    pub fn placeholder(&self, name: &str) -> String {
        self.short_name(name).unwrap_or(name).replace(['-', '.'], "_").to_uppercase()
    }

    /// `title` for `issue.title`, if no other flag has that name.
    pub fn short_name<'a>(&self, name: &'a str) -> Option<&'a str> {
        name.strip_prefix(&self.body.as_ref()?.name)?.strip_prefix('.').filter(|short| self.is_free(short))
    }

    /// The reverse of [`short_name`](Self::short_name).
    pub fn long_name(&self, short: &str) -> Option<String> {
        self.body.as_ref().filter(|_| self.is_free(short)).map(|body| format!("{}.{short}", body.name))
    }

    fn is_free(&self, name: &str) -> bool {
        let first = name.split('.').next().unwrap_or(name);
        !globals::NAMES.contains(&name)
            && [&self.flags].into_iter().chain(&self.group).all(|flags| flags.find(first).is_none())
    }

    /// Whether help and completions show a flag. One that they do not show still works.
    pub fn lists(&self, flag: &Flag) -> bool {
        let is_own_name =
            Behavior::of(&flag.field).identifier && flag.parents.len() == 1 && self.is_created(flag);
        !is_own_name
            && !self.positionals().any(|name| name == flag.name)
            && !flag.parents.iter().chain([&flag.field]).any(|field| Behavior::of(field).output_only)
    }

    /// Whether `flag` is inside the resource of a create, which chooses the resource's name itself.
    fn is_created(&self, flag: &Flag) -> bool {
        let is_create =
            self.target.spec.name().rsplit('/').next().is_some_and(|method| method.starts_with("Create"));
        is_create && self.body.as_ref().is_some_and(|body| flag.parents.first() == Some(&body.field))
    }

    /// Whether the command cannot run without this flag or argument.
    pub fn requires(&self, flag: &Flag) -> bool {
        if let Some((_, required)) = self.positionals.iter().find(|(name, _)| *name == flag.name) {
            return *required;
        }
        // The body is always sent, and an update sets only some of it.
        is_required(flag)
            && !self.is_body(flag)
            && self.inside_resource(flag).is_none()
            && !self.is_mask(flag)
    }

    pub fn is_body(&self, flag: &Flag) -> bool {
        self.body.as_ref().is_some_and(|body| body.name == flag.name)
    }

    fn is_mask(&self, flag: &Flag) -> bool {
        self.update.as_ref().is_some_and(|update| update.mask.full_name() == flag.field.full_name())
    }

    /// The body's field among `flags`, if it is required. It is sent empty, so that an error can name the flags
    /// that are missing inside it.
    pub fn required_body(&self, flags: &Flags) -> Option<FieldDescriptor> {
        let body = self.body.as_ref().filter(|body| is_required(body))?;
        Some(flags.find(&body.name)?.field)
    }

    /// Refuses a request that lacks a required field, unless `is_given` says that its flag was given.
    pub fn check_required(&self, request: &Message, is_given: impl Fn(&str) -> bool) -> Result<(), Status> {
        let arguments =
            self.positionals.iter().filter(|(_, required)| *required).map(|(name, _)| name.clone());
        let is_inside_given = |name: &str| name.rmatch_indices('.').any(|(dot, _)| is_given(&name[..dot]));
        let mut missing = Vec::from_iter(arguments.filter(|name| !is_inside_given(name)));
        let paths = missing_required_fields(self.target.spec, request)
            .map_err(|error| Status::internal(error.to_string()))?;
        // What is missing inside a list or a map has no flag to name, and is left to the server.
        let flags = paths
            .iter()
            .filter(|path| !path.contains('['))
            .filter_map(|path| self.flags.find(&flag_of(path)));
        for flag in flags {
            if !missing.contains(&flag.name) {
                missing.push(flag.name);
            }
        }
        let label = |name: &String| match self.positionals().any(|known| known == name) {
            true => format!("the argument {}", self.placeholder(name)),
            false => format!("--{}", self.short_name(name).unwrap_or(name)),
        };
        match &Vec::from_iter(missing.iter().filter(|name| !is_given(name)).map(label))[..] {
            [] => Ok(()),
            [one] => Err(Status::invalid_argument(format!("{one} is required"))),
            [some @ .., last] => {
                Err(Status::invalid_argument(format!("{} and {last} are required", some.join(", "))))
            }
        }
    }

    /// The fields that lead from an update's resource to what `flag` sets.
    fn inside_resource<'a>(&self, flag: &'a Flag) -> Option<Vec<&'a FieldDescriptor>> {
        let mut fields = flag.parents.iter().chain([&flag.field]);
        (fields.next()?.full_name() == self.update.as_ref()?.resource.full_name()).then(|| fields.collect())
    }

    /// What giving `flag` adds to an update's mask. For the whole resource, that is the keys of its `json`.
    pub fn mask_paths(&self, flag: &Flag, json: Option<&str>) -> Vec<String> {
        let Some(inner) = self.inside_resource(flag) else { return Vec::new() };
        let mut names = vec![flag.name.clone()];
        if inner.is_empty() {
            let (Some(Ok(OrderedJson::Object(entries))), Some(ty)) =
                (json.map(|json| output::parse(json.as_bytes())), schema::plain_message(flag.field.kind()))
            else {
                return Vec::new();
            };
            let fields = entries
                .iter()
                .filter_map(|(key, _)| ty.get_field_by_json_name(key).or_else(|| ty.get_field_by_name(key)));
            names = fields.map(|field| format!("{}.{}", flag.name, schema::flag_name(&field))).collect();
        }
        let can_change = |flag: &Flag| !Behavior::of(&flag.field).identifier && self.lists(flag);
        let path = |flag: Flag| {
            Some(Vec::from_iter(self.inside_resource(&flag)?.into_iter().map(schema::field_name)).join("."))
        };
        names.iter().filter_map(|name| self.flags.find(name)).filter(can_change).filter_map(path).collect()
    }

    /// The mask's flag among `flags`, and its value.
    pub fn update_mask(&self, flags: &Flags, mut paths: Vec<String>) -> Option<(Flag, Value)> {
        let flag =
            flags.find(&schema::flag_name(&self.update.as_ref()?.mask)).filter(|_| !paths.is_empty())?;
        paths.sort();
        // A path covers those inside it.
        paths.dedup_by(|inner, outer| format!("{inner}.").starts_with(&format!("{outer}.")));
        let mut mask = DynamicMessage::new(flag.field.kind().as_message()?.clone());
        mask.try_set_field_by_number(1, Value::List(paths.into_iter().map(Value::String).collect())).ok()?;
        Some((flag, Value::Message(mask)))
    }
}

/// `due-time.seconds` for `due_time.seconds`.
fn flag_of(path: &str) -> String {
    Vec::from_iter(path.split('.').map(|name| name.to_kebab_case())).join(".")
}

fn is_required(flag: &Flag) -> bool {
    flag.parents
        .iter()
        .chain([&flag.field])
        .all(|field| Behavior::of(field).required && schema::declared_oneof(field).is_none())
}
