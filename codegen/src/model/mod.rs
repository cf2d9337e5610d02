//! What the schemas and the options come to, checked: all that is left is to write it out.

mod commands;
mod config;
mod paths;

use std::collections::HashSet;

use prost_reflect::{MessageDescriptor, MethodDescriptor, ServiceDescriptor};
use prost_types::method_options::IdempotencyLevel;

use crate::Result;
use crate::error::Diagnostics;
use crate::input::Input;
use crate::settings::Settings;
use procframe_schema::Options;
use procframe_schema::binding::rules;

pub(crate) struct Model<'a> {
    pub input: &'a Input,
    pub settings: &'a Settings,
    pub services: Vec<Service>,
    pub configs: Vec<MessageDescriptor>,
    pub warnings: Vec<String>,
}

pub(crate) struct Service {
    pub descriptor: ServiceDescriptor,
    pub group: Command,
    /// Whether a handler may leave methods out.
    pub partial: bool,
    pub methods: Vec<Method>,
}

pub(crate) struct Method {
    pub descriptor: MethodDescriptor,
    pub connect: bool,
    pub ws: bool,
    pub command: Option<Command>,
}

/// A command or a group of them.
pub(crate) struct Command {
    pub path: Vec<String>,
    pub summary: String,
    pub hidden: bool,
    pub bind_into: Option<String>,
    /// Whether options gave the path, or a part of it.
    chosen: bool,
}

impl<'a> Model<'a> {
    pub fn new(input: &'a Input, settings: &'a Settings) -> Result<Self> {
        let mut diagnostics = Diagnostics::default();
        let declared = Vec::from_iter(input.requested.iter().flat_map(|file| file.services()));
        check_names("expose", &settings.expose, &declared, &mut diagnostics);
        check_names("partial", &settings.partial, &declared, &mut diagnostics);
        paths::check(input, settings, &mut diagnostics);

        let group_names = commands::GroupNames::new(&declared);
        let [expose, partial] = [&settings.expose, &settings.partial]
            .map(|names| HashSet::<_>::from_iter(names.iter().map(|name| without_dot(name))));
        let mut services = Vec::new();
        for service in &declared {
            let exposed = selectors(service).any(|name| expose.contains(name));
            let group = commands::group(input, service, &group_names, &mut diagnostics);
            let (mut methods, mut taken) = (Vec::new(), HashSet::new());
            for method in service.methods() {
                let options = Options::of(&method.options(), "procframe.options.v1.proc");
                let enabled = |transport| options.message(transport).bool("enabled");
                let command = (enabled("cli") != Some(false)).then(|| {
                    commands::command(input, &method, &options, &group, &mut taken, &mut diagnostics)
                });
                let [connect, ws] = ["connect", "ws"].map(|transport| enabled(transport).unwrap_or(exposed));
                methods.push(Method { descriptor: method, connect, ws, command });
            }
            let partial = selectors(service).any(|name| partial.contains(name));
            services.push(Service { descriptor: service.clone(), group, partial, methods });
        }
        commands::check(input, &services, &mut diagnostics);
        let configs = config::find(input, settings, &mut diagnostics);
        diagnostics.finish()?;
        let mut warnings =
            Vec::from_iter(configs.iter().flat_map(|message| config::warnings(input, message)));
        // Not errors, since they matter only to a program that serves REST, which then does not start.
        for method in declared.iter().flat_map(ServiceDescriptor::methods) {
            for mistake in rules(&method).into_iter().filter_map(Result::err) {
                warnings.push(format!("{}: {mistake}", input.place_of_bindings(&method)));
            }
        }
        Ok(Self { input, settings, services, configs, warnings })
    }
}

impl Method {
    /// Such as `/greeter.v1.GreeterService/Greet`.
    pub fn procedure(&self) -> String {
        format!("/{}/{}", self.descriptor.parent_service().full_name(), self.descriptor.name())
    }

    pub fn idempotency(&self) -> IdempotencyLevel {
        let options = self.descriptor.method_descriptor_proto().options.as_ref();
        options.map(|options| options.idempotency_level()).unwrap_or_default()
    }

    pub fn deprecated(&self) -> bool {
        self.descriptor.method_descriptor_proto().options.as_ref().is_some_and(|options| options.deprecated())
    }
}

/// The names that select a service in `expose` and `partial`.
fn selectors(service: &ServiceDescriptor) -> impl Iterator<Item = &str> {
    ["all", service.full_name(), service.package_name()].into_iter().filter(|name| !name.is_empty())
}

fn without_dot(name: &str) -> &str {
    name.strip_prefix('.').unwrap_or(name)
}

/// The parts of a package's name, less versions such as `v1` and `v2beta1`.
fn unversioned(package: &str) -> impl Iterator<Item = &str> {
    package.split('.').filter(|part| !matches!(part.as_bytes(), [b'v', b'0'..=b'9', ..]))
}

fn check_names(
    option: &str,
    names: &[String],
    services: &[ServiceDescriptor],
    diagnostics: &mut Diagnostics,
) {
    let valid = HashSet::<_>::from_iter(services.iter().flat_map(selectors));
    for name in names {
        if name != "all" && !valid.contains(without_dot(name)) {
            let known = Vec::from_iter(services.iter().map(|service| service.full_name())).join(", ");
            diagnostics.add(
                &format!("option {option}={name}"),
                format_args!(
                    "no service that is being generated has this name or package: \
                     write `all`, a package, or one of [{known}]"
                ),
            );
        }
    }
}
