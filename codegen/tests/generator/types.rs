//! Boxes, derives and unknown fields, and the types that cannot be generated.

use procframe_codegen::Builder;

use crate::{assert_has, code, generate, schema};

#[track_caller]
fn refused(builder: Builder, body: &str, part: &str) {
    assert_has(&generate(builder, &[("t.proto", &schema(body))]).unwrap_err(), &[part]);
}

#[test]
fn a_derive_that_cannot_hold_is_refused() {
    for (name, field, cause) in [
        ("Eq", "double f = 1;", "holds a floating-point number"),
        ("Hash", "map<string, M> f = 1;", "is a `HashMap`"),
        ("Copy", "string f = 1;", "is a string or bytes"),
        ("Copy", "M f = 1;", "is boxed"),
        ("Ord", "google.protobuf.Any f = 1;", "holds a google.protobuf.Any"),
    ] {
        refused(
            Builder::new().type_attribute(".", format!("#[derive({name})]")),
            &format!("import \"google/protobuf/any.proto\"; message M {{\n{field} }}"),
            &format!("t.proto:5:1: t.v1.M cannot derive `{name}`, because its field `f` {cause}"),
        );
    }
    let derive = |name| Builder::new().type_attribute(".", format!("#[derive({name})]"));
    refused(derive("Default"), "message M { oneof o { bool b = 1; } }", "t.v1.M.o cannot derive `Default`");
    refused(derive("Copy").keep_unknown_fields("M"), "message M {}", "because it keeps unknown fields: give");
}

#[test]
fn a_derived_debug_does_not_show_secrets() {
    let builder = Builder::new().type_attribute(".", "#[derive(Debug)] #[prost(skip_debug)]");
    let code = code(builder, "message M { string s = 1 [debug_redact = true]; }");
    assert!(code.contains("[REDACTED]") && !code.contains("derive(Debug)"), "{code}");
}

#[test]
fn a_type_that_prost_types_lacks_is_refused() {
    refused(
        Builder::new(),
        "import \"google/protobuf/descriptor.proto\"; message M {\ngoogle.protobuf.FeatureSet f = 1; }",
        "t.proto:5:1: t.v1.M.f uses google.protobuf.FeatureSet, which prost-types does not have: use another \
         type, or supply this one with `extern_path=.google.protobuf.FeatureSet=RUST_PATH`",
    );
}

#[test]
fn one_well_known_type_can_be_replaced() {
    let builder = Builder::new().extern_path(".google.protobuf.Empty", "crate::Nothing");
    let body = "import \"google/protobuf/empty.proto\"; message M { google.protobuf.Empty e = 1; }";
    assert_has(&code(builder, body), &["Option<crate::Nothing>"]);
}

#[test]
fn names_that_cannot_be_modules() {
    refused(Builder::new(), "message _1 { message A {} }", "t.proto:4:1: t.v1._1 and a module would both be");
    let error = generate(Builder::new(), &[("t.proto", "syntax = \"proto3\";\npackage a._;")]).unwrap_err();
    assert_has(&error, &["t.proto:2: a part of the package a._ has no letter"]);
}

#[test]
fn unknown_fields_are_kept_only_where_the_path_says() {
    let body = "message A { message B {} } message C {} enum E { E_A = 0; }";
    let count =
        |path| code(Builder::new().keep_unknown_fields(path), body).matches("pubunknown_fields").count();
    assert_eq!([".", ".t.v1.A", "A", "A.B"].map(count), [3, 2, 1, 1]);
    refused(
        Builder::new().keep_unknown_fields("E"),
        body,
        "option keep_unknown_fields=E: no generated message",
    );
}

#[test]
fn serde_skips_unknown_fields_unless_they_have_an_attribute() {
    let builder = Builder::new().keep_unknown_fields(".").type_attribute(".", "#[derive(serde::Serialize)]");
    assert_has(&code(builder.clone(), "message M {}"), &["#[serde(skip)]pubunknown_fields"]);
    let code = code(builder.field_attribute("M.unknown_fields", "#[mine]"), "message M {}");
    assert!(code.contains("#[mine]pubunknown_fields") && !code.contains("serde(skip)"), "{code}");
}

/// There are 2^64 paths from the first message to the last.
#[test]
fn derives_are_chosen_without_following_every_path() {
    let chain = (0..64).map(|n| format!("message M{n} {{ M{0} a = 1; M{0} b = 2; }}", n + 1));
    let code = code(Builder::new(), &format!("{} message M64 {{}}", String::from_iter(chain)));
    assert_eq!(code.matches("derive(Clone,Copy,PartialEq,Eq,Hash,").count(), 65);
}
