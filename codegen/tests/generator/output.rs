//! What is written, and when.

use std::fs::{self, File};
use std::path::Path;
use std::time::SystemTime;

use procframe_codegen::Builder;
use prost_reflect::DescriptorPool;

use crate::{Files, assert_has, code, folder_with, generate, read_all, schema};

const GREETER: &str = include_str!("../snapshot/greeter.proto");

fn greeter() -> Files {
    generate(Builder::new().expose("all").config_proto("greeter.proto"), &[("greeter.proto", GREETER)])
        .unwrap()
}

/// `tests/awkward` builds the snapshot against the runtime, so it holds both sides to their word.
#[test]
fn the_snapshot_is_current() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/snapshot/generated");
    if std::env::var_os("UPDATE_SNAPSHOT").is_some() {
        fs::create_dir_all(&folder).unwrap();
        greeter().iter().for_each(|(name, text)| fs::write(folder.join(name), text).unwrap());
    }
    assert!(greeter() == read_all(&folder), "run this test with UPDATE_SNAPSHOT=1, and review the change");
}

#[test]
fn a_service_of_four_methods_is_under_150_lines() {
    let lines = greeter()["greeter.v1.rs"].lines().skip_while(|line| *line != "/// Greets people.").count();
    assert!((50..150).contains(&lines), "{lines}");
}

#[test]
fn the_built_in_options_file_is_the_published_one() {
    assert_eq!(
        include_str!("../../proto/options.proto"),
        include_str!("../../../proto/procframe/options/v1/options.proto")
    );
}

#[test]
fn the_order_of_the_files_changes_nothing() {
    let [a, b] = ["A", "B"].map(|name| schema(&format!("message {name} {{}} service {name}s {{}}")));
    let forward = generate(Builder::new(), &[("a.proto", &a), ("b.proto", &b), ("g.proto", GREETER)]);
    assert_eq!(forward, generate(Builder::new(), &[("g.proto", GREETER), ("b.proto", &b), ("a.proto", &a)]));
    assert_eq!(
        Vec::from_iter(forward.unwrap().into_keys()),
        ["_schema.rs", "greeter.v1.rs", "mod.rs", "t.v1.rs"]
    );
}

#[test]
fn only_what_changed_is_written_again() {
    let folder = folder_with(&[("g.proto", GREETER), ("t.proto", &schema("message A {}"))]);
    let out = folder.path().join("out");
    let compile = || Builder::new().out_dir(&out).compile(["g.proto", "t.proto"], [folder.path()]).unwrap();
    compile();
    for name in read_all(&out).keys() {
        File::options()
            .write(true)
            .open(out.join(name))
            .unwrap()
            .set_modified(SystemTime::UNIX_EPOCH)
            .unwrap();
    }
    fs::write(folder.path().join("t.proto"), schema("message B {}")).unwrap();
    compile();
    let written =
        |name: &String| fs::metadata(out.join(name)).unwrap().modified().unwrap() != SystemTime::UNIX_EPOCH;
    assert_eq!(Vec::from_iter(read_all(&out).into_keys().filter(written)), ["_schema.rs", "t.v1.rs"]);
}

