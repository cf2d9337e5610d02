//! Finds the `REQUIRED` fields that a request lacks.

use std::fmt::Write as _;

use prost::encoding::decode_varint;
use prost_reflect::Kind;

use super::plan::{Cardinality, Field, Plan, Type};
use super::wire::{records, value_of};
use crate::Result;
use crate::interceptor::validate::Violations;

/// No message nests deeper, but a mask's path through a recursive type can be of any length.
const MAX_MASK_DEPTH: usize = 100;
/// A wildcard beside a name doubles the branches at each level. Past this many, everything is checked.
const MAX_BRANCHES: usize = 16;

pub(super) fn check(plan: &Plan, request: &[u8], violations: &mut Violations) -> Result<()> {
    Walk { plan, violations, path: String::new() }.message(plan.root(), request, &Scope::All)
}

/// Which fields of a message the request is writing.
enum Scope<'a> {
    All,
    /// Those that are set: an update with no mask.
    Populated,
    /// Those that an update mask names.
    Masked {
        /// One for each way in which the mask spells this message's path.
        branches: Vec<Branch<'a>>,
        depth: usize,
    },
}

/// The paths of a mask that share a prefix. The prefix is never read again, since a map key can make it long.
#[derive(Clone, Copy)]
struct Branch<'a> {
    /// Sorted.
    paths: &'a [&'a str],
    prefix_len: usize,
}

impl Branch<'_> {
    fn rest<'p>(&self, path: &'p str) -> &'p str {
        path.get(self.prefix_len..).unwrap_or_default()
    }

    fn ends_with(&self, name: &str) -> bool {
        self.paths.binary_search_by(|path| self.rest(path).cmp(name)).is_ok()
    }

    /// The paths that go on inside `name`, if there are any.
    fn inside(&self, name: &str) -> Option<Self> {
        let step = format!("{name}.");
        let after = &self.paths[self.paths.partition_point(|path| self.rest(path) < step.as_str())..];
        let paths = &after[..after.partition_point(|path| self.rest(path).starts_with(&step))];
        (!paths.is_empty()).then_some(Self { paths, prefix_len: self.prefix_len + step.len() })
    }
}

impl<'a> Scope<'a> {
    fn of_mask(paths: &'a [&'a str]) -> Self {
        match paths {
            [] => Self::Populated,
            _ => Self::Masked { branches: vec![Branch { paths, prefix_len: 0 }], depth: 0 },
        }
    }

    /// The scope inside a field or an element that goes by any of `names`. `None` if none of it is written.
    fn enter(&self, names: &[&str], is_set: bool) -> Option<Self> {
        let (branches, depth) = match self {
            Self::All => return Some(Self::All),
            Self::Populated => return is_set.then_some(Self::All),
            Self::Masked { branches, depth } => (branches, depth + 1),
        };
        let mut inner = Vec::new();
        for branch in branches {
            for name in names.iter().copied().filter(|name| *name != "*").chain(["*"]) {
                if branch.ends_with(name) {
                    return Some(Self::All);
                }
                inner.extend(branch.inside(name));
            }
        }
        if inner.len() > MAX_BRANCHES {
            return Some(Self::All);
        }
        (!inner.is_empty() && depth < MAX_MASK_DEPTH).then_some(Self::Masked { branches: inner, depth })
    }
}

struct Walk<'a> {
    plan: &'a Plan,
    violations: &'a mut Violations,
    /// Of the field that is being checked.
    path: String,
}

