//! Gives each route an OpenAPI path, in which a parameter is exactly one segment.
//!
//! OpenAPI takes two paths that differ only in their parameters' names to be one. So routes of one shape share
//! a path, with the names of the first.

use std::collections::HashMap;
use std::ops::Range;

use super::super::model::Route;
use crate::schema::http_rule::{RequestBody, Segment, Template};

const VERBS: [&str; 8] = ["get", "put", "post", "delete", "options", "head", "patch", "trace"];

pub(super) struct Path {
    /// Literals, and parameters in braces.
    pub segments: Vec<String>,
    /// `:verb`, or empty.
    suffix: String,
    pub entries: Vec<Entry>,
}

/// One route of a path.
pub(super) struct Entry {
    /// An index into the routes.
    pub route: usize,
    pub verb: Verb,
    /// For each of the path's segments, the index of the template's segment that it stands for.
    pub sources: Vec<usize>,
}

#[derive(Clone, PartialEq)]
pub(super) enum Verb {
    /// A key of a path item, such as `get`.
    Standard(&'static str),
    Other(String),
}

impl Path {
    pub fn text(&self) -> String {
        format!("/{}{}", self.segments.join("/"), self.suffix)
    }

    /// The part of the path that stands for some of a template's segments, such as `shelves/{shelf}`.
    pub fn part(&self, entry: &Entry, of: &Range<usize>) -> String {
        let segments = self.segments.iter().zip(&entry.sources).filter(|(_, source)| of.contains(source));
        Vec::from_iter(segments.map(|(segment, _)| segment.as_str())).join("/")
    }

    fn has(&self, verb: &Verb) -> bool {
        self.entries.iter().any(|entry| entry.verb == *verb)
    }
}

/// The paths, in the order of their first routes.
pub(super) fn assign(routes: &[Route]) -> Vec<Path> {
    let (mut paths, mut by_shape) = (Vec::<Path>::new(), HashMap::new());
    // As in routing, `*` comes before `**`, and a named HTTP method before "any".
    let mut ordered = Vec::from_iter(routes.iter().enumerate());
    ordered.sort_by_key(|(_, route)| (many(&route.rule.template).is_some(), route.rule.binding.verb == "*"));
    for (index, route) in ordered {
        let template = &route.rule.template;
        let mut sources = Vec::from_iter(0..template.segments.len());
        loop {
            let at = *by_shape.entry(shape(template, &sources)).or_insert_with(|| {
                let suffix = template.verb.as_ref().map(|verb| format!(":{verb}")).unwrap_or_default();
                paths.push(Path { segments: spell(template, &sources), suffix, entries: Vec::new() });
                paths.len() - 1
            });
            let (path, verb) = (&mut paths[at], verb(route));
            let verb = match (path.has(&verb), many(template)) {
                (false, _) => verb,
                // Another route has the URLs in which `**` is this many segments, so it gets one more.
                (true, Some(many)) => {
                    sources.insert(many, many);
                    continue;
                }
                (true, None) => Verb::Other(route.rule.binding.verb.clone()),
            };
            path.entries.push(Entry { route: index, verb, sources });
            break;
        }
    }
    paths.sort_by_key(|path| path.entries.iter().map(|entry| entry.route).min());
    paths
}

fn many(template: &Template) -> Option<usize> {
    template.segments.iter().position(|segment| *segment == Segment::Many)
}

fn verb(route: &Route) -> Verb {
    let written = &route.rule.binding.verb;
    match VERBS.iter().find(|verb| verb.to_uppercase() == *written) {
        Some(verb) => Verb::Standard(verb),
        None if written != "*" => Verb::Other(written.clone()),
        None => Verb::Standard(if route.rule.body == RequestBody::None { "get" } else { "post" }),
    }
}

/// Equal for equivalent paths.
fn shape<'a>(template: &'a Template, sources: &[usize]) -> (Vec<Option<&'a str>>, Option<&'a str>) {
    (sources.iter().map(|source| literal(template, *source)).collect(), template.verb.as_deref())
}

fn literal(template: &Template, index: usize) -> Option<&str> {
    match template.segments.get(index)? {
        Segment::Literal(text) => Some(text),
        Segment::One | Segment::Many => None,
    }
}

fn spell(template: &Template, sources: &[usize]) -> Vec<String> {
    let mut segments = Vec::new();
    for &source in sources {
        let segment = literal(template, source).map(str::to_owned).or_else(|| {
            let name = parameter_name(template, source);
            let numbered = (2..).map(|number| format!("{{{name}{number}}}"));
            [format!("{{{name}}}")].into_iter().chain(numbered).find(|name| !segments.contains(name))
        });
        segments.extend(segment);
    }
    segments
}

/// The field, if the wildcard is all of it. Otherwise the singular of the collection before it, if any.
fn parameter_name(template: &Template, index: usize) -> String {
    let variable = template.variables.iter().find(|variable| variable.segments.contains(&index));
    let is_word = |text: &&str| text.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    let collection = index.checked_sub(1).and_then(|before| literal(template, before)).filter(is_word);
    match (variable, collection) {
        (Some(variable), Some(collection)) if variable.segments.start < index => singular(collection),
        (Some(variable), _) if variable.segments.len() == 1 => variable.field.clone(),
        _ if many(template) == Some(index) => "path".to_owned(),
        _ => "segment".to_owned(),
    }
}

/// By the regular rules of English, and for the exceptions that are common in APIs.
pub(super) fn singular(plural: &str) -> String {
    const ENDINGS: [(&str, &str); 17] = [
        ("aches", "ache"),
        ("ches", "ch"),
        ("shes", "sh"),
        ("sses", "ss"),
        ("xes", "x"),
        ("liases", "lias"),
        ("atuses", "atus"),
        ("nalyses", "nalysis"),
        ("ndices", "ndex"),
        ("orpora", "orpus"),
        ("elves", "elf"),
        ("eaves", "eaf"),
        ("ovies", "ovie"),
        ("ies", "y"),
        ("ss", "ss"),
        ("us", "us"),
        ("s", ""),
    ];
    if plural.to_ascii_lowercase().ends_with("series") {
        return plural.to_owned();
    }
    let changed = ENDINGS.iter().find_map(|(from, to)| Some(format!("{}{to}", plural.strip_suffix(from)?)));
    changed.filter(|word| !word.is_empty()).unwrap_or_else(|| plural.to_owned())
}
