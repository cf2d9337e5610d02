//! Finds the config messages, and refuses options that could only fail when the program starts.

use std::collections::{HashMap, HashSet};

use heck::{ToKebabCase, ToShoutySnakeCase};
use procframe_schema::{Options, has_text_form, parse_setting};
use prost_reflect::{FieldDescriptor, FileDescriptor, MessageDescriptor};

use super::unversioned;
use crate::error::Diagnostics;
use crate::input::{Input, messages};
use crate::settings::Settings;

pub(super) fn find(
    input: &Input,
    settings: &Settings,
    diagnostics: &mut Diagnostics,
) -> Vec<MessageDescriptor> {
    let default = ["config.proto".to_owned()];
    let names = if settings.config_protos.is_empty() { &default[..] } else { &settings.config_protos };
    let (mut configs, mut with_config) = (Vec::new(), Vec::new());
    for file in input.used.iter().filter(|file| names.iter().any(|name| is_named(file, name))) {
        let has_options =
            |message: &MessageDescriptor| message.fields().any(|field| Options::config(&field).is_set());
        let mut found = Vec::from_iter(messages(file).into_iter().filter(has_options));
        // A message inside a setting may mark its secrets, and is no config message for that.
        let inside = held_by(&found);
        found.retain(|message| !(inside.contains(message.full_name()) && marks_only_secrets(message)));
        let mut found = found.into_iter();
        let Some(config) = found.next() else { continue };
        with_config.push(file);
        for second in found {
            diagnostics.add(
                &input.place(second.full_name()),
                format_args!(
                    "{} has `config` options, and so has {} ({}), but a file has one config message: \
                     move one to a file of its own, or remove its options",
                    second.full_name(),
                    config.full_name(),
                    input.place(config.full_name())
                ),
            );
        }
        check(input, &config, diagnostics);
        check_oneofs(input, &config, diagnostics);
        if !settings.is_extern(config.full_name()) {
            configs.push(config);
        }
    }
    for name in
        settings.config_protos.iter().filter(|name| !with_config.iter().any(|file| is_named(file, name)))
    {
        let fault = match input.used.iter().any(|file| is_named(file, name)) {
            true => "the file has no config message: give a field the option `(procframe.options.v1.config)`",
            false => {
                "no file that is being generated has this name: write a base name, or a path as it is imported"
            }
        };
        diagnostics.add(&format!("option config_proto={name}"), fault);
    }
    configs
}

/// The messages that the fields of `outer` hold, at any depth, other than each one itself.
fn held_by(outer: &[MessageDescriptor]) -> HashSet<String> {
    let mut held = HashSet::new();
    for root in outer {
        let (mut seen, mut waiting) = (HashSet::from([root.full_name().to_owned()]), vec![root.clone()]);
        while let Some(message) = waiting.pop() {
            let inner = message.fields().filter_map(|field| field.kind().as_message().cloned());
            waiting.extend(inner.filter(|inner| seen.insert(inner.full_name().to_owned())));
        }
        held.extend(seen.into_iter().filter(|name| name != root.full_name()));
    }
    held
}

fn marks_only_secrets(message: &MessageDescriptor) -> bool {
    message.fields().map(|field| Options::config(&field)).all(|options| {
        let has_text = ["env", "default_string"].iter().any(|name| options.string(name).is_some());
        !has_text && !options.is("required") && !options.is("bootstrap")
    })
}

fn is_named(file: &FileDescriptor, name: &str) -> bool {
    if name.contains('/') {
        file.name() == name.trim_start_matches("./")
    } else {
        file.name().rsplit('/').next() == Some(name)
    }
}

