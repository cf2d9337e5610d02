//! Where each method stands on the command line.

use std::collections::{HashMap, HashSet};

use heck::ToKebabCase;
use prost_reflect::{Kind, MessageDescriptor, MethodDescriptor, ServiceDescriptor};

use super::{Command, Service, unversioned};
use crate::error::Diagnostics;
use crate::input::Input;
use procframe_schema::Options;

pub(super) fn group(
    input: &Input,
    service: &ServiceDescriptor,
    names: &GroupNames,
    diagnostics: &mut Diagnostics,
) -> Command {
    let options = Options::of(&service.options(), "procframe.options.v1.cli_group");
    let path = if options.is_set() {
        segments(input, service.full_name(), &options.message("path"), diagnostics)
    } else {
        vec![names.of(service)]
    };
    Command {
        path,
        summary: summary(input, service.full_name(), &options),
        hidden: options.is("hidden"),
        bind_into: options.string("bind_into").filter(|field| !field.is_empty()),
        chosen: options.is_set(),
    }
}

/// How many services of a package have each form of a name.
#[derive(Default)]
pub(super) struct GroupNames {
    short: HashMap<(String, String), usize>,
    whole: HashMap<(String, String), usize>,
}

impl GroupNames {
    pub fn new(services: &[ServiceDescriptor]) -> Self {
        let mut names = Self::default();
        for service in services {
            let [short, whole] = Self::forms(service);
            *names.short.entry(short).or_default() += 1;
            *names.whole.entry(whole).or_default() += 1;
        }
        names
    }

    fn forms(service: &ServiceDescriptor) -> [(String, String); 2] {
        let name = service.name();
        let short = name.strip_suffix("Service").filter(|rest| !rest.is_empty()).unwrap_or(name);
        [short, name].map(|name| (service.package_name().to_owned(), word(name)))
    }

    /// The name in kebab case less `Service`. A schema with no options must always generate, so where
    /// two services of a package would meet, the suffix stays, or failing that the name as it is written.
    fn of(&self, service: &ServiceDescriptor) -> String {
        let [short, whole] = Self::forms(service);
        match (self.short.get(&short), self.whole.get(&whole)) {
            (Some(1), _) => short.1,
            (_, Some(1)) => whole.1,
            _ => service.name().to_owned(),
        }
    }
}

fn word(name: &str) -> String {
    Some(name.to_kebab_case()).filter(|word| !word.is_empty()).unwrap_or_else(|| name.to_owned())
}

/// `taken` has the kebab-case names that earlier methods of the service use as their commands.
pub(super) fn command(
    input: &Input,
    method: &MethodDescriptor,
    options: &Options,
    group: &Command,
    taken: &mut HashSet<String>,
    diagnostics: &mut Diagnostics,
) -> Command {
    let cli_path = options.message("cli_path");
    let mut own = segments(input, method.full_name(), &cli_path, diagnostics);
    // Without `cli_group`, a `cli_path` is the whole command.
    let mut path = if group.chosen || own.is_empty() { group.path.clone() } else { Vec::new() };
    let name = word(method.name());
    if !cli_path.is_set() {
        // `GetURL` and `GetUrl` have one kebab case.
        own.push(if taken.contains(&name) { method.name().to_owned() } else { name.clone() });
    }
    path.extend(own);
    if path.last() == Some(&name) {
        taken.insert(name);
    }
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
    let files = Vec::from_iter(commands.iter().map(|(method, _)| method.parent_file()));
    // A program may use just one of two packages, so commands meet within a package, or if options
    // chose both paths and the packages are not versions of one. An app checks the rest as it starts.
    let (mut in_package, mut chosen) = (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
    for (index, (_, command)) in commands.iter().enumerate() {
        in_package.entry((files[index].package_name(), &command.path[..])).or_default().push(index);
        if command.chosen {
            chosen.entry(&command.path[..]).or_default().push(index);
        }
    }
    for (index, &(method, command)) in commands.iter().enumerate() {
        let package = files[index].package_name();
        let prefixes = (1..=command.path.len()).map(|words| &command.path[..words]);
        let near = prefixes.clone().filter_map(|path| in_package.get(&(package, path))).flatten();
        let far = prefixes.filter(|_| command.chosen).filter_map(|path| chosen.get(path)).flatten();
        let far = far.filter(|&&other| !unversioned(files[other].package_name()).eq(unversioned(package)));
        for &other_index in near.chain(far) {
            let (other, other_command) = commands[other_index];
            let same = other_command.path == command.path;
            if same && other_index >= index {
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
