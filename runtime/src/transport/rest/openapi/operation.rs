//! One route: its id, its path parameters and its request body.

use prost_reflect::FieldDescriptor;

use super::super::model::Route;
use super::paths::{Entry, Path};
use super::{query, responses};
use crate::schema::behavior::Update;
use crate::schema::http_rule::{RequestBody, Segment};
use crate::schema::json_schema::{Components, View};
use crate::schema::{comment, description};
use crate::support::ordered_json::OrderedJson;

/// A longer first paragraph is no summary.
const MAX_SUMMARY: usize = 120;

pub(super) fn describe(
    route: &Route,
    path: &Path,
    entry: &Entry,
    components: &mut Components,
) -> OrderedJson {
    let method = &route.method;
    components.enter(method);
    let bound = route.rule.template.variables.iter().map(|variable| variable.field.clone());
    let view = View { partial: false, bound: bound.collect() };

    let about = comment(&method.parent_file(), method.path());
    let (first, rest) = about.split_once("\n\n").unwrap_or((&about, ""));
    let is_summary = !first.is_empty() && first.len() <= MAX_SUMMARY && !first.contains('\n');
    let (summary, rest) = if is_summary { (first, rest) } else { (method.name(), about.as_str()) };
    let options = (&method.method_descriptor_proto().options, method.parent_service());
    let is_deprecated = options.0.as_ref().is_some_and(|options| options.deprecated())
        || options.1.service_descriptor_proto().options.as_ref().is_some_and(|options| options.deprecated());

    let mut parameters = path_parameters(route, path, entry, components);
    parameters.extend(query::parameters(route, &view, components));
    OrderedJson::object()
        .with("operationId", id(route))
        .with("tags", OrderedJson::list([route.spec.service()]))
        .with("summary", summary)
        .with_paragraph(rest)
        .with_paragraph(if route.rule.binding.verb == "*" { "It accepts any HTTP method." } else { "" })
        .with_any("deprecated", is_deprecated)
        .with_any("parameters", OrderedJson::List(parameters))
        .with_any("requestBody", request_body(route, &view, components).unwrap_or_else(OrderedJson::object))
        .with("responses", responses::describe(route, components))
}

/// It depends on no other method, so adding a service changes none. No method's name is a number.
fn id(route: &Route) -> String {
    match route.index {
        0 => route.method.full_name().to_owned(),
        index => format!("{}.{}", route.method.full_name(), index + 1),
    }
}

fn path_parameters(
    route: &Route,
    path: &Path,
    entry: &Entry,
    components: &mut Components,
) -> Vec<OrderedJson> {
    let template = &route.rule.template;
    let parameters = path.segments.iter().zip(&entry.sources).filter_map(|(segment, source)| {
        let name = segment.strip_prefix('{')?.strip_suffix('}')?;
        let parameter = OrderedJson::object().with("name", name).with("in", "path").with("required", true);
        let mut variables = template.variables.iter().zip(&route.rule.path_fields);
        let variable = variables.find(|(variable, _)| variable.segments.contains(source));
        let text = OrderedJson::object().with("type", "string").with("minLength", 1);
        let (parameter, schema) = match variable
            .and_then(|(variable, fields)| Some((variable, fields.last()?)))
        {
            None => (parameter.with_paragraph("Any value. It is ignored."), text),
            Some((variable, field)) => match path.part(entry, &variable.segments) {
                part if part == *segment => {
                    (parameter.with_paragraph(&description(field)), components.value(field, &View::default()))
                }
                part => {
                    let note = format!("A part of `{}`, which is `{part}`.", variable.field);
                    (parameter.with_paragraph(&note).with_paragraph(&description(field)), text)
                }
            },
        };
        let is_many = template.segments[*source] == Segment::Many;
        let note = if is_many {
            "It may have several segments, if its slashes are not percent-encoded."
        } else {
            ""
        };
        Some(parameter.with_paragraph(note).with("schema", schema))
    });
    parameters.collect()
}

fn request_body(route: &Route, view: &View, components: &mut Components) -> Option<OrderedJson> {
    let request = route.method.input();
    let (about, is_required) = match &route.rule.body {
        RequestBody::None => return None,
        RequestBody::Whole => {
            (String::new(), request.fields().any(|field| view.requires(&field) && !view.binds(&field)))
        }
        RequestBody::Field(field) => (description(field), view.requires(field)),
    };
    let content = match &route.rule.body {
        _ if route.has_raw_request() => responses::raw_content(),
        RequestBody::Field(field) => {
            responses::json_content(components.value(field, &view.inside(field, is_resource(route, field))))
        }
        _ => responses::json_content(components.message(&request, view)),
    };
    Some(
        OrderedJson::object()
            .with_paragraph(&about)
            .with_any("required", is_required)
            .with("content", content),
    )
}

/// Whether the route changes only some of the body's fields.
fn is_resource(route: &Route, body: &FieldDescriptor) -> bool {
    let update = Update::of(&route.method.input(), &route.method);
    route.implied_mask().is_some() || update.is_some_and(|update| update.resource == *body)
}
