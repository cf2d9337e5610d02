//! `schema.json`: the methods that the network reaches. The page's `schema.ts` has its layout.

use prost_reflect::{DynamicMessage, MethodDescriptor};

use super::Console;
use super::types::{self, reference};
use crate::schema::comment;
use crate::schema::http_rule::{Binding, bindings};
use crate::support::ordered_json::OrderedJson;
use crate::transport::Exposure;
use crate::{Routes, Spec, Status};

pub(super) fn describe(console: &Console, routes: &Routes) -> Result<OrderedJson, Status> {
    let (mut services, mut shown) = (Vec::new(), Vec::new());
    for service in routes.services() {
        let (mut methods, mut descriptor) = (Vec::new(), None);
        for spec in service.procedures() {
            if Exposure::Connect.reaches(spec) || console.reaches_by_websocket(spec) {
                let method = spec.resolve()?;
                methods.push(console.method(spec, &method));
                descriptor = Some(method.parent_service().clone());
                shown.push(method);
            }
        }
        services.extend(descriptor.map(|descriptor| {
            OrderedJson::object()
                .with("name", service.name())
                .with_any("comment", comment(&descriptor.parent_file(), descriptor.path()))
                .with_any("deprecated", is_deprecated(&descriptor.options()))
                .with("methods", OrderedJson::List(methods))
        }));
    }
    let websocket = console.websocket_path.as_deref().map_or_else(OrderedJson::object, |path| {
        OrderedJson::object().with("path", path).with("metadata", console.websocket_metadata.clone())
    });
    let depth = console.path.trim_end_matches('/').matches('/').count();
    let (messages, enums) = types::describe(&shown);
    Ok(OrderedJson::object()
        .with_any("title", console.title.as_str())
        .with_any("version", console.program.version.as_deref())
        .with_any("about", console.program.about.as_deref())
        .with_any("program", console.program.name.as_deref())
        .with_any("tokenVariable", console.program.token_variable.as_deref())
        .with("root", format!("./{}", "../".repeat(depth)))
        .with_any("websocket", websocket)
        .with("maxRequestBytes", routes.limits().max_receive_bytes())
        .with("services", OrderedJson::List(services))
        .with("messages", messages)
        .with("enums", enums))
}

fn is_deprecated(options: &DynamicMessage) -> bool {
    options.get_field_by_name("deprecated").and_then(|value| value.as_bool()) == Some(true)
}

impl Console {
    fn reaches_by_websocket(&self, spec: &Spec) -> bool {
        self.websocket_path.is_some() && Exposure::Ws.reaches(spec)
    }

    fn method(&self, spec: &Spec, method: &MethodDescriptor) -> OrderedJson {
        let http = Exposure::Connect.reaches(spec);
        let has_routes = self.rest_routes && http && !spec.shape().streams_requests();
        let routes = if has_routes { bindings(method) } else { Vec::new() };
        let route = |it: Binding| OrderedJson::object().with("verb", it.verb).with("template", it.template);
        let comment = Some(comment(&method.parent_file(), method.path())).filter(|text| !text.is_empty());
        let summary = spec.command.map(|command| command.summary.to_owned());
        let words = spec.command.filter(|_| self.program.name.is_some()).map(|command| command.path);
        OrderedJson::object()
            .with("name", spec.method())
            .with("procedure", spec.name())
            .with("shape", spec.shape().as_str())
            .with_any("comment", comment.or(summary))
            .with_any("deprecated", is_deprecated(&method.options()))
            .with("request", reference(method.input().full_name()))
            .with("response", reference(method.output().full_name()))
            .with_any("http", http)
            .with_any("ws", self.reaches_by_websocket(spec))
            .with_any("command", words)
            .with_any("routes", OrderedJson::list(routes.into_iter().map(route)))
    }
}
