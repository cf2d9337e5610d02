//! Mistakes in `google.api.http` bindings, which are warnings, because only REST needs them right.

use crate::assert_has;
use crate::warnings::plugin_warnings;

/// The rule is on line 9.
fn warnings(rule: &str) -> String {
    plugin_warnings(&format!(
        "import \"google/api/annotations.proto\";\n\
         message M {{ string display_name = 1; repeated string tags = 2; map<string, string> labels = 3; M inner = 4; }}\n\
         service S {{\n\
         rpc A(M) returns (M) {{\n\
         option deprecated = true;\n\
         option (google.api.http) = {{ {rule} }};\n\
         }} }}"
    ))
}

#[test]
fn each_mistake_has_its_place_and_its_fix() {
    for (rule, fix) in [
        (r#"get: "v1""#, r#"write "/v1""#),
        (r#"get: "/v1/{display_name""#, "add `}`"),
        (r#"get: "/v1/{nme}""#, "no field \"nme\": write one of display_name, tags, labels, inner"),
        (r#"get: "/v1/{inner.displayName}""#, "write display_name"),
        (r#"get: "/v1/{tags}""#, "tags is repeated, so a path cannot set it: remove the variable"),
        (r#"get: "/v1/{labels}""#, "labels is a map"),
        (r#"get: "/v1/{inner}""#, "name one of its fields"),
        (r#"get: "/v1/{display_name.x}""#, "write `{display_name}`"),
        (r#"post: "/v1" body: "x""#, "in `body`, t.v1.M has no field"),
        (r#"post: "/v1" body: "inner.inner""#, "write \"inner\""),
        (r#"get: "/v1" response_body: "x""#, "in `response_body`"),
        (r#"body: "*""#, "has no path"),
        (r#"custom { kind: "A B" path: "/v1" }"#, "not an HTTP method"),
        (r#"get: "/a" additional_bindings { get: "/b/" }"#, "GET \"/b/\""),
        (r#"get: "/a" additional_bindings { get: "/b" additional_bindings { get: "/c" } }"#, "move them up"),
    ] {
        assert_has(&warnings(rule), &["warning: config.proto:9:", "t.v1.S.A", fix]);
    }
    assert_eq!(
        warnings(r#"patch: "/v1/{inner.display_name=a/**}:b" body: "tags" response_body: "labels""#),
        ""
    );
}
