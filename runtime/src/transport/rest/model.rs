//! Which bindings of some services are served. The routes and the OpenAPI document are both made from this.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use percent_encoding::percent_decode_str;
use prost_reflect::{FieldDescriptor, MessageDescriptor, MethodDescriptor};

use crate::schema::http_rule::{RequestBody, Rule, Segment, is_http_body, place, rules};
use crate::schema::{WellKnown, plain_message, well_known};
use crate::transport::Exposure;
use crate::{ServiceSpec, SetupError, Spec};

/// A binding that is served. Its method is unary or a server stream.
#[derive(Clone, Debug)]
pub(super) struct Route {
    pub spec: &'static Spec,
    pub method: MethodDescriptor,
    /// 0 for the method's main binding, and from 1 for its additional ones.
    pub index: usize,
    pub rule: Rule,
}

#[derive(Debug, Default)]
pub(super) struct Model {
    /// In the order of the services, their methods, and their bindings.
    pub routes: Vec<Route>,
    /// One line for each method whose bindings cannot be served.
    pub warnings: Vec<String>,
}

impl Model {
    /// # Errors
    /// A line for each mistake in a binding of an exposed method, and for each route that two methods have.
    pub fn new(services: &[&'static ServiceSpec]) -> Result<Self, SetupError> {
        let (mut model, mut errors, mut taken) = (Self::default(), Vec::new(), HashMap::new());
        let procedures = services.iter().flat_map(|service| service.procedures());
        for spec in procedures.filter(|spec| Exposure::Connect.reaches(spec)) {
            let method = spec.resolve().map_err(|status| SetupError::new(status.message()))?;
            let rules = rules(&method);
            if spec.shape().streams_requests() && !rules.is_empty() {
                model.warnings.push(format!(
                    "{}: {} takes a stream of requests, which REST cannot carry, so its HTTP binding is not served",
                    place(&method),
                    method.full_name()
                ));
                continue;
            }
            for (index, rule) in rules.into_iter().enumerate() {
                let route = match rule {
                    Ok(rule) => Route { spec, method: method.clone(), index, rule },
                    Err(mistake) => {
                        errors.push(format!("{}: {mistake}", place(&method)));
                        continue;
                    }
                };
                match taken.entry(route.key()) {
                    Entry::Vacant(entry) => {
                        entry.insert(model.routes.len());
                        model.routes.push(route);
                    }
                    Entry::Occupied(entry) => {
                        let first = &model.routes[*entry.get()];
                        if first.method != route.method {
                            errors.push(clash(first, &route));
                        } else if first.rule.template.variables != route.rule.template.variables {
                            model.warnings.push(format!(
                                "{} matches the same requests as {}, so it is never used",
                                route.describe(),
                                first.describe()
                            ));
                        }
                    }
                }
            }
        }
        if errors.is_empty() { Ok(model) } else { Err(SetupError::new(errors.join("\n"))) }
    }
}

fn clash(first: &Route, second: &Route) -> String {
    format!(
        "two methods have one route, {} and {}: change one path, or expose only one of the methods",
        first.describe(),
        second.describe()
    )
}

/// The text that a template's literal or verb matches, once a URL's segment is decoded.
fn decoded(literal: &str) -> Vec<u8> {
    percent_decode_str(literal).collect()
}

impl Route {
    /// Equal for two routes that match the same requests.
    fn key(&self) -> (String, Vec<Segment>, Option<String>) {
        let normal = |text: &String| decoded(text).escape_ascii().to_string();
        let segments = self.rule.template.segments.iter().map(|segment| match segment {
            Segment::Literal(text) => Segment::Literal(normal(text)),
            wildcard => wildcard.clone(),
        });
        (self.rule.binding.verb.clone(), segments.collect(), self.rule.template.verb.as_ref().map(normal))
    }

    pub fn describe(&self) -> String {
        let (binding, method) = (&self.rule.binding, &self.method);
        format!("{} {} of {} ({})", binding.verb, binding.template, method.full_name(), place(method))
    }

    /// Whether the request's body is a `google.api.HttpBody`, and so not JSON.
    pub fn has_raw_request(&self) -> bool {
        match &self.rule.body {
            RequestBody::None => false,
            RequestBody::Whole => is_http_body(&self.method.input()),
            RequestBody::Field(field) => singular_message(field).is_some_and(|ty| is_http_body(&ty)),
        }
    }

    /// The same for the response's body. The messages of a stream are then the chunks of one body.
    pub fn has_raw_response(&self) -> bool {
        match &self.rule.response_body {
            None => is_http_body(&self.method.output()),
            Some(field) => singular_message(field).is_some_and(|ty| is_http_body(&ty)),
        }
    }

    /// The request's one `FieldMask`, if the body's fields fill it when the caller gives none.
    pub fn implied_mask(&self) -> Option<FieldDescriptor> {
        let RequestBody::Field(body) = &self.rule.body else { return None };
        if self.rule.binding.verb != "PATCH" || self.has_raw_request() || body.is_list() {
            return None;
        }
        plain_message(body.kind())?;
        let request = self.method.input();
        let mut masks = request.fields().filter(|field| {
            singular_message(field).is_some_and(|ty| well_known(&ty) == Some(WellKnown::FieldMask))
        });
        masks.next().filter(|_| masks.next().is_none())
    }
}

fn singular_message(field: &FieldDescriptor) -> Option<MessageDescriptor> {
    field.kind().as_message().filter(|_| !field.is_list() && !field.is_map()).cloned()
}
