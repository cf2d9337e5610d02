//! Sets fields from the path of a URL that has matched a template.

use super::url::{self, Within};
use crate::Status;
use crate::codec::Part;
use crate::schema::http_rule::{Segment, Template, Variable};

/// Where a template's variable is in a path, and which field it sets.
pub(super) struct PathVariable {
    /// Such as `book.name`.
    pub name: String,
    /// From the request down.
    pub parts: Vec<Part>,
    start: Boundary,
    end: Boundary,
    within: Within,
}

/// A place between two segments, as a number of them. After a `**`, only the distance from the end is fixed.
#[derive(Clone, Copy)]
enum Boundary {
    FromStart(usize),
    FromEnd(usize),
}

impl Boundary {
    /// The offset of the `/` there, or the path's length.
    fn offset(self, path: &str) -> usize {
        let mut slashes = path.bytes().enumerate().filter(|(_, byte)| *byte == b'/').map(|(at, _)| at);
        match self {
            Self::FromStart(count) => slashes.nth(count),
            Self::FromEnd(count) => count.checked_sub(1).and_then(|skipped| slashes.nth_back(skipped)),
        }
        .unwrap_or(path.len())
    }
}

impl PathVariable {
    pub fn new(template: &Template, variable: &Variable, parts: Vec<Part>) -> Self {
        let boundary = |at: usize| {
            let is_fixed = at < template.segments.len() && !template.segments[..at].contains(&Segment::Many);
            if is_fixed { Boundary::FromStart(at) } else { Boundary::FromEnd(template.segments.len() - at) }
        };
        Self {
            name: variable.field.clone(),
            parts,
            start: boundary(variable.segments.start),
            end: boundary(variable.segments.end),
            within: if template.is_multi_segment(variable) { Within::Segments } else { Within::Segment },
        }
    }

    /// Appends the field to a request's binary form. `path` is without its verb.
    pub fn write(&self, path: &str, out: &mut Vec<u8>) -> Result<(), Status> {
        let Some((leaf, parents)) = self.parts.split_last() else { return Ok(()) };
        // A `**` that took no segments has not even the `/`.
        let raw = path.get(self.start.offset(path) + 1..self.end.offset(path)).unwrap_or_default();
        let bad = |what: &str, text: &str| url::bad_parameter("path", &self.name, &url::expected(what, text));
        let (text, start) = (url::decode(raw, self.within).map_err(|what| bad(what, raw))?, out.len());
        leaf.write_text(&text, out).map_err(|what| bad(&what, &text))?;
        parents.iter().rev().for_each(|parent| parent.enclose(start, out));
        Ok(())
    }
}
