//! What the schemas and the options come to, checked: all that is left is to write it out.

mod commands;
mod config;

mod paths;

use prost_reflect::{MessageDescriptor, MethodDescriptor, ServiceDescriptor};
use prost_types::method_options::IdempotencyLevel;

use crate::Result;
use crate::error::Diagnostics;
use crate::input::Input;
use crate::settings::Settings;
use procframe_schema::Options;

pub(crate) struct Model<'a> {
    pub input: &'a Input,
    pub settings: &'a Settings,
    pub services: Vec<Service>,
    pub configs: Vec<MessageDescriptor>,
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

        let mut services = Vec::new();
        for service in &declared {
            let exposed = settings.expose.iter().any(|name| selects(name, service));
            let group = commands::group(input, service, &declared, &mut diagnostics);
            let mut methods = Vec::new();
            for method in service.methods() {
                let options = Options::of(&method.options(), "procframe.options.v1.proc");
                let enabled = |transport| options.message(transport).bool("enabled");
                let command = (enabled("cli") != Some(false))
                    .then(|| commands::command(input, &method, &options, &group, &methods, &mut diagnostics));
                let [connect, ws] = ["connect", "ws"].map(|transport| enabled(transport).unwrap_or(exposed));
                methods.push(Method { descriptor: method, connect, ws, command });
            }
            let partial = settings.partial.iter().any(|name| selects(name, service));
            services.push(Service { descriptor: service.clone(), group, partial, methods });
        }
        commands::check(input, &services, &mut diagnostics);
        let configs = config::find(input, settings, &mut diagnostics);
        diagnostics.finish()?;
        Ok(Self { input, settings, services, configs })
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

fn selects(name: &str, service: &ServiceDescriptor) -> bool {
    let name = name.strip_prefix('.').unwrap_or(name);
    name == "all" || name == service.full_name() || (name == service.package_name() && !name.is_empty())
}

fn check_names(
    option: &str,
    names: &[String],
    services: &[ServiceDescriptor],
    diagnostics: &mut Diagnostics,
) {
    for name in names {
        if name != "all" && !services.iter().any(|service| selects(name, service)) {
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
