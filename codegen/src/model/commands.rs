//! Where each method stands on the command line.

use std::collections::HashMap;

use heck::ToKebabCase;
use prost_reflect::{Kind, MessageDescriptor, MethodDescriptor, ServiceDescriptor};

use super::{Command, Method, Service};
use crate::error::Diagnostics;
use crate::input::Input;
use procframe_schema::Options;

pub(super) fn group(
    input: &Input,
    service: &ServiceDescriptor,
    all: &[ServiceDescriptor],
    diagnostics: &mut Diagnostics,
) -> Command {
    let options = Options::of(&service.options(), "procframe.options.v1.cli_group");
    let path = if options.is_set() {
        segments(input, service.full_name(), &options.message("path"), diagnostics)
    } else {
        vec![group_name(service, all)]
    };
    Command {
        path,
        summary: summary(input, service.full_name(), &options),
        hidden: options.is("hidden"),
        bind_into: options.string("bind_into").filter(|field| !field.is_empty()),
        chosen: options.is_set(),
    }
}

/// The name in kebab case less `Service`. A schema with no options must always generate, so where two
/// services of a package would meet, the suffix stays, or failing that the name as it is written.
fn group_name(service: &ServiceDescriptor, all: &[ServiceDescriptor]) -> String {
    let short =
        |name: &str| word(name.strip_suffix("Service").filter(|rest| !rest.is_empty()).unwrap_or(name));
    let others =
        all.iter().filter(|other| other.package_name() == service.package_name() && *other != service);
    let meets = |form: &dyn Fn(&str) -> String| {
        others.clone().any(|other| form(other.name()) == form(service.name()))
    };
    match (meets(&short), meets(&word)) {
        (false, _) => short(service.name()),
        (true, false) => word(service.name()),
        (true, true) => service.name().to_owned(),
    }
}

fn word(name: &str) -> String {
    Some(name.to_kebab_case()).filter(|word| !word.is_empty()).unwrap_or_else(|| name.to_owned())
}

pub(super) fn command(
    input: &Input,
    method: &MethodDescriptor,
    options: &Options,
    group: &Command,
    earlier: &[Method],
    diagnostics: &mut Diagnostics,
) -> Command {
    let cli_path = options.message("cli_path");
    let mut own = segments(input, method.full_name(), &cli_path, diagnostics);
    // Without `cli_group`, a `cli_path` is the whole command.
    let mut path = if group.chosen || own.is_empty() { group.path.clone() } else { Vec::new() };
    if !cli_path.is_set() {
        let name = word(method.name());
        // `GetURL` and `GetUrl` have one kebab case.
        let taken = earlier.iter().any(|other| {
            word(other.descriptor.name()) == name
                && other.command.as_ref().is_some_and(|command| command.path.last() == Some(&name))
        });
        own.push(if taken { method.name().to_owned() } else { name });
    }
    path.extend(own);
    if path.is_empty() {
        diagnostics.add(
            &input.place(method.full_name()),
            format_args!(
                "{} has a command of no words: give `cli_path` or the service's `cli_group.path` a segment",
                method.full_name()
            ),
        );
    }
    Command {
        path,
        summary: summary(input, method.full_name(), options),
        hidden: options.is("hidden"),
        bind_into: None,
        chosen: group.chosen || cli_path.is_set(),
    }
}

fn summary(input: &Input, full_name: &str, options: &Options) -> String {
    options.string("summary").filter(|text| !text.is_empty()).unwrap_or_else(|| input.summary(full_name))
}

fn segments(input: &Input, owner: &str, path: &Options, diagnostics: &mut Diagnostics) -> Vec<String> {
    let segments = path.strings("segments");
    for segment in &segments {
        let fault = if segment.is_empty() {
            "is empty: remove it, or give it a word"
        } else if segment.contains(|c: char| c.is_whitespace() || c.is_control()) {
            "is not one word: give each word a segment of its own"
        } else if segment.starts_with('-') {
            "would be read as a flag: remove the leading dash"
        } else {
            continue;
        };
        diagnostics
            .add(&input.place(owner), format_args!("the command segment {segment:?} of {owner} {fault}"));
    }
    segments
}

pub(super) fn check(input: &Input, services: &[Service], diagnostics: &mut Diagnostics) {
    services.iter().for_each(|service| check_binding(input, service, diagnostics));

    let methods = services.iter().flat_map(|service| &service.methods);
    let commands = methods.filter_map(|method| Some((&method.descriptor, method.command.as_ref()?)));
    let commands = Vec::from_iter(commands.filter(|(_, command)| !command.path.is_empty()));
    let mut by_path = HashMap::<_, Vec<_>>::new();
    for (index, (_, command)) in commands.iter().enumerate() {
        by_path.entry(&command.path[..]).or_default().push(index);
    }
    for (index, &(method, command)) in commands.iter().enumerate() {
        let prefixes = (1..=command.path.len()).filter_map(|words| by_path.get(&command.path[..words]));
        for &other_index in prefixes.flatten() {
            let (other, other_command) = commands[other_index];
            let same = other_command.path == command.path;
            // Two versions of a plain package have the same commands, and a program may use just one.
            let may_be_apart = method.parent_file().package_name() != other.parent_file().package_name()
                && !(command.chosen && other_command.chosen);
            if may_be_apart || (same && other_index >= index) {
                continue;
            }
            let (name, words) = (method.full_name(), other_command.path.join(" "));
            let other = format!("{} ({})", other.full_name(), input.place(other.full_name()));
            let clash = if same {
                format!("{name} and {other} are both the command `{words}`")
            } else {
                format!("`{words}` is the group of {name} and also the command of {other}")
            };
            diagnostics.add(
                &input.place(name),
                format_args!("{clash}: give one another `cli_path`, or `cli: {{ enabled: false }}`"),
            );
        }
    }
}

fn check_binding(input: &Input, service: &Service, diagnostics: &mut Diagnostics) {
    let Some(name) = &service.group.bind_into else { return };
    let mut first: Option<MessageDescriptor> = None;
    for method in service.methods.iter().filter(|method| method.command.is_some()) {
        let request = method.descriptor.input();
        let field = request.get_field_by_name(name);
        let fault = match field.map(|field| (field.kind(), field.is_list() || field.is_map())) {
            None => "has no such field: add it, or correct `bind_into`".to_owned(),
            Some((Kind::Message(found), false)) => match first.get_or_insert_with(|| found.clone()) {
                first if *first == found => continue,
                first => format!(
                    "has a {} there, and an earlier request a {}: give them one type",
                    found.full_name(),
                    first.full_name()
                ),
            },
            Some(_) => "has a field of that name that is not a single message: \
                        put the group's flags in a message, and name a field of that type"
                .to_owned(),
        };
        let (service, method) = (service.descriptor.full_name(), method.descriptor.full_name());
        diagnostics.add(
            &input.place(method),
            format_args!(
                "{service} ({}) has `bind_into: {name:?}`, but {}, the request of {method}, {fault}",
                input.place(service),
                request.full_name()
            ),
        );
    }
}
