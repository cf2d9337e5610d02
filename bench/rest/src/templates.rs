//! Made-up bindings, in the shape of Google's.

/// The HTTP method and the template of each of `count` bindings: five for each kind of resource.
pub fn templates(count: usize) -> Vec<(&'static str, String)> {
    let of_resource = |n: usize| {
        let one = format!("/v1/{{name=projects/*/locations/*/things{n:03}/*}}");
        let list = format!("/v1/{{name=projects/*/locations/*}}/things{n:03}");
        [
            ("get", one.clone()),
            ("get", list.clone()),
            ("post", list),
            ("post", format!("{one}:move")),
            ("delete", one),
        ]
    };
    (0..count / 5).flat_map(of_resource).collect()
}
