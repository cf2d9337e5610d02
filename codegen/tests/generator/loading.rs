//! Reading schemas: encodings, imports, and what protoc accepts. `tests/interop/buf` gives the same
//! files to protoc, and tests the feature `protoc`.

use std::fs;

use procframe_codegen::Builder;
use prost_reflect::{DescriptorPool, DynamicMessage, FieldDescriptor};
use tempfile::TempDir;

use crate::{Files, assert_has, folder_with, generate, read_all};

fn from_bytes(bytes: &[u8]) -> Result<Files, String> {
    let (folder, out) = (TempDir::new().unwrap(), TempDir::new().unwrap());
    fs::write(folder.path().join("t.proto"), bytes).unwrap();
    let result = Builder::new().out_dir(out.path()).compile(["t.proto"], [folder.path()]);
    result.map(|()| read_all(out.path())).map_err(|error| error.to_string())
}

fn case(name: &str) -> Files {
    from_bytes(&fs::read(format!("tests/schemas/{name}.proto")).unwrap()).unwrap()
}

/// The pool that the runtime builds.
fn embedded(files: &Files) -> DescriptorPool {
    let text = &files["_schema.rs"];
    let literal = &text[text.find("b\"").unwrap()..=text.rfind('"').unwrap()];
    DescriptorPool::decode(&*syn::parse_str::<syn::LitByteStr>(literal).unwrap().value()).unwrap()
}

fn fields(files: &Files) -> Vec<FieldDescriptor> {
    embedded(files).get_message_by_name("t.M").unwrap().fields().collect()
}

fn json_names(files: &Files) -> Vec<String> {
    fields(files).iter().map(|field| field.json_name().to_owned()).collect()
}

#[test]
fn every_way_to_save_a_file_gives_the_same_code() {
    let text = "syntax = \"proto3\";\npackage t;\n/**\n * Größe in “€”.\n */\nmessage M {\n  int32 size = 1; // Ä\n}\n";
    let expected = from_bytes(text.as_bytes()).unwrap();
    assert_has(&expected["t.rs"], &["Größe in “€”."]);
    let windows_1252 = text.chars().map(|c| match c {
        '“' => 0x93,
        '”' => 0x94,
        '€' => 0x80,
        c => u8::try_from(c).unwrap(),
    });
    let mut variants = vec![Vec::from_iter(windows_1252), format!("{text}\u{1a}").into_bytes()];
    for mark in ["", "\u{feff}"] {
        for end in ["\n", "\r\n", "\r", "\r\r\n"] {
            let text = format!("{mark}{}", text.replace('\n', end));
            variants.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            variants.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            variants.push(text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect());
            variants.push(text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect());
            variants.push(text.into_bytes());
        }
    }
    for variant in variants {
        assert_eq!(from_bytes(&variant).as_ref(), Ok(&expected), "{}", variant.escape_ascii());
    }
    assert_has(&case("byte-order-mark")["t.rs"], &["/// a\n/// b\n", "pub struct M"]);
    assert_has(&case("latin1-comment")["t.rs"], &["/// Größe in cm\n"]);
}

#[test]
fn an_encoding_is_not_guessed_where_it_changes_a_value() {
    let error = from_bytes(b"// \xe9\noption java_package = \"// caf\xe9\";").unwrap_err();
    assert_has(&error, &["t.proto:2:23: ", "is not UTF-8: save the file as UTF-8"]);
    assert_has(&from_bytes(b"\xff\xfes\0y").unwrap_err(), &["t.proto: the file starts as UTF-16"]);
}

#[test]
fn similar_field_names_keep_their_json_names() {
    let files = case("json-names-differ-in-case");
    assert_has(&files["t.rs"], &["pub username: ", "pub user_name: "]);
    assert_eq!(json_names(&files), ["username", "userName"]);
    assert!(fields(&files).iter().all(|field| !field.supports_presence()));
    assert_eq!(json_names(&case("json-names-meet-in-proto2")), ["line_1", "line1"]);

    for fields in ["bool a = 1; bool a = 2;", "bool a_1 = 1; bool a1 = 2;"] {
        let error = from_bytes(format!("syntax = \"proto3\";\nmessage M {{ {fields} }}").as_bytes());
        assert_has(&error.unwrap_err(), &["t.proto:2:"]);
    }
}