#[test]
fn imports_give_messages_but_no_services_and_option_files_give_nothing() {
    let file = |package: &str, body: &str| format!("syntax = \"proto3\"; package {package}; {body}");
    let folder = folder_with(&[
        ("main.proto", &file("main", r#"import "plain.proto"; import "rules.proto"; message M {}"#)),
        ("plain.proto", &file("plain", "message P {} service S {}")),
        (
            "rules.proto",
            &file(
                "rules",
                r#"import "google/protobuf/descriptor.proto"; message R {}
            extend google.protobuf.FieldOptions { R r = 50000; }"#,
            ),
        ),
        // protox cannot read a recent one, so a user's copy must not be looked at.
        ("google/protobuf/descriptor.proto", "not a schema"),
    ]);
    let out = folder.path().join("out");
    Builder::new().out_dir(&out).compile(["main.proto"], [folder.path()]).unwrap();
    let files = read_all(&out);
    assert_eq!(Vec::from_iter(files.keys()), ["_schema.rs", "main.rs", "mod.rs", "plain.rs"]);
    assert!(files["plain.rs"].contains("pub struct P") && !files["plain.rs"].contains("trait"));
}

#[test]
fn the_embedded_descriptors_keep_options_and_only_the_comments_that_help_shows() {
    let text = greeter().remove("_schema.rs").unwrap();
    let literal = &text[text.find("b\"").unwrap()..=text.rfind('"').unwrap()];
    let pool = DescriptorPool::decode(&*syn::parse_str::<syn::LitByteStr>(literal).unwrap().value()).unwrap();

    let token = pool.get_message_by_name("greeter.v1.Settings").unwrap().get_field(1).unwrap();
    assert!(
        token.options().has_extension(&pool.get_extension_by_name("procframe.options.v1.config").unwrap())
    );
    let locations = |file: &prost_types::FileDescriptorProto| {
        (file.name().to_owned(), file.source_code_info.as_ref().map_or(0, |info| info.location.len()))
    };
    assert_eq!(
        Vec::from_iter(pool.file_descriptor_protos().map(locations)),
        [
            ("google/protobuf/descriptor.proto".into(), 0),
            ("procframe/options/v1/options.proto".into(), 0),
            ("greeter.proto".into(), 5)
        ]
    );
}

#[test]
fn clients_or_servers_can_be_left_out() {
    let has = |builder| {
        let code = code(builder, "message M {} service S { rpc A(M) returns (M); }");
        ["traitS:", "structSServer", "structSClient", "staticS_:"].map(|item| code.contains(item))
    };
    assert_eq!(has(Builder::new().client(false)), [true, true, false, true]);
    assert_eq!(has(Builder::new().server(false)), [false, false, true, true]);
}

#[test]
fn config_proto_is_a_base_name_or_a_path() {
    let text = schema("message C { string a = 1 [(config) = {}]; }");
    let is_config =
        |builder, name| generate(builder, &[(name, &text)]).unwrap()["t.v1.rs"].contains("Config for C");
    assert!(is_config(Builder::new(), "app/v1/config.proto"));
    assert!(!is_config(Builder::new(), "app/v1/my_config.proto"));
    assert!(is_config(Builder::new().config_proto("settings.proto"), "app/settings.proto"));
    assert!(is_config(Builder::new().config_proto("app/settings.proto"), "app/settings.proto"));
    assert!(generate(Builder::new().config_proto("v1/s.proto"), &[("app/v1/s.proto", &text)]).is_err());
}

#[test]
fn comments_become_text() {
    let comment = [
        "A <b>, [this][pkg.That], `Vec<[u8]>`, a lone ` and \\.",
        "See https://example.com/a_b. or [the docs](https://example.com).",
        "",
        "    panic!();",
        "",
        "-      ```",
        "```rust",
        "let a = [1];",
        "```",
        "~~~",
        "never closed ```",
    ];
    let text = schema(&format!("// {}\nmessage M {{}}", comment.join("\n// ")));
    let expected = [
        r"A \<b\>, \[this\]\[pkg.That\], `Vec<[u8]>`, a lone \` and \\.",
        "See <https://example.com/a_b>. or [the docs](https://example.com).",
        "",
        "```text",
        "panic!();",
        "```",
        "",
        r"- \`\`\`",
        "```text",
        "let a = [1];",
        "```",
        "````text",
        "never closed ```",
        "````",
    ];
    let expected = expected.map(|line| format!("/// {line}").trim_end().to_owned()).join("\n");
    assert_has(&generate(Builder::new(), &[("t.proto", &text)]).unwrap()["t.v1.rs"], &[&expected]);
}
