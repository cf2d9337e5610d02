//! Finds the route for a URL's path, in time that does not grow with the number of routes.

use std::borrow::Cow;
use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::ops::ControlFlow;

use percent_encoding::percent_decode;

use crate::schema::http_rule::{Segment, Template};

/// The HTTP method of a route that takes them all.
const ANY_METHOD: &str = "*";

pub(super) struct Tree<T> {
    root: Node<T>,
}

struct Node<T> {
    literals: HashMap<Box<[u8]>, Node<T>, BuildHasherDefault<Fnv>>,
    /// A longer segment, as most ids are, is none of the literals, even with each byte percent-encoded.
    longest_match: usize,
    one: Option<Box<Node<T>>>,
    many: Option<Box<Node<T>>>,
    /// The most segments that a template has after this node.
    height: usize,
    /// The routes whose templates end here. Those for any method come last.
    ends: Vec<End<T>>,
}

struct End<T> {
    verb: Option<Box<[u8]>>,
    method: Box<str>,
    target: T,
}

pub(super) enum Found<'a, T> {
    Route(&'a T),
    /// The path has routes for these methods alone.
    OtherMethods(Vec<&'a str>),
    Nothing,
}

/// Quick on short keys. Requests only look keys up, so they cannot cause collisions.
#[derive(Default)]
struct Fnv(u64);

impl Hasher for Fnv {
    fn write(&mut self, bytes: &[u8]) {
        self.0 =
            bytes.iter().fold(self.0, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    }

    fn write_usize(&mut self, length: usize) {
        self.0 = 0xcbf2_9ce4_8422_2325 ^ length as u64;
    }

    /// The table takes its control bits from the top, which the last bytes have hardly reached.
    fn finish(&self) -> u64 {
        (self.0 ^ self.0 >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26)
    }
}

impl<T> Default for Node<T> {
    fn default() -> Self {
        Self {
            literals: HashMap::default(),
            longest_match: 0,
            one: None,
            many: None,
            height: 0,
            ends: Vec::new(),
        }
    }
}

fn decoded(text: &[u8]) -> Cow<'_, [u8]> {
    if text.contains(&b'%') { percent_decode(text).into() } else { text.into() }
}

impl<T> Tree<T> {
    pub fn new() -> Self {
        Self { root: Node::default() }
    }

    /// Of two routes with one method and one template, the first is found.
    pub fn insert(&mut self, method: &str, template: &Template, target: T) {
        let mut node = &mut self.root;
        for (depth, segment) in template.segments.iter().enumerate() {
            node.height = node.height.max(template.segments.len() - depth);
            node = match segment {
                Segment::Literal(text) => {
                    node.longest_match = node.longest_match.max(3 * text.len());
                    node.literals.entry(decoded(text.as_bytes()).into()).or_default()
                }
                Segment::One => node.one.get_or_insert_default(),
                Segment::Many => node.many.get_or_insert_default(),
            };
        }
        let verb = template.verb.as_ref().map(|verb| decoded(verb.as_bytes()).into());
        node.ends.push(End { verb, method: method.into(), target });
        node.ends.sort_by_key(|end| &*end.method == ANY_METHOD);
    }

    /// `path` is as it came in the request.
    pub fn find(&self, method: &str, path: &str) -> Found<'_, T> {
        let path = match path.as_bytes() {
            b"/" => &[],
            path @ [b'/', ..] => path,
            _ => return Found::Nothing,
        };
        if path.contains(&b':')
            && let Some(colon) = path.iter().rposition(|&byte| matches!(byte, b':' | b'/'))
            && path[colon] == b':'
        {
            match self.search(method, &path[..colon], Some(&decoded(&path[colon + 1..]))) {
                Found::Nothing => {}
                found => return found,
            }
        }
        self.search(method, path, None)
    }

    fn search(&self, method: &str, path: &[u8], verb: Option<&[u8]>) -> Found<'_, T> {
        let mut others = Vec::new();
        let found = self.root.walk(path, &mut |ends| {
            let ends = ends.iter().filter(|end| end.verb.as_deref() == verb);
            match ends.clone().find(|end| &*end.method == method || &*end.method == ANY_METHOD) {
                Some(end) => return ControlFlow::Break(&end.target),
                None => others.extend(ends.map(|end| &*end.method)),
            }
            ControlFlow::Continue(())
        });
        match found {
            ControlFlow::Break(target) => Found::Route(target),
            ControlFlow::Continue(()) if others.is_empty() => Found::Nothing,
            ControlFlow::Continue(()) => {
                others.sort_unstable();
                others.dedup();
                Found::OtherMethods(others)
            }
        }
    }
}

