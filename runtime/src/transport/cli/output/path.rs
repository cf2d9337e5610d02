//! Paths to the fields of a result: what `--fields` selects, and the columns of a table or of CSV.

use std::borrow::Cow;

use heck::ToKebabCase as _;
use prost_reflect::{FieldDescriptor, Kind, MessageDescriptor};

use crate::schema::{self, WellKnown};
use crate::support::ordered_json::OrderedJson;
use crate::support::quoted;
use crate::text::suggestion;

/// Nested messages become columns level by level, while there are no more than this.
const MOST_COLUMNS: usize = 200;

#[derive(Clone)]
pub(super) struct Path {
    /// The fields' proto names, joined by dots.
    pub name: String,
    /// Of one value: an element's, for a list or a map.
    pub kind: Kind,
    pub is_map: bool,
    /// It leads to a list, or through one.
    is_list: bool,
    /// The JSON keys that lead to it.
    keys: Vec<String>,
    /// The messages that it passes through.
    parents: Vec<MessageDescriptor>,
    proto_names: bool,
}

impl Path {
    /// The whole of a value, whose JSON has proto names or JSON names as its keys.
    pub fn root(kind: Kind, proto_names: bool) -> Self {
        let (name, keys, parents) = Default::default();
        Self { name, kind, is_map: false, is_list: false, keys, parents, proto_names }
    }

    /// A result that is not a message has no field to name its column.
    pub fn label(&self) -> &str {
        if self.name.is_empty() { "value" } else { &self.name }
    }

    pub fn key(&self, field: &FieldDescriptor) -> String {
        if self.proto_names { schema::field_name(field) } else { field.json_name() }.to_owned()
    }

    fn step(&self, name: &str, key: String) -> Self {
        let mut path = self.clone();
        path.name.extend([if self.keys.is_empty() { "" } else { "." }, name]);
        path.keys.push(key);
        path
    }

    fn field(&self, field: &FieldDescriptor) -> Self {
        let mut path = self.step(schema::field_name(field), self.key(field));
        path.kind = schema::map_entry(field).map_or_else(|| field.kind(), |(_, value)| value.kind());
        path.is_map = field.is_map();
        path.is_list |= field.is_list();
        path.parents.push(field.parent_message().clone());
        path
    }

    /// The path that `text` names below this one, in proto, JSON or flag spelling.
    pub fn find(&self, text: &str) -> Result<Self, String> {
        text.split('.').try_fold(self.clone(), |path, word| path.child(word))
    }

    fn child(&self, word: &str) -> Result<Self, String> {
        let has_any_keys = |ty| {
            matches!(schema::well_known(ty), Some(WellKnown::Struct | WellKnown::Value | WellKnown::Any))
        };
        if self.is_map || self.kind.as_message().is_some_and(has_any_keys) {
            return Ok(Self { is_map: false, ..self.step(word, word.to_owned()) });
        }
        let Some(message) = schema::plain_message(self.kind.clone()) else {
            return Err(format!("{} has no fields, so it has no {}", self.label(), quoted(word)));
        };
        let fields: Vec<_> = schema::fields(&message).collect();
        let names: Vec<_> = fields.iter().map(schema::field_name).collect();
        let exact =
            fields.iter().find(|field| schema::field_name(field) == word || field.json_name() == word);
        let field = exact.or_else(|| fields.iter().find(|field| field.name().to_kebab_case() == word));
        field.map(|field| self.field(field)).ok_or_else(|| {
            let hint = Some(suggestion(word, &names)).filter(|hint| !hint.is_empty());
            let hint = hint.unwrap_or_else(|| format!("; it has {}", names.join(", ")));
            format!("{} has no field {}{hint}", message.name(), quoted(word))
        })
    }

    /// The fields inside, if this is a single message.
    pub fn children(&self) -> Option<Vec<Self>> {
        let message = schema::plain_message(self.kind.clone()).filter(|_| !self.is_list && !self.is_map)?;
        Some(schema::fields(&message).map(|field| self.field(&field)).collect())
    }

    pub fn last_key(&self) -> Option<&str> {
        self.keys.last().map(String::as_str)
    }

    /// What this leads to in `value`. Through a list, that is a list.
    pub fn value<'a>(&self, value: &'a OrderedJson) -> Option<Cow<'a, OrderedJson>> {
        follow(value, &self.keys)
    }
}

fn follow<'a>(value: &'a OrderedJson, keys: &[String]) -> Option<Cow<'a, OrderedJson>> {
    match (value, keys) {
        (_, []) => Some(Cow::Borrowed(value)),
        (OrderedJson::Object(entries), [key, rest @ ..]) => {
            follow(&entries.iter().find(|it| it.0 == *key)?.1, rest)
        }
        (OrderedJson::List(items), _) => {
            let each = items.iter().map(|item| follow(item, keys).map_or(().into(), Cow::into_owned));
            Some(Cow::Owned(OrderedJson::List(each.collect())))
        }
        _ => None,
    }
}

/// `paths`, with each message replaced by its fields. A message that holds itself is entered once.
pub(super) fn columns(mut paths: Vec<Path>) -> Vec<Path> {
    loop {
        let mut changed = false;
        let expand = |path: &Path| {
            let again = path.kind.as_message().is_some_and(|ty| path.parents.contains(ty));
            let children = path.children().filter(|all| !again && (!all.is_empty() || path.keys.is_empty()));
            changed |= children.is_some();
            children.unwrap_or_else(|| vec![path.clone()])
        };
        let deeper: Vec<_> = paths.iter().flat_map(expand).collect();
        let is_root = paths.iter().any(|path| path.keys.is_empty());
        if !changed || (deeper.len() > MOST_COLUMNS && !is_root) {
            return paths;
        }
        paths = deeper;
    }
}

/// Only what `paths` lead to in `value`, in their order.
pub(super) fn select(value: OrderedJson, paths: &[Path]) -> OrderedJson {
    keep(value, &Vec::from_iter(paths.iter().map(|path| &path.keys[..])))
}

fn keep(mut value: OrderedJson, paths: &[&[String]]) -> OrderedJson {
    match value {
        _ if paths.iter().any(|path| path.is_empty()) => value,
        OrderedJson::List(items) => {
            OrderedJson::List(items.into_iter().map(|item| keep(item, paths)).collect())
        }
        OrderedJson::Object(_) => {
            let mut kept = Vec::new();
            for key in paths.iter().map(|path| &path[0]) {
                // A key that two paths share is taken by the first.
                if let Some(inner) = super::take(&mut value, key) {
                    let below = paths.iter().filter(|path| path[0] == *key).map(|path| &path[1..]);
                    kept.push((key.clone(), keep(inner, &Vec::from_iter(below))));
                }
            }
            OrderedJson::Object(kept)
        }
        _ => value,
    }
}