#[test]
fn options_have_the_values_that_protoc_gives_them() {
    let options = |name| Vec::from_iter(fields(&case(name)).iter().map(FieldDescriptor::options));
    let text = |name| Vec::from_iter(options(name).iter().map(DynamicMessage::to_text_format));
    assert_eq!(text("option-list-without-colon"), ["[t.r]{rs:[{},{}]}"]);
    assert_eq!(
        text("option-values"),
        [
            "[t.d]:[inf,-inf,NaN],[t.word]:inf",
            r#"[t.r]{s:"rs [ {",rs:[{s:"a"}],words:[inf],[t.more]:[{}],[t.n]:7}"#
        ]
    );
}

#[test]
fn the_tracker_needs_no_copied_import() {
    let out = TempDir::new().unwrap();
    let files = ["tracker/v1/tracker.proto", "tracker/v1/config.proto"];
    Builder::new().out_dir(out.path()).compile(files, ["../examples/tracker/proto"]).unwrap();
    let files = read_all(out.path());
    assert_eq!(Vec::from_iter(files.keys()), ["_schema.rs", "mod.rs", "tracker.v1.rs"]);
    let pool = embedded(&files);
    let method = pool.services().next().unwrap().methods().next().unwrap();
    assert_has(&method.options().to_text_format(), &["[google.api.http]{", "\"/v1/"]);
}

#[test]
fn a_users_copy_replaces_a_built_in_import() {
    let user = "syntax = \"proto3\"; package t; import \"google/rpc/status.proto\";
        import \"google/api/httpbody.proto\"; import \"google/api/resource.proto\";
        message M { google.rpc.Status status = 1; google.api.HttpBody body = 2; }";
    let files = generate(Builder::new(), &[("t.proto", user)]).unwrap();
    assert_has(&files["google.rpc.rs"], &["pub details: "]);
    assert_has(&files["google.api.rs"], &["pub content_type: "]);

    let own = "syntax = \"proto3\"; package google.rpc; message Status { bool mine = 1; }";
    let (folder, out) =
        (folder_with(&[("t.proto", user), ("google/rpc/status.proto", own)]), TempDir::new().unwrap());
    Builder::new().out_dir(out.path()).compile(["t.proto"], [folder.path()]).unwrap();
    assert_has(&read_all(out.path())["google.rpc.rs"], &["pub mine: "]);
}

#[test]
fn every_bad_import_is_reported_at_once() {
    let a =
        "import 'x.proto';\nimport public \"b.\" \"proto\";\n// import \"no.proto\";\nimport \"b.proto\";";
    let b = "import \"y.proto\";\nimport \"a.proto\";\nimport \"../z.proto\";\nimport \"buf/validate/validate.proto\";";
    let error = generate(Builder::new(), &[("a.proto", a), ("b.proto", b)]).unwrap_err();
    let lines = [
        "a.proto:1:1: import 'x.proto' not found: add the folder",
        "b.proto:1:1: import 'y.proto' not found",
        "b.proto:2:1: import 'a.proto' makes a cycle: a.proto -> b.proto -> a.proto",
        "b.proto:3:1: import '../z.proto' must be a path within an include folder",
        "b.proto:4:1: import 'buf/validate/validate.proto' not found: turn on the feature `validate`",
        "a.proto:4:1: import 'b.proto' was listed twice",
    ];
    assert_has(&error, &lines);
    assert_eq!(error.lines().count(), lines.len(), "{error}");
}

#[test]
fn a_file_that_another_include_hides_is_refused() {
    let folder = folder_with(&[("a/t.proto", ""), ("b/t.proto", "")]);
    let [a, b] = ["a", "b"].map(|name| folder.path().join(name));
    let error = Builder::new().out_dir(folder.path()).compile([b.join("t.proto")], [a, b]).unwrap_err();
    assert_has(&error.to_string(), &["t.proto: it is shadowed by "]);
}

#[test]
fn what_the_default_parser_cannot_read_names_the_feature() {
    let error = from_bytes(br#"option java_package = "\ud83d\ude00";"#).unwrap_err();
    assert_has(&error, &["t.proto:1:", "If protoc accepts this file, turn on the feature `protoc`"]);
}

#[test]
fn a_duration_or_a_wrapper_has_a_checked_default() {
    for (file, ty, good) in [("duration", "Duration", "250ms"), ("wrappers", "Int32Value", "7")] {
        let with = |default: &str| {
            let text = crate::schema(&format!(
                "import \"google/protobuf/{file}.proto\";
                message C {{ google.protobuf.{ty} f = 1 [(config) = {{ env: \"F\" default_string: {default:?} }}]; }}"
            ));
            generate(Builder::new(), &[("config.proto", &text)])
        };
        with(good).unwrap();
        assert_has(
            &with("soon").unwrap_err(),
            &["t.v1.C.f cannot have the `default_string` \"soon\": write"],
        );
    }
}
