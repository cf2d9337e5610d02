//! Sets fields from a URL's query.

use std::collections::BTreeSet;

use super::path::PathVariable;
use super::url::{self, Within};
use crate::codec::{Content, Fields, Json, Part};
use crate::{Schema, Status};

/// Reads the query of one request.
pub(super) struct Query<'a> {
    pub schema: &'static Schema,
    pub json: Json,
    pub max_depth: u32,
    pub fields: Fields,
    /// The query sets neither these nor the `body`.
    pub variables: &'a [PathVariable],
    pub body: Option<Part>,
}

/// A field that a key has set, or has passed through.
struct Given {
    part: Part,
    /// The index of the first of those inside it, and of the next one beside it.
    inner: Option<usize>,
    next: Option<usize>,
}

/// The fields that are set so far, as a tree.
#[derive(Default)]
struct GivenFields {
    all: Vec<Given>,
    first: Option<usize>,
    /// The keys of maps, each with its map's index.
    entries: BTreeSet<(usize, String)>,
}

/// What a key says after the name of its last field.
#[derive(Clone, Copy, PartialEq)]
enum Suffix<'k> {
    None,
    MapKey(&'k str),
    /// `.paths` of a mask, which is a list.
    Paths,
}

impl GivenFields {
    /// Returns whether the last of `parts`, or its entry, is new. Fails if one is in a oneof with a field that is set.
    fn add(&mut self, parts: &[Part], suffix: Suffix<'_>) -> Result<bool, String> {
        let (mut parent, mut is_new) = (None::<usize>, false);
        for &part in parts {
            let first = parent.map_or(self.first, |parent| self.all[parent].inner);
            let mut siblings = std::iter::successors(first, |&at| self.all[at].next);
            let known = siblings.find(|&at| self.all[at].part == part || self.all[at].part.excludes(part));
            if let Some(other) = known.map(|at| self.all[at].part).filter(|other| *other != part) {
                return Err(format!("{} is given too, and only one field of a oneof may be", other.name()));
            }
            is_new = known.is_none();
            if is_new {
                let added = Some(self.all.len());
                *parent.map_or(&mut self.first, |parent| &mut self.all[parent].inner) = added;
                self.all.push(Given { part, inner: None, next: first });
            }
            parent = known.or(Some(self.all.len() - 1));
        }
        Ok(match (parent, suffix) {
            (Some(map), Suffix::MapKey(key)) => self.entries.insert((map, key.to_owned())),
            _ => is_new,
        })
    }
}

impl Query<'_> {
    /// Appends the fields to a request's binary form. Returns whether `mask` was given some paths.
    pub fn write(&self, query: &str, mask: Option<Part>, out: &mut Vec<u8>) -> Result<bool, Status> {
        let (mut given, mut parts, mut has_mask) = (GivenFields::default(), Vec::new(), false);
        for (raw_key, raw_value) in url::pairs(query) {
            let key = url::decode(raw_key, Within::Query).map_err(|what| {
                url::bad_parameter("query", raw_key, &format!("expected {what} in its name"))
            })?;
            let bad = |problem: String| url::bad_parameter("query", &key, &problem);
            let Some(suffix) = self.resolve(&key, &mut parts).map_err(bad)? else {
                // Google's system parameters begin with `$`.
                if self.json.ignores_unknown() || key.starts_with('$') {
                    continue;
                }
                return Err(bad("the request has no such field".to_owned()));
            };
            let Some((&leaf, parents)) = parts.split_last() else { continue };
            if self.variables.iter().any(|variable| variable.parts == parts) {
                continue;
            }
            let value =
                url::decode(raw_value, Within::Query).map_err(|what| bad(url::expected(what, raw_value)))?;
            if !given.add(&parts, suffix).map_err(bad)? && !leaf.is_list() && suffix != Suffix::Paths {
                return Err(bad("it is given twice, and the field is not repeated".to_owned()));
            }
            let start = out.len();
            let map_key = if let Suffix::MapKey(key) = suffix { key } else { "" };
            self.write_value(leaf, map_key, &value, parents.len(), out).map_err(bad)?;
            parents.iter().rev().for_each(|parent| parent.enclose(start, out));
            has_mask |=
                parents.is_empty() && Some(leaf) == mask && !value.trim_matches([',', ' ']).is_empty();
        }
        Ok(has_mask)
    }

    /// Puts the fields that `key` names in `parts`, and returns the rest of it.
    /// `None` if there is no such field. `parts` is left empty for a field that the body holds.
    fn resolve<'k>(&self, key: &'k str, parts: &mut Vec<Part>) -> Result<Option<Suffix<'k>>, String> {
        parts.clear();
        let (mut fields, mut rest) = (self.fields, key);
        loop {
            let (name, after) = rest
                .split_at(rest.bytes().position(|byte| matches!(byte, b'.' | b'[')).unwrap_or(rest.len()));
            let Some(part) = fields.named(name) else { return Ok(None) };
            if parts.is_empty() && Some(part) == self.body {
                return Ok(Some(Suffix::None));
            }
            parts.push(part);
            let content = part.content();
            let levels = parts.len() - 1
                + match content {
                    Content::Map { value, .. } => 1 + usize::from(value.is_message()),
                    _ => usize::from(part.is_message()),
                };
            if levels > self.max_depth as usize {
                return Err(format!("it is nested deeper than the limit of {} (max_depth)", self.max_depth));
            }
            match (content, after) {
                (Content::Message(_) | Content::Json, _) if part.is_list() => {
                    return Err(format!("{name} is a list of messages, which a query cannot hold"));
                }
                (Content::Message(inner), _) => match after.strip_prefix('.') {
                    Some(after) => (fields, rest) = (inner, after),
                    None => {
                        return Err(format!(
                            "{name} is a message: give each of its fields as {name}.FIELD=VALUE"
                        ));
                    }
                },
                (Content::Map { .. }, _) => {
                    let key = after.strip_prefix('.').or_else(|| after.strip_prefix('[')?.strip_suffix(']'));
                    return key
                        .map(|key| Some(Suffix::MapKey(key)))
                        .ok_or_else(|| format!("{name} is a map: give each entry as {name}[KEY]=VALUE"));
                }
                // Some clients spell a mask or a wrapper out, as they do any other message.
                (Content::Mask, ".paths") => return Ok(Some(Suffix::Paths)),
                (_, "") | (Content::Wrapper, ".value") => return Ok(Some(Suffix::None)),
                _ => {
                    return Err(format!("{name} has no parts that a query can set: give it as {name}=VALUE"));
                }
            }
        }
    }

    /// `depth` messages are around `leaf`.
    fn write_value(
        &self,
        leaf: Part,
        key: &str,
        text: &str,
        depth: usize,
        out: &mut Vec<u8>,
    ) -> Result<(), String> {
        match leaf.content() {
            Content::Map { key: key_part, value } => {
                let start = out.len();
                key_part
                    .write_text(key, out)
                    .map_err(|what| url::expected(&format!("a key that is {what}"), key))?;
                self.write_value(value, "", text, depth + 1, out)?;
                leaf.enclose(start, out);
                Ok(())
            }
            Content::Message(_) => Err("the map's values are messages, which a query cannot hold".to_owned()),
            Content::Json => {
                let json = self.json.max_depth(self.max_depth.saturating_sub(depth as u32));
                json.read_part(self.schema, leaf, text.as_bytes(), out).map_err(|error| error.message())
            }
            _ => leaf.write_text(text, out).map_err(|what| url::expected(&what, text)),
        }
    }
}
