//! Path templates: one that parses is well formed, and a URL that is built from it finds it.
#![no_main]

#[path = "../../schema/src/template.rs"]
#[allow(dead_code)]
mod template;
#[path = "../../runtime/src/transport/rest/tree.rs"]
#[allow(dead_code)]
mod tree;
mod schema {
    pub(crate) use crate::template as http_rule;
}

use template::{Segment, Template};
use tree::{Found, Tree};

libfuzzer_sys::fuzz_target!(|input: &str| {
    // Each line is a template. Every one of them is also tried as a path.
    let mut all = Tree::new();
    for template in input.lines().filter_map(|line| Template::parse(line).ok()) {
        let ranges = Vec::from_iter(template.variables.iter().map(|variable| &variable.segments));
        assert!(ranges.iter().all(|range| !range.is_empty() && range.end <= template.segments.len()));
        assert!(ranges.windows(2).all(|pair| pair[0].end <= pair[1].start));

        let segments = template.segments.iter().map(|segment| match segment {
            Segment::Literal(text) => format!("/{text}"),
            Segment::One => "/a%2F".to_owned(),
            Segment::Many => "/b".repeat(input.len() % 3 + 1),
        });
        let path: String = segments.chain(template.verb.iter().map(|verb| format!(":{verb}"))).collect();
        let path = if path.is_empty() { "/" } else { &path };
        let mut alone = Tree::new();
        alone.insert("GET", &template, ());
        all.insert("GET", &template, ());
        assert!(matches!(alone.find("GET", path), Found::Route(())), "{path}");
        assert!(
            matches!(alone.find("PUT", path), Found::OtherMethods(methods) if methods == ["GET"]),
            "{path}"
        );
        assert!(matches!(all.find("GET", path), Found::Route(())), "{path}");
    }
    for path in input.lines() {
        let is_routed = matches!(all.find("GET", path), Found::Route(()));
        assert_eq!(is_routed, matches!(all.find("PUT", path), Found::OtherMethods(_)), "{path}");
    }
});