impl Walk<'_> {
    fn message(&mut self, ty: &Type, bytes: &[u8], scope: &Scope<'_>) -> Result<()> {
        let start = self.path.len();
        for field in ty.fields.iter().filter(|field| !field.behavior.output_only) {
            let inner = self.plan.type_of(field).filter(|inner| inner.requires);
            if !field.behavior.required && inner.is_none() {
                continue;
            }
            // An encoder leaves out exactly what is unset: a zero with no presence, or an empty list.
            let mut values = Vec::new();
            for record in records(bytes) {
                let record = record?;
                if record.number == field.number {
                    values.push(record.value);
                    if inner.is_none() {
                        break;
                    }
                }
            }
            let Some(scope) = scope.enter(&[&field.name], !values.is_empty()) else { continue };
            self.path.extend([if start == 0 { "" } else { "." }, &field.name]);
            match (inner, ty.update, values.first()) {
                (_, _, None) if matches!(scope, Scope::All) => {
                    // Only one member of a oneof can be set, so any of them will do.
                    let has_member =
                        || records(bytes).map_while(Result::ok).any(|it| field.oneof.contains(&it.number));
                    if field.behavior.required && !has_member() {
                        self.violations.add(&self.path, "is required");
                    }
                }
                (Some(inner), Some((mask, resource)), Some(value)) if resource == field.number => {
                    self.message(inner, value, &Scope::of_mask(&mask_paths(value_of(bytes, mask)?)?))?;
                }
                (Some(inner), ..) => self.values(field, inner, &values, &scope)?,
                (None, ..) => {}
            }
            self.path.truncate(start);
        }
        Ok(())
    }

    fn values(&mut self, field: &Field, ty: &Type, values: &[&[u8]], scope: &Scope<'_>) -> Result<()> {
        let start = self.path.len();
        match &field.cardinality {
            // A mask can name a field of a message that is absent.
            Cardinality::One => self.message(ty, values.first().copied().unwrap_or_default(), scope)?,
            Cardinality::List => {
                let Some(scope) = scope.enter(&[], true) else { return Ok(()) };
                for (index, value) in values.iter().enumerate() {
                    let _ = write!(self.path, "[{index}]");
                    self.message(ty, value, &scope)?;
                    self.path.truncate(start);
                }
            }
            Cardinality::Map(kind) => {
                let Some(ty) = ty.field(2).and_then(|value| self.plan.type_of(value)) else { return Ok(()) };
                let entries =
                    values.iter().map(|it| Ok((key_text(kind, value_of(it, 1)?), value_of(it, 2)?)));
                let mut entries = entries.collect::<Result<Vec<_>>>()?;
                // A hash map's order would change the first violation from call to call.
                entries.sort_unstable();
                for (key, value) in entries {
                    let Some(scope) = scope.enter(&[&key, &format!("`{key}`")], true) else { continue };
                    let shown = if *kind == Kind::String { crate::support::quoted(&key) } else { key };
                    let _ = write!(self.path, "[{shown}]");
                    self.message(ty, value, &scope)?;
                    self.path.truncate(start);
                }
            }
        }
        Ok(())
    }
}

/// The sorted paths of an encoded `FieldMask`.
fn mask_paths(mask: &[u8]) -> Result<Vec<&str>> {
    let mut paths = Vec::new();
    for record in records(mask) {
        let record = record?;
        if record.number == 1 && !record.value.is_empty() {
            paths.push(std::str::from_utf8(record.value)?);
        }
    }
    paths.sort_unstable();
    Ok(paths)
}

/// A map's key from its encoded value, which is empty for the default.
fn key_text(kind: &Kind, mut bytes: &[u8]) -> String {
    let number = match kind {
        Kind::String => return String::from_utf8_lossy(bytes).into_owned(),
        Kind::Fixed32 | Kind::Fixed64 | Kind::Sfixed32 | Kind::Sfixed64 => {
            bytes.iter().rfold(0, |number, byte| number << 8 | u64::from(*byte))
        }
        _ => decode_varint(&mut bytes).unwrap_or_default(),
    };
    match kind {
        Kind::Bool => (number != 0).to_string(),
        Kind::Int32 | Kind::Sfixed32 => (number as i32).to_string(),
        Kind::Int64 | Kind::Sfixed64 => (number as i64).to_string(),
        Kind::Sint32 | Kind::Sint64 => ((number >> 1) as i64 ^ -((number & 1) as i64)).to_string(),
        _ => number.to_string(),
    }
}
