//! Commands and exposure, as the description has them.

use procframe_codegen::Builder;

use crate::{assert_has, code, generate, schema};

/// What follows `Spec::__new(..)` for each method.
fn settings(builder: Builder, body: &str) -> Vec<String> {
    let code = code(builder, &format!("message M {{ M m = 1; }}\n{body}"));
    let specs = code.split("Spec::__new(\"/").skip(1);
    let specs = specs.map(|spec| spec.split_once("\",S))").unwrap().1.split("];").next().unwrap());
    specs.map(|spec| spec.trim_end_matches(',').to_owned()).collect()
}

fn commands(body: &str) -> Vec<String> {
    let words =
        |spec: &String| Some(spec.split_once("&[")?.1.split_once(']')?.0.replace('"', "").replace(',', " "));
    settings(Builder::new(), body).iter().map(|spec| words(spec).unwrap_or("-".into())).collect()
}

#[test]
fn a_command_is_the_group_and_then_the_method() {
    let methods = r#"
        rpc GetHTTPUrl(M) returns (M);
        rpc B(M) returns (M) { option (proc).cli_path = { segments: ["x", "y"] }; }
        rpc C(M) returns (M) { option (proc).cli.enabled = false; }"#;
    let with = |option: &str| commands(&format!("service PullRequestService {{ {option} {methods} }}"));
    assert_eq!(with(""), ["pull-request get-http-url", "x y", "-"]);
    assert_eq!(with("option (cli_group) = {};"), ["get-http-url", "x y", "-"]);
    assert_eq!(
        with(r#"option (cli_group).path = { segments: ["repo", "pr"] };"#),
        ["repo pr get-http-url", "repo pr x y", "-"]
    );
}

#[test]
fn an_empty_cli_path_is_the_group_itself() {
    let method = "rpc A(M) returns (M) { option (proc).cli_path = {}; }";
    assert_eq!(
        commands(&format!("service S {{ option (cli_group).path.segments = \"g\"; {method} }}")),
        ["g"]
    );
    assert_eq!(commands(&format!("service SyncService {{ {method} }}")), ["sync"]);
}

#[test]
fn derived_names_that_would_meet_are_kept_apart() {
    let get = "{ rpc Get(M) returns (M); }";
    assert_eq!(
        commands(&format!("service Book {get} service BookService {get} service Service {get}")),
        ["book get", "book-service get", "service get"]
    );
    assert_eq!(commands(&format!("service URL {get} service Url {get}")), ["URL get", "Url get"]);
    assert_eq!(
        commands("service S { rpc GetURL(M) returns (M); rpc GetUrl(M) returns (M); }"),
        ["s get-url", "s GetUrl"]
    );
}

#[test]
fn two_versions_of_a_plain_package_generate_together() {
    let v1 = schema("message M {} service S { rpc A(M) returns (M); }");
    generate(Builder::new(), &[("v1.proto", &v1), ("v2.proto", &v1.replace("t.v1", "t.v2"))]).unwrap();
}

#[test]
fn a_summary_is_the_option_or_else_the_first_paragraph() {
    let body = r#"message M { M m = 1; }
        // Not this.
        service S {
          option (cli_group) = { summary: "Group" hidden: true bind_into: "m" };
          // buf:lint:ignore RPC_REQUEST_STANDARD_NAME
          // One
          // "two".
          //
          // Three.
          rpc A(M) returns (M);
          rpc B(M) returns (M); // After.
          // Not this.
          rpc C(M) returns (M) { option (proc) = { summary: "Given" hidden: true }; }
        }"#;
    assert_has(
        &code(Builder::new(), body),
        &[
            r#"Command::new(&[],"Group").hidden().bind_into("m")"#,
            r#"Command::new(&["a"],"One\"two\"."))"#,
            r#"Command::new(&["b"],"After."))"#,
            r#"Command::new(&["c"],"Given").hidden())"#,
        ],
    );
}

#[test]
fn expose_sets_the_default_and_a_method_has_the_last_word() {
    let body = "service S {
          rpc Plain(M) returns (M);
          rpc Http(M) returns (M) { option (proc).connect.enabled = true; }
          rpc NoWs(M) returns (M) { option (proc) = { ws: { enabled: false } connect: {} }; }
        }
        service Other { rpc Plain(M) returns (M); }";
    let network = |builder| {
        Vec::from_iter(
            settings(builder, body).iter().map(|spec| spec.split(".__command").next().unwrap().to_owned()),
        )
    };
    let (both, http) = (".__connect().__ws()", ".__connect()");
    assert_eq!(network(Builder::new()), ["", http, "", ""]);
    assert_eq!(network(Builder::new().expose("t.v1.S")), [both, both, http, ""]);
    assert_eq!(network(Builder::new().expose("t.v1")), [both, both, http, both]);
    assert_eq!(network(Builder::new().expose("all")), [both, both, http, both]);
}
