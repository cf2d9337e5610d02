//! Rust names for protobuf names, and what happens when two of them meet.

use std::collections::{HashMap, HashSet};

use heck::{ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};
use proc_macro2::{Ident, Span, TokenStream};
use prost_reflect::{EnumDescriptor, FieldDescriptor, Kind, MessageDescriptor};
use quote::quote;

use crate::Result;
use crate::error::Diagnostics;
use crate::input::{Input, enums, messages};
use crate::model::Model;
use procframe_schema::values;

/// The names of a module and of those around it, outermost first.
pub(super) type Module = Vec<String>;

pub(super) fn module(package: &str) -> Module {
    prost_build::Module::from_protobuf_package_name(package).parts().map(str::to_owned).collect()
}

/// As prost names fields and modules: `type` is `r#type`, and `self` is `self_`.
pub(super) fn snake(name: &str) -> String {
    module(name).pop().filter(|name| !name.is_empty()).unwrap_or_else(|| "__".to_owned())
}

/// As prost names types.
pub(super) fn camel(name: &str) -> String {
    legal(name.to_upper_camel_case())
}

pub(super) fn shouty(name: &str) -> String {
    legal(name.to_shouty_snake_case())
}

fn legal(name: String) -> String {
    match name.as_str() {
        "" => "__".to_owned(),
        "Self" => "Self_".to_owned(),
        _ if name.starts_with(|c: char| c.is_ascii_digit()) => format!("_{name}"),
        _ => name,
    }
}

pub(super) fn ident(name: &str) -> Ident {
    match name.strip_prefix("r#") {
        Some(raw) => Ident::new_raw(raw, Span::call_site()),
        None => Ident::new(name, Span::call_site()),
    }
}

/// A message's type, as seen from its package's module.
pub(super) fn path_in_package(message: &MessageDescriptor) -> TokenStream {
    let parents = std::iter::successors(message.parent_message(), MessageDescriptor::parent_message);
    let modules = Vec::from_iter(parents.map(|parent| ident(&snake(parent.name())))).into_iter().rev();
    let name = ident(&camel(message.name()));
    quote!(#(#modules::)* #name)
}

/// Takes `name`, with as many underscores after it as make it new.
pub(super) fn claim(taken: &mut HashSet<String>, mut name: String) -> Ident {
    while !taken.insert(name.clone()) {
        name = format!("{}_", name.trim_start_matches("r#"));
    }
    ident(&name)
}

/// The names in use in each package's module.
pub(super) struct Scopes(HashMap<Module, HashSet<String>>);

impl Scopes {
    /// Starts with prost's names, which cannot be changed: two that meet are a mistake.
    pub fn of_messages(model: &Model) -> Result<Self> {
        let mut check =
            Check { input: model.input, owners: HashMap::new(), diagnostics: Diagnostics::default() };
        let mut scopes = Self(HashMap::from([(Module::new(), HashSet::from(["SCHEMA".to_owned()]))]));
        let generated = |full_name: &str| !model.settings.is_extern(full_name);
        for file in &model.input.used {
            for message in messages(file).iter().filter(|m| generated(m.full_name()) && !m.is_map_entry()) {
                check.message(message);
            }
            enums(file).iter().filter(|e| generated(e.full_name())).for_each(|e| check.enumeration(e));
            let types = file.messages().map(|m| camel(m.name())).chain(file.enums().map(|e| camel(e.name())));
            scopes.of(file.package_name()).extend(types);
        }
        check.diagnostics.finish()?;
        Ok(scopes)
    }

    pub fn of(&mut self, package: &str) -> &mut HashSet<String> {
        self.0.entry(module(package)).or_default()
    }
}

/// The methods that prost's derive gives a message for `field`.
fn accessors(field: &FieldDescriptor) -> Vec<String> {
    let name = snake(field.name());
    let prefixes: &[&str] = match field.kind() {
        Kind::Enum(_) if field.is_list() => &["", "push_"],
        Kind::Enum(_) => &["", "set_"],
        Kind::Message(entry)
            if field.is_map() && entry.map_entry_value_field().kind().as_enum().is_some() =>
        {
            &["get_", "insert_"]
        }
        Kind::Message(_) => &[],
        _ if field.supports_presence() && !field.is_required() => &[""],
        _ => &[],
    };
    prefixes.iter().map(|prefix| format!("{prefix}{}", name.trim_start_matches("r#"))).collect()
}

struct Check<'a> {
    input: &'a Input,
    /// The protobuf name behind each Rust path.
    owners: HashMap<String, String>,
    diagnostics: Diagnostics,
}

impl Check<'_> {
    fn message(&mut self, message: &MessageDescriptor) {
        let path = self.declare_type(message.full_name());
        let oneofs = Vec::from_iter(message.oneofs().filter(|oneof| !oneof.is_synthetic()));
        for field in message.fields() {
            match field.containing_oneof().filter(|oneof| oneofs.contains(oneof)) {
                Some(oneof) => {
                    let scope = format!("{path}.{}", snake(oneof.name()));
                    self.declare(&scope, camel(field.name()), field.full_name())
                }
                None => self.declare(&path, snake(field.name()), field.full_name()),
            };
        }
        // Two fields of one name have been reported, and so would their methods be.
        let mut names = HashSet::new();
        for field in message.fields().filter(|field| names.insert(snake(field.name()))) {
            if field.containing_oneof().is_none_or(|oneof| oneof.is_synthetic()) {
                for method in accessors(&field) {
                    self.declare(&path, format!("{method}()"), field.full_name());
                }
            }
        }
        for oneof in oneofs {
            self.declare(&path, snake(oneof.name()), oneof.full_name());
        }
    }

    fn enumeration(&mut self, enumeration: &EnumDescriptor) {
        let path = self.declare_type(enumeration.full_name());
        let prefix = camel(enumeration.name());
        let mut numbers = HashSet::new();
        // Of several names for a number, prost takes the first in the file.
        for value in values(enumeration).iter().filter(|value| numbers.insert(value.number())) {
            let name = camel(value.name());
            let short = name.strip_prefix(&prefix).filter(|rest| rest.starts_with(char::is_uppercase));
            self.declare(&path, legal(short.unwrap_or(&name).to_owned()), value.full_name());
        }
    }

    fn declare_type(&mut self, full_name: &str) -> String {
        let (scope, name) = full_name.rsplit_once('.').unwrap_or(("", full_name));
        self.declare(&module(scope).join("::"), camel(name), full_name)
    }

    fn declare(&mut self, scope: &str, name: String, owner: &str) -> String {
        let path = format!("{scope}::{name}");
        let fault = if owner.rsplit('.').next().is_some_and(|own| own.to_snake_case().is_empty()) {
            "has no letter or digit to make a Rust name of".to_owned()
        } else if let Some(first) = self.owners.get(&path) {
            format!("and {first} ({}) would both be `{name}` in Rust", self.input.place(first))
        } else {
            self.owners.insert(path.clone(), owner.to_owned());
            return path;
        };
        self.diagnostics.add(
            &self.input.place(owner),
            format_args!("{owner} {fault}: rename it, or supply the type with `extern_path`"),
        );
        // A path of its own keeps what is inside it from being reported too.
        owner.to_owned()
    }
}