impl<T> Node<T> {
    /// Visits the routes that match `rest`, the best first. Each of its segments has a `/` before it.
    fn walk<'a>(
        &'a self,
        rest: &[u8],
        visit: &mut impl FnMut(&'a [End<T>]) -> ControlFlow<&'a T>,
    ) -> ControlFlow<&'a T> {
        if let Some((_, text)) = rest.split_first() {
            let (segment, after) =
                text.split_at(text.iter().position(|&byte| byte == b'/').unwrap_or(text.len()));
            if segment.is_empty() {
                return ControlFlow::Continue(());
            }
            if segment.len() <= self.longest_match
                && let Some(literal) = self.literals.get(&*decoded(segment))
            {
                literal.walk(after, visit)?;
            }
            if let Some(one) = &self.one {
                one.walk(after, visit)?;
            }
        } else {
            visit(&self.ends)?;
        }
        let Some(many) = &self.many else { return ControlFlow::Continue(()) };
        if rest.ends_with(b"/") || rest.windows(2).any(|pair| pair == b"//") {
            return ControlFlow::Continue(());
        }
        // `**` takes as little as it can, and it must leave no more than a template has after it.
        let slashes = || (0..rest.len()).filter(|&at| rest[at] == b'/');
        let first = slashes().rev().take(many.height).last().unwrap_or(rest.len());
        slashes()
            .skip_while(|&at| at < first)
            .chain([rest.len()])
            .try_for_each(|at| many.walk(&rest[at..], visit))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each route is `METHOD TEMPLATE`, and is its own target.
    fn find(routes: &[&'static str], request: &str) -> String {
        let mut tree = Tree::new();
        for route in routes {
            let (method, template) = route.split_once(' ').unwrap();
            tree.insert(method, &Template::parse(template).unwrap(), *route);
        }
        let (method, path) = request.split_once(' ').unwrap();
        match tree.find(method, path) {
            Found::Route(route) => route.to_string(),
            Found::OtherMethods(methods) => methods.join(","),
            Found::Nothing => String::new(),
        }
    }

    #[test]
    fn the_most_specific_route_wins_in_any_order() {
        let mut routes = [
            "GET /",
            "GET /a/b",
            "GET /a/*",
            "GET /a/**",
            "GET /a/**/z/*",
            "GET /a/**/*/y",
            "POST /a/*",
            "POST /a/*:go",
            "PUT /a/**:go",
            "* /any",
            "GET /any",
            "GET /a/b/c",
            "GET /a/*/d",
            "GET /caf%C3%A9",
        ];
        for _ in 0..2 {
            routes.reverse();
            for (request, expected) in [
                ("GET /", "GET /"),
                ("GET /a/b", "GET /a/b"),
                ("GET /a/%62", "GET /a/b"),
                ("GET /a/b%2Fc", "GET /a/*"),
                ("GET /a/b/d", "GET /a/*/d"),
                ("GET /a", "GET /a/**"),
                ("GET /a/1/2/3", "GET /a/**"),
                ("GET /a/z/1", "GET /a/**/z/*"),
                ("GET /a/1/2/z/y", "GET /a/**/z/*"),
                ("GET /a/1/2/x/y", "GET /a/**/*/y"),
                ("POST /a/b", "POST /a/*"),
                ("POST /a/b:c:go", "POST /a/*:go"),
                ("POST /a/b:stop", "POST /a/*"),
                ("POST /a/b%3Ago", "POST /a/*"),
                ("POST /a/:go", "POST /a/*"),
                ("GET /a/b:go", "POST,PUT"),
                ("PUT /a:go", "PUT /a/**:go"),
                ("PUT /a/b", "GET,POST"),
                ("GET /any", "GET /any"),
                ("HEAD /any", "* /any"),
                ("GET /caf%c3%a9", "GET /caf%C3%A9"),
                ("GET /a/", ""),
                ("GET /a/1//2", ""),
                ("GET //a", ""),
                ("OPTIONS *", ""),
            ] {
                assert_eq!(find(&routes, request), expected, "{request}");
            }
        }
    }
}
