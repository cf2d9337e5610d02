//! The time of a route's lookup alone, among 20 bindings and among 2,000.

#[path = "../templates.rs"]
mod templates;
#[path = "../../../../runtime/src/transport/rest/tree.rs"]
#[allow(dead_code)]
mod tree;
mod schema {
    pub(crate) use procframe_schema::template as http_rule;
}

use std::hint::black_box;
use std::time::Instant;

use procframe_schema::template::{Segment, Template};
use tree::{Found, Tree};

const LOOKUPS: usize = 200_000;
const ROUNDS: usize = 21;

struct Routes {
    tree: Tree<usize>,
    /// The method and a path of each route, in order.
    requests: Vec<(String, String)>,
}

fn routes(count: usize) -> Routes {
    let mut routes = Routes { tree: Tree::new(), requests: Vec::new() };
    for (index, (verb, text)) in templates::templates(count).into_iter().enumerate() {
        let (method, template) = (verb.to_uppercase(), Template::parse(&text).expect("it is well formed"));
        let segments = template.segments.iter().map(|segment| match segment {
            Segment::Literal(text) => format!("/{text}"),
            _ => "/an-id".to_owned(),
        });
        let path = segments.chain(template.verb.iter().map(|verb| format!(":{verb}"))).collect();
        routes.tree.insert(&method, &template, index);
        routes.requests.push((method, path));
    }
    routes
}

/// Nanoseconds for each lookup, going round the first `used` routes with a stride.
fn time(routes: &Routes, used: usize) -> f64 {
    let (started, mut index) = (Instant::now(), 0);
    for _ in 0..LOOKUPS {
        index = (index + 787) % used;
        let (method, path) = black_box(&routes.requests[index]);
        assert!(matches!(routes.tree.find(method, path), Found::Route(found) if *found == index));
    }
    started.elapsed().as_secs_f64() * 1e9 / LOOKUPS as f64
}

fn main() {
    let (few, many) = (routes(20), routes(2000));
    let cases =
        [("20", &few, 20), ("2,000, of which 20 are called", &many, 20), ("2,000, all called", &many, 2000)];
    let rounds = Vec::from_iter((0..ROUNDS).map(|_| cases.map(|(_, routes, used)| time(routes, used))));
    let median = |case: usize| {
        let mut times = Vec::from_iter(rounds.iter().map(|round| round[case]));
        times.sort_by(f64::total_cmp);
        times[ROUNDS / 2]
    };
    println!("\n| the lookup alone, among bindings | ns | ÷ among 20 |\n|---|---|---|");
    for (case, (title, ..)) in cases.iter().enumerate() {
        println!("| {title} | {:.0} | {:.2} |", median(case), median(case) / median(0));
    }
}