fn check(input: &Input, config: &MessageDescriptor, diagnostics: &mut Diagnostics) {
    let mut variables = HashMap::<String, FieldDescriptor>::new();
    for field in config.fields() {
        let options = Options::config(&field);
        let mut refuse = |fault: String| {
            diagnostics.add(&input.place(field.full_name()), format_args!("{} {fault}", field.full_name()));
        };
        let env = options.string("env").filter(|name| !name.is_empty());
        let default = options.string("default_string");
        if !has_text_form(&field) {
            let kind = if field.is_map() {
                "map"
            } else if field.is_list() {
                "list of messages"
            } else {
                "message"
            };
            let given = [
                ("env", env.is_some()),
                ("default_string", default.is_some()),
                ("bootstrap", options.is("bootstrap")),
            ];
            for (option, _) in given.into_iter().filter(|(_, given)| *given) {
                refuse(format!("is a {kind}, which only the config file can set: remove `{option}`"));
            }
            continue;
        }
        if field.is_list() && options.is("bootstrap") {
            refuse("is a list, which a flag cannot set: remove `bootstrap`".to_owned());
        }
        if let Some(Err(expected)) = default.as_ref().map(|text| parse_setting(&field, text)) {
            let shown = if options.is("secret") {
                "[REDACTED]".into()
            } else {
                format!("{:?}", default.unwrap_or_default())
            };
            refuse(format!("cannot have the `default_string` {shown}: write {expected}"));
        }
        let Some(env) = env else { continue };
        if env.contains(['=', '\0']) {
            refuse(format!(
                "has `env: {env:?}`, which no variable can be named: use letters, digits and `_`"
            ));
        } else if let Some(first) = variables.get(&env) {
            let (first, place) = (first.full_name(), input.place(first.full_name()));
            refuse(format!(
                "and {first} ({place}) both have `env: {env:?}`: give each a variable of its own"
            ));
        } else {
            variables.insert(env, field);
        }
    }
}

/// Settings that take a flag or a variable from the application. They are no errors, because programs
/// that have them run.
pub(super) fn warnings(input: &Input, config: &MessageDescriptor) -> Vec<String> {
    let variable =
        |field: &FieldDescriptor| Options::config(field).string("env").filter(|name| !name.is_empty());
    // The application's name is not in the schema, so go by what is likely to share it.
    let is_app = |prefix: &str| {
        let package = Vec::from_iter(unversioned(config.package_name()));
        let krate = std::env::var("CARGO_PKG_NAME").unwrap_or_default();
        let mut names = package.iter().map(|part| (*part).to_owned()).chain([package.join("_"), krate]);
        let mut variables = config.fields().filter_map(|field| variable(&field));
        names.any(|name| name.to_shouty_snake_case() == prefix)
            || variables.all(|name| name.strip_prefix(prefix).is_some_and(|rest| rest.starts_with('_')))
    };
    let mut warnings = Vec::new();
    for field in config.fields() {
        let mut warn = |fault: String| {
            warnings.push(format!("{}: {} {fault}", input.place(field.full_name()), field.full_name()));
        };
        if Options::config(&field).is("bootstrap") && field.name().to_kebab_case() == "config" {
            warn(
                "is a bootstrap setting whose flag hides `--config`, so no config file is loaded: rename it"
                    .into(),
            );
        }
        if let Some(name) = variable(&field)
            && let Some(prefix) = name.strip_suffix("_REMOTE").filter(|prefix| is_app(prefix))
        {
            warn(format!(
                "has `env: {name:?}`, which an application named `{}` also reads as `--remote`: \
                 give it another variable",
                prefix.to_kebab_case()
            ));
        }
    }
    warnings
}

fn check_oneofs(input: &Input, config: &MessageDescriptor, diagnostics: &mut Diagnostics) {
    let has_default: fn(&Options) -> bool = |options| options.string("default_string").is_some();
    for (option, has) in [("default_string", has_default), ("required", |options| options.is("required"))] {
        for oneof in config.oneofs() {
            let mut members = oneof.fields().filter(|field| has(&Options::config(field)));
            if let (Some(first), Some(second)) = (members.next(), members.next()) {
                let (first, second) = (first.full_name(), second.full_name());
                diagnostics.add(
                    &input.place(second),
                    format_args!(
                        "{second} and {first} ({}) both have `{option}`, but a oneof holds one of them: remove one",
                        input.place(first)
                    ),
                );
            }
        }
    }
}
