//! Each refusal has the file, the line and the fix.

use procframe_codegen::Builder;

use crate::{assert_has, generate, schema};

#[track_caller]
fn refused(name: &str, text: &str, parts: &[&str]) {
    assert_has(&generate(Builder::new(), &[(name, text)]).unwrap_err(), parts);
}

/// The service's lines start at 5.
fn service(lines: &[&str]) -> String {
    schema(&format!(
        "message M {{ M m = 1; string s = 2; repeated M list = 3; }} message N {{ N m = 1; }} service S {{\n{}\n}}",
        lines.join("\n")
    ))
}

fn at(name: &str, segments: &str) -> String {
    format!("rpc {name}(M) returns (M) {{ option (proc).cli_path = {{ segments: [{segments}] }}; }}")
}

#[test]
fn two_methods_on_one_command() {
    let text = service(&[&at("A", r#""x""#), &at("B", r#""x""#)]);
    assert_eq!(
        generate(Builder::new(), &[("t.proto", &text)]).unwrap_err(),
        "t.proto:6:1: t.v1.S.B and t.v1.S.A (t.proto:5:1) are both the command `x`: \
         give one another `cli_path`, or `cli: { enabled: false }`"
    );
    refused(
        "t.proto",
        &service(&["rpc A(M) returns (M);", &at("B", r#""s", "a""#)]),
        &["both the command `s a`"],
    );

    let first = service(&[&at("A", r#""x""#)]);
    let error = generate(Builder::new(), &[("a.proto", &first), ("b.proto", &first.replace("t.v1", "u.v1"))]);
    assert_has(&error.unwrap_err(), &["b.proto:5:1: u.v1.S.A and t.v1.S.A (a.proto:5:1)"]);
}

#[test]
fn a_command_that_is_also_a_group() {
    let (command, inner) = (at("A", r#""x""#), at("B", r#""x", "y", "z""#));
    let parts = [
        "`x` is the group of t.v1.S.B and also the command of t.v1.S.A",
        "t.proto:5:1",
        "t.proto:6:1",
        "`cli_path`",
    ];
    refused("t.proto", &service(&[&command, &inner]), &parts);
    refused("t.proto", &service(&[&inner, &command]), &parts);
}

#[test]
fn segments_that_are_not_words() {
    for (segment, fix) in
        [(r#""""#, "is empty: remove it"), (r#""a b""#, "a segment of its own"), (r#""-a""#, "dash")]
    {
        refused("t.proto", &service(&[&at("A", segment)]), &["t.proto:5:1: ", segment, fix]);
        let group = format!("option (cli_group).path.segments = {segment};");
        refused("t.proto", &service(&[&group]), &["t.proto:4:", "of t.v1.S ", fix]);
    }
    let nothing =
        service(&["option (cli_group) = {};", "rpc A(M) returns (M) { option (proc).cli_path = {}; }"]);
    refused("t.proto", &nothing, &["t.proto:6:1: t.v1.S.A has a command of no words: give"]);
}

#[test]
fn bind_into_that_cannot_work() {
    let bound = |field: &str, second: &str| {
        service(&[&format!("option (cli_group).bind_into = {field:?};"), "rpc A(M) returns (M);", second])
    };
    refused("t.proto", &bound("nope", ""), &["t.proto:6:1: ", "t.v1.M", "no such field: add it"]);
    refused("t.proto", &bound("s", ""), &["t.proto:6:1: ", "not a single message: put"]);
    refused("t.proto", &bound("list", ""), &["t.proto:6:1: ", "not a single message: put"]);
    refused("t.proto", &bound("m", "rpc B(N) returns (M);"), &["t.proto:7:1: ", "give them one type"]);
    let no_command = bound("m", "rpc B(N) returns (M) { option (proc).cli.enabled = false; }");
    generate(Builder::new(), &[("t.proto", &no_command)]).unwrap();
}

/// The fields' lines start at 5.
fn config(fields: &str) -> String {
    schema(&format!(
        "enum LogLevel {{ LOG_LEVEL_UNSPECIFIED = 0; LOG_LEVEL_WARN = 2; }} message Config {{\n{fields}\n}}"
    ))
}

#[test]
fn defaults_must_be_of_the_type() {
    for (ty, good, bad, fix) in [
        (
            "int32",
            &["-4", "+4"][..],
            &["four", "", "2147483648", "1.5"][..],
            "a whole number from -2147483648 to 2147483647",
        ),
        ("uint64", &["18446744073709551615"], &["-1", "-0"], "a whole number from 0"),
        ("bool", &["T", "0", "False"], &["yes"], "true or false"),
        ("float", &["1e3", "NaN", "-Infinity", "3.4028235e38"], &["1e99", "x"], "a number"),
        ("bytes", &["", "aGk=", "aGk", "_-8"], &["a", "a b=", "AP9=", "abc=="], "base64"),
        (
            "LogLevel",
            &["warn", "WARN", "LOG_LEVEL_WARN", "log-level-warn", "2", "7"],
            &["loud", "2147483648"],
            "one of warn",
        ),
        ("repeated int32", &["", "1, 2"], &["1,", "1 2"], "a list separated by commas"),
    ] {
        let with = |text| config(&format!("{ty} f = 1 [(config).default_string = {text:?}];"));
        for text in good {
            generate(Builder::new(), &[("config.proto", &with(text))]).unwrap();
        }
        for text in bad {
            let start = format!(
                "config.proto:5:1: t.v1.Config.f cannot have the `default_string` {text:?}: write {fix}"
            );
            refused("config.proto", &with(text), &[&start]);
        }
    }
}

#[test]
fn a_secret_default_is_not_shown() {
    let text = config(r#"int32 pin = 1 [(config) = { default_string: "hunter2" secret: true }];"#);
    let error = generate(Builder::new(), &[("config.proto", &text)]).unwrap_err();
    assert!(error.contains("[REDACTED]") && !error.contains("hunter2"), "{error}");
}

#[test]
fn a_message_inside_a_setting_may_mark_its_secrets() {
    let with = |option| {
        config(&format!(
            "Db db = 1 [(config) = {{}}]; }} message Db {{ string password = 1 [(config).{option}];"
        ))
    };
    let files = crate::generate(Builder::new(), &[("config.proto", &with("secret = true"))]).unwrap();
    crate::assert_has(&files["t.v1.rs"], &["::procframe::Config for Config", "[REDACTED]"]);
    refused("config.proto", &with("env = \"A\""), &["a file has one config message"]);
}

#[test]
fn config_options_that_cannot_work_are_all_reported() {
    let text = config(
        r#"repeated Config a = 1 [(config).env = "A"];
map<string, string> b = 2 [(config).bootstrap = true];
Config c = 3 [(config).default_string = "{}"];
string d = 4 [(config).env = "SAME"];
string e = 5 [(config).env = "SAME"];
string f = 6 [(config).env = "A=B"];
} message Second { string g = 1 [(config) = {}];"#,
    );
    refused(
        "app/config.proto",
        &text,
        &[
            "app/config.proto:5:1: t.v1.Config.a is a list of messages, which only the config file can set: remove `env`",
            ":6:1: t.v1.Config.b is a map, which only the config file can set: remove `bootstrap`",
            ":7:1: t.v1.Config.c is a message, which only the config file can set: remove `default_string`",
            ":9:1: t.v1.Config.e and t.v1.Config.d (app/config.proto:8:1) both have `env: \"SAME\"`: give",
            ":10:1: t.v1.Config.f has `env: \"A=B\"`",
            ":11:3: t.v1.Second has `config` options, and so has t.v1.Config",
        ],
    );
}

#[test]
fn a_oneof_takes_one_default_and_one_requirement() {
    for (option, value) in [("default_string", "\"x\""), ("required", "true")] {
        let text = config(&format!(
            "oneof o {{\nstring a = 1 [(config).{option} = {value}];\nstring b = 2 [(config).{option} = {value}]; }}"
        ));
        let both = format!(":7:1: t.v1.Config.b and t.v1.Config.a (config.proto:6:1) both have `{option}`");
        refused("config.proto", &text, &[&both]);
    }
}

#[test]
fn names_that_meet_in_rust() {
    let proto2 = |body: &str| format!("syntax = \"proto2\";\n{body}");
    for (body, name) in [
        ("message URL {}\nmessage Url {}", "Url"),
        ("message M { optional bool a_b = 1;\noptional bool A_B = 2; }", "a_b"),
        (
            "enum E { A = 0; } message M { optional E point = 1;\noptional bool set_point = 2; }",
            "set_point()",
        ),
        ("enum E { A = 0; } message M { repeated E mode = 1;\noptional bool push_mode = 2; }", "push_mode()"),
        ("enum E { E_ONE = 0;\nONE = 1; }", "One"),
    ] {
        refused(
            "t.proto",
            &proto2(body),
            &["t.proto:3:1: ", "(t.proto:2:", &format!("both be `{name}` in Rust: rename")],
        );
    }
    refused("t.proto", &proto2("message M { optional bool _ = 1; }"), &["t.proto:2:13: M._ has no letter"]);
}

#[test]
fn schemas_that_do_not_compile() {
    let proto3 = |body: &str| format!("syntax = \"proto3\";\n{body}");
    refused(
        "t.proto",
        "// Soon.\nedition = \"2023\";",
        &["t.proto:2:1: only protoc reads editions: turn on the feature `protoc`"],
    );
    refused(
        "t.proto",
        &proto3("import \"a/b.proto\";"),
        &["t.proto:2:1: import 'a/b.proto' not found: add the folder"],
    );
    refused(
        "t.proto",
        &proto3("message M { Nope n = 1; }"),
        &["t.proto:2:13: ", "Nope", "import the file that defines it"],
    );
    refused("t.proto", &proto3("message M {"), &["t.proto:2: expected"]);
    refused(
        "t.proto",
        &proto3("service S { option (procframe.options.v1.cli_group) = {}; }"),
        &["t.proto:2:", "add `import \"procframe/options/v1/options.proto\";`"],
    );
}

#[test]
fn files_that_are_not_there() {
    let folder = crate::folder_with(&[("t.proto", "")]);
    let builder = Builder::new().out_dir(folder.path());
    let error = |file: &std::path::Path| builder.compile([file], ["tests"]).unwrap_err().to_string();
    assert_has(&error("nope.proto".as_ref()), &["nope.proto: no such file"]);
    assert_has(
        &error(&folder.path().join("t.proto")),
        &["not in any include path: add the folder", "[tests]"],
    );
}

#[test]
fn options_that_name_nothing_or_are_not_rust() {
    let text = service(&[]);
    for (builder, part) in [
        (Builder::new().expose("t.v2"), "option expose=t.v2: no service"),
        (Builder::new().partial("S"), "write `all`, a package, or one of [t.v1.S]"),
        (Builder::new().config_proto("settings.proto"), "option config_proto=settings.proto: no file"),
        (
            Builder::new().config_proto("t.proto"),
            "option config_proto=t.proto: the file has no config message",
        ),
        (Builder::new().extern_path(".t", "not a path"), "\"not a path\" is not a Rust path"),
        (Builder::new().extern_path(".t", "x").extern_path("t", "y"), "duplicate"),
        (Builder::new().type_attribute(".", "derive(Eq)"), "write one such as `#[derive(Eq)]`"),
    ] {
        assert_has(&generate(builder, &[("t.proto", &text)]).unwrap_err(), &[part]);
    }
}

#[test]
fn paths_that_match_nothing() {
    let text = schema("message M { bytes data = 1; oneof pick { M next = 2; } } enum E { E_A = 0; }");
    let run = |builder| generate(builder, &[("t.proto", &text)]);
    for (builder, part) in [
        (Builder::new().bytes(".t.v1.M.date"), "option bytes=.t.v1.M.date: no field matches it: write `.`"),
        (Builder::new().bytes("t.v1.M"), "option bytes=t.v1.M: no field matches it: write `.t.v1.M`"),
        (Builder::new().btree_map(".t.v"), "option btree_map=.t.v: no field"),
        (Builder::new().boxed("ext"), "option boxed=ext: no field"),
        (Builder::new().type_attribute("M.data", "#[a]"), "no message, enum or oneof matches it"),
        (Builder::new().field_attribute(".t.v1.E_A", "#[a]"), "option field_attribute=.t.v1.E_A: no field"),
        (Builder::new().extern_path("t.v2", "x"), "option extern_path=.t.v2: no file"),
    ] {
        assert_has(&run(builder).unwrap_err(), &[part]);
    }
    // Every spelling that prost honours is let through.
    for path in [".t", ".t.v1.M", "M.data", "pick", ".t.v1.M.pick.next", ".t.v1.E.E_A"] {
        assert_has(
            &run(Builder::new().field_attribute(path, "#[marked]")).unwrap()["t.v1.rs"],
            &["#[marked]"],
        );
    }
    for path in [".t.v1", "v1.M", "M.pick", ".t.v1.E"] {
        assert_has(
            &run(Builder::new().type_attribute(path, "#[marked]")).unwrap()["t.v1.rs"],
            &["#[marked]"],
        );
    }
}
