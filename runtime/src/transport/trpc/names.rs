//! Which procedures tRPC offers, under what names, and as what kind.

use std::collections::BTreeMap;

use heck::ToLowerCamelCase as _;

use crate::transport::{Endpoint, Procedure};
use crate::{Idempotency, MessageType, Routes, Shape, Spec};

/// The client is a JavaScript proxy, on which these mean something else.
const RESERVED: [&str; 3] = ["then", "call", "apply"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Query,
    Mutation,
    Subscription,
}

impl Kind {
    fn of(spec: &Spec) -> Option<Self> {
        match (spec.shape(), spec.idempotency()) {
            (Shape::Unary, Idempotency::NoSideEffects) => Some(Kind::Query),
            (Shape::Unary, _) => Some(Kind::Mutation),
            (Shape::ServerStream, _) => Some(Kind::Subscription),
            (Shape::ClientStream | Shape::Bidi, _) => None,
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Kind::Query => "query",
            Kind::Mutation => "mutation",
            Kind::Subscription => "subscription",
        }
    }
}

pub(super) struct TrpcProcedure {
    pub procedure: Procedure,
    pub kind: Kind,
    /// The response's `event_id`, if this is a subscription that has one.
    pub event_id: Option<FieldNames>,
    /// The request's `last_event_id`, likewise.
    pub last_event_id: Option<FieldNames>,
}

/// A field's JSON name and its proto name.
pub(super) type FieldNames = [String; 2];

/// Every procedure by its path, such as `probe.echo`.
pub(super) fn exposed(
    routes: &Routes,
    endpoint: &Endpoint,
    renames: &[(String, String)],
) -> Result<BTreeMap<String, TrpcProcedure>, String> {
    let renames = checked(routes, renames)?;
    let mut services = BTreeMap::new();
    let mut exposed = BTreeMap::<String, TrpcProcedure>::new();
    for procedure in endpoint.procedures() {
        let spec = procedure.spec();
        let Some(kind) = Kind::of(spec) else { continue };
        let (service, method) = (spec.service(), spec.name().trim_start_matches('/'));
        let short = service.rsplit('.').next().unwrap_or(service);
        let short = short.strip_suffix("Service").filter(|rest| !rest.is_empty()).unwrap_or(short);
        let router = name(&renames, service, short)?;
        let path = format!("{router}.{}", name(&renames, method, spec.method())?);
        if let Some(other) = services.insert(router.clone(), service).filter(|other| *other != service) {
            return Err(clash(other, service, &router));
        }
        if let Some(other) = exposed.get(&path) {
            return Err(clash(other.procedure.spec().name().trim_start_matches('/'), method, &path));
        }
        let field = |ty, name| (kind == Kind::Subscription).then(|| string_field(ty, name)).flatten();
        let event_id = field(spec.response_type(), "event_id");
        let last_event_id = field(spec.request_type(), "last_event_id");
        exposed.insert(path, TrpcProcedure { procedure: procedure.clone(), kind, event_id, last_event_id });
    }
    Ok(exposed)
}

fn checked<'a>(
    routes: &Routes,
    renames: &'a [(String, String)],
) -> Result<BTreeMap<&'a str, &'a str>, String> {
    let mut checked = BTreeMap::new();
    for (name, to) in renames {
        let name = name.trim_start_matches('/');
        let mut specs = routes.services().flat_map(|service| service.procedures());
        if !specs.any(|spec| spec.service() == name || spec.name().strip_prefix('/') == Some(name)) {
            return Err(format!(
                "rename was given {name:?}, which is not a pkg.Service or pkg.Service/Method of the router"
            ));
        }
        if to.is_empty() || !to.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte)) {
            return Err(format!("{name} cannot be renamed to {to:?}: use letters, digits, '_' and '-'"));
        }
        if let Some(earlier) = checked.insert(name, to.as_str()) {
            return Err(format!("{name} is renamed twice, to {earlier:?} and to {to:?}"));
        }
    }
    Ok(checked)
}

fn name(renames: &BTreeMap<&str, &str>, full: &str, short: &str) -> Result<String, String> {
    let name = renames.get(full).map_or_else(|| short.to_lower_camel_case(), |name| (*name).to_owned());
    if RESERVED.contains(&name.as_str()) {
        return Err(format!(
            "{full} would be {name:?}, which tRPC reserves: add .rename({full:?}, \"NAME\")"
        ));
    }
    Ok(name)
}

fn clash(first: &str, second: &str, name: &str) -> String {
    format!("{first} and {second} would both be {name:?}: add .rename({second:?}, \"NAME\")")
}

fn string_field(ty: &MessageType, name: &str) -> Option<FieldNames> {
    let field = ty.descriptor().ok()?.get_field_by_name(name)?;
    (field.kind() == prost_reflect::Kind::String && !field.is_list())
        .then(|| [field.json_name().to_owned(), name.to_owned()])
}
