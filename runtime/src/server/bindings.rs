//! Warnings about `google.api.http` bindings that no request can reach.

use crate::schema::http_rule::{Binding, bindings, may_have_bindings};
use crate::transport::Exposure;
use crate::{Routes, Spec};

/// Those of the procedures that are exposed to HTTP.
fn exposed(routes: &Routes) -> impl Iterator<Item = (&'static Spec, Binding)> {
    // Services usually share a schema, which is searched once.
    let mut last = None;
    let services = routes.services().filter(move |service| {
        last.take_if(|(known, _)| !std::ptr::eq(*known, service.schema()));
        last.get_or_insert_with(|| (service.schema(), may_have_bindings(service.schema()))).1
    });
    let specs =
        services.flat_map(|service| service.procedures()).filter(|spec| Exposure::Connect.reaches(spec));
    specs.flat_map(|spec| {
        let found = spec.resolve().map(|method| bindings(&method)).unwrap_or_default();
        found.into_iter().map(move |binding| (spec, binding))
    })
}

/// For a server with REST: warns of the bindings below `paths`, where something else is mounted.
pub(super) fn warn_if_covered(routes: &Routes, paths: &[&str]) {
    for (spec, binding) in exposed(routes) {
        let holds = |path: &&&str| {
            binding.template.strip_prefix(**path).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        if let Some(path) = paths.iter().find(holds) {
            tracing::warn!(
                target: "procframe::server",
                "the binding {} {} of {} is not served, because something else is mounted at {path}: move one of them",
                binding.verb, binding.template, spec.name(),
            );
        }
    }
}

/// For a server without REST: logs one warning if some procedure has a binding.
#[cfg(feature = "cli")]
pub(super) fn warn_if_any(routes: &Routes) {
    let mut names = Vec::from_iter(exposed(routes).map(|(spec, _)| spec.name()));
    names.dedup();
    let procedures = match names[..] {
        [] => return,
        [only] => only.to_owned(),
        [first, ..] => format!("{first} (and {} more)", names.len() - 1),
    };
    let feature = if cfg!(feature = "rest") { "" } else { "enable procframe's feature `rest` and " };
    tracing::warn!(
        target: "procframe::server",
        "nothing serves the google.api.http bindings of {procedures}: {feature}call `App::rest(Rest::default())`",
    );
}
