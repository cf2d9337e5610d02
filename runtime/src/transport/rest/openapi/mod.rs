//! The OpenAPI 3.1 document of the routes that are served.

mod operation;
mod paths;
mod query;
mod responses;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

use super::model::{Model, Route};
use crate::schema::comment;
use crate::schema::json_schema::Components;
use crate::support::ordered_json::OrderedJson;
use crate::{ServiceSpec, SetupError};

const BEARER: &str = "bearerAuth";

/// What the document says that is not in the schema.
#[derive(Clone, Debug, Default)]
pub(crate) struct Info {
    /// If empty, the first service's name.
    pub title: String,
    /// If empty, `unversioned`.
    pub version: String,
    pub description: String,
    /// Every operation takes a bearer token.
    pub bearer: bool,
}

/// # Errors
/// The mistakes and clashes in the bindings, as when the routes are mounted.
pub(crate) fn document(services: &[&'static ServiceSpec], info: &Info) -> Result<OrderedJson, SetupError> {
    let routes = Model::new(services)?.routes;
    let mut components = Components::new();
    let paths = path_items(&routes, &mut components);

    let first_service = routes.first().map_or("API", |route| route.spec.service());
    let about = OrderedJson::object()
        .with("title", if info.title.is_empty() { first_service } else { &info.title })
        .with("version", if info.version.is_empty() { "unversioned" } else { &info.version })
        .with_any("description", info.description.as_str());
    let (mut security, mut schemes) = (Vec::new(), OrderedJson::object());
    if info.bearer {
        security.push(OrderedJson::object().with(BEARER, OrderedJson::List(Vec::new())));
        schemes = schemes.with(BEARER, OrderedJson::object().with("type", "http").with("scheme", "bearer"));
    }
    let components = responses::with_error_components(OrderedJson::Object(components.finish()));
    Ok(OrderedJson::object()
        .with("openapi", "3.1.0")
        .with("info", about)
        .with_any("security", OrderedJson::List(security))
        .with_any("tags", tags(&routes))
        .with("paths", paths)
        .with("components", components.with_any("securitySchemes", schemes)))
}

fn path_items(routes: &[Route], components: &mut Components) -> OrderedJson {
    let items = paths::assign(routes).into_iter().map(|path| {
        let (mut item, mut others) = (OrderedJson::object(), OrderedJson::object());
        for entry in &path.entries {
            let operation = operation::describe(&routes[entry.route], &path, entry, components);
            match &entry.verb {
                paths::Verb::Standard(verb) => item = item.with(verb, operation),
                paths::Verb::Other(verb) => others = others.with(verb, operation),
            }
        }
        // The registered extension for the methods that OpenAPI 3.1 has no key for.
        (path.text(), item.with_any("x-oai-additionalOperations", others))
    });
    OrderedJson::Object(items.collect())
}

/// One for each service.
fn tags(routes: &[Route]) -> OrderedJson {
    let mut seen = HashSet::new();
    OrderedJson::list(routes.iter().filter(|route| seen.insert(route.spec.service())).map(|route| {
        let service = route.method.parent_service();
        let about = comment(&service.parent_file(), service.path());
        OrderedJson::object().with("name", service.full_name()).with_any("description", about)
    }))
}
