//! Rust names for protobuf names, and what happens when two of them meet.

use std::collections::{HashMap, HashSet};

use heck::{ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};
use proc_macro2::{Ident, Span, TokenStream};
use prost_reflect::{EnumDescriptor, FieldDescriptor, FileDescriptor, Kind, MessageDescriptor};
use quote::quote;

use crate::Result;
use crate::error::Diagnostics;
use crate::input::{Input, enums, messages};
use crate::model::Model;
use procframe_schema::{declared_oneof, values};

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

/// The names in use in each module.
#[derive(Default)]
pub(super) struct Scopes {
    taken: HashMap<Module, HashSet<String>>,
    /// The names that handler traits start from, whether or not they have been taken yet.
    services: HashSet<(Module, String)>,
    /// The type of each oneof, by its full name.
    oneofs: HashMap<String, Ident>,
}

impl Scopes {
    /// Starts with prost's names for messages and enums, which other crates may refer to: two that meet
    /// are a mistake.
    pub fn of_messages(model: &Model) -> Result<Self> {
        let generated = |full_name: &str| !model.settings.is_extern(full_name);
        let all = model.input.used.iter().flat_map(messages);
        let all = Vec::from_iter(all.filter(|it| generated(it.full_name()) && !it.is_map_entry()));
        let mut check = Check {
            input: model.input,
            owners: HashMap::new(),
            modules: HashSet::new(),
            scopes: Self::default(),
            diagnostics: Diagnostics::default(),
        };
        model.input.used.iter().for_each(|file| check.package(file));
        all.iter().filter(|it| has_module(it)).for_each(|it| check.add_module(module(it.full_name())));
        all.iter().for_each(|message| check.message(message));
        let all_enums = model.input.used.iter().flat_map(enums);
        all_enums.filter(|it| generated(it.full_name())).for_each(|it| check.enumeration(&it));
        check.diagnostics.finish()?;

        let mut scopes = check.scopes;
        all.iter().for_each(|message| scopes.name_oneofs(message));
        scopes.of("").insert("SCHEMA".to_owned());
        for file in &model.input.used {
            // Extern types count, so that `extern_path` does not change a service's names.
            let types = file.messages().map(|m| camel(m.name())).chain(file.enums().map(|e| camel(e.name())));
            scopes.of(file.package_name()).extend(types);
            scopes.services.extend(file.services().map(|it| (module(file.package_name()), camel(it.name()))));
        }
        Ok(scopes)
    }

    /// The names in the module of a package or of a message.
    pub fn of(&mut self, full_name: &str) -> &mut HashSet<String> {
        self.taken.entry(module(full_name)).or_default()
    }

    /// Whether the module of `package` has a type or a trait called `name`, or will have.
    pub fn declares(&self, package: &str, name: &str) -> bool {
        let module = module(package);
        self.taken.get(&module).is_some_and(|names| names.contains(name))
            || self.services.contains(&(module, name.to_owned()))
    }

    pub fn oneof(&self, full_name: &str) -> Option<&Ident> {
        self.oneofs.get(full_name)
    }

    /// A oneof gives way to any other type: with `OneOf` after its name, as in prost, then underscores.
    fn name_oneofs(&mut self, message: &MessageDescriptor) {
        let nested = message.child_messages().map(|it| camel(it.name()));
        let nested: HashSet<_> = nested.chain(message.child_enums().map(|it| camel(it.name()))).collect();
        for oneof in message.oneofs().filter(|oneof| !oneof.is_synthetic()) {
            let (taken, mut name) = (self.of(message.full_name()), camel(oneof.name()));
            if nested.contains(&name) || taken.contains(&name) {
                name.push_str("OneOf");
            }
            let ident = claim(taken, name);
            self.oneofs.insert(oneof.full_name().to_owned(), ident);
        }
    }
}

/// Whether prost writes a module for the types nested in `message`.
fn has_module(message: &MessageDescriptor) -> bool {
    message.child_messages().any(|nested| !nested.is_map_entry())
        || message.child_enums().len() > 0
        || message.oneofs().any(|oneof| !oneof.is_synthetic())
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
    /// The Rust path of each module. Only a name like `_1` can be both a module's and a type's.
    modules: HashSet<String>,
    scopes: Scopes,
    diagnostics: Diagnostics,
}

impl Check<'_> {
    fn package(&mut self, file: &FileDescriptor) {
        let module = module(file.package_name());
        if module.iter().any(String::is_empty) {
            let mut locations =
                file.file_descriptor_proto().source_code_info.iter().flat_map(|info| &info.location);
            let line = locations
                .find(|it| it.path == [2])
                .and_then(|it| it.span.first())
                .map_or(1, |line| i64::from(*line) + 1);
            self.diagnostics.add(
                &format!("{}:{line}", file.name()),
                format_args!(
                    "a part of the package {} has no letter or digit to make a Rust name of: rename it",
                    file.package_name()
                ),
            );
        }
        (1..=module.len()).for_each(|length| self.add_module(module[..length].to_vec()));
    }

    fn add_module(&mut self, mut path: Module) {
        let Some(name) = path.pop() else { return };
        self.modules.insert(format!("{}::{name}", path.join("::")));
        self.scopes.taken.entry(path).or_default().insert(name);
    }

    fn message(&mut self, message: &MessageDescriptor) {
        let path = self.declare_type(message.full_name());
        let members = format!("{path}.");
        let oneofs = Vec::from_iter(message.oneofs().filter(|oneof| !oneof.is_synthetic()));
        for field in message.fields() {
            match declared_oneof(&field) {
                Some(oneof) => {
                    let scope = format!("{path}.{}", snake(oneof.name()));
                    self.declare(&scope, camel(field.name()), field.full_name())
                }
                None => self.declare(&members, snake(field.name()), field.full_name()),
            };
        }
        // Two fields of one name have been reported, and so would their methods be.
        let mut names = HashSet::new();
        for field in message.fields().filter(|field| names.insert(snake(field.name()))) {
            if field.containing_oneof().is_none_or(|oneof| oneof.is_synthetic()) {
                for method in accessors(&field) {
                    self.declare(&members, format!("{method}()"), field.full_name());
                }
            }
        }
        for oneof in oneofs {
            self.declare(&members, snake(oneof.name()), oneof.full_name());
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
        let (rust_scope, name) = (module(scope).join("::"), camel(name));
        if self.modules.contains(&format!("{rust_scope}::{name}")) {
            self.diagnostics.add(
                &self.input.place(full_name),
                format_args!("{full_name} and a module would both be `{name}` in Rust: rename it to start with a letter"),
            );
        }
        self.scopes.of(scope).insert(name.clone());
        self.declare(&rust_scope, name, full_name)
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
