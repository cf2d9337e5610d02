//! Editions through the plugin. The default parser cannot read them, so each schema is parsed as proto2 and
//! then given an edition and features. `tests/interop/editions` starts from protoc.

use prost::Message;
use prost_reflect::{DynamicMessage, ReflectMessage};
use prost_types::compiler::CodeGeneratorResponse;

use crate::{assert_has, folder_with};

/// A field of `FeatureSet`, and its value.
type Feature = [u8; 2];

const EXPLICIT: Feature = [1 << 3, 1];
const IMPLICIT: Feature = [1 << 3, 2];
const LEGACY_REQUIRED: Feature = [1 << 3, 3];
const EXPANDED: Feature = [3 << 3, 2];
const LENGTH_PREFIXED: Feature = [5 << 3, 1];
const DELIMITED: Feature = [5 << 3, 2];

fn field(number: u32, content: &[u8]) -> Vec<u8> {
    let mut encoded = Vec::new();
    prost::encoding::bytes::encode(number, &content.to_vec(), &mut encoded);
    encoded
}

fn list<'a>(parent: &'a mut DynamicMessage, name: &str) -> Vec<&'a mut DynamicMessage> {
    let items = parent.get_field_by_name_mut(name).unwrap().as_list_mut().unwrap();
    items.iter_mut().map(|item| item.as_message_mut().unwrap()).collect()
}

/// The code of `body` without white space. Each feature is set on the field of that name, or for "" on the file.
fn code(edition: i32, body: &str, features: &[(&str, Feature)]) -> Result<String, String> {
    let folder = folder_with(&[("t.proto", &format!("syntax = \"proto2\"; package t;\n{body}"))]);
    let mut file = protox::compile(["t.proto"], [folder.path()]).unwrap().file.remove(0);
    file.syntax = Some("editions".into());
    let mut file = file.transcode_to_dynamic();
    for &(name, feature) in features {
        if name.is_empty() {
            file.merge(&*field(8, &field(50, &feature))).unwrap();
        }
        for declared in list(&mut file, "message_type").into_iter().flat_map(|message| list(message, "field"))
        {
            if declared.get_field_by_name("name").unwrap().as_str() == Some(name) {
                declared.merge(&*field(8, &field(21, &feature))).unwrap();
            }
        }
    }
    let mut file = file.encode_to_vec();
    prost::encoding::int32::encode(14, &edition, &mut file);

    let response = procframe_codegen::plugin::respond(&[field(1, b"t.proto"), field(15, &file)].concat());
    let response = CodeGeneratorResponse::decode(&*response.unwrap()).unwrap();
    let code = response.file.iter().find(|file| file.name() == "t.rs");
    code.map(|file| file.content().replace(char::is_whitespace, ""))
        .ok_or_else(|| response.error().to_owned())
}

#[test]
fn the_plugin_declares_the_editions_that_it_supports() {
    #[derive(Message)]
    struct Support {
        #[prost(uint64, tag = "2")]
        features: u64,
        #[prost(int32, tag = "3")]
        minimum: i32,
        #[prost(int32, tag = "4")]
        maximum: i32,
    }
    let support = Support::decode(&*procframe_codegen::plugin::respond(&[]).unwrap()).unwrap();
    assert_eq!((support.features, support.minimum, support.maximum), (3, 1000, 1001));
    assert_has(&code(1002, "", &[]).unwrap_err(), &["t.proto:1:1: this edition is not supported", "2024"]);
}

#[test]
fn by_default_fields_have_presence_and_lists_are_packed() {
    for edition in [1000, 1001] {
        let body = "message M {\n// Kept.\noptional int32 a = 1; repeated int32 b = 2; }";
        assert_has(
            &code(edition, body, &[]).unwrap(),
            &[r#"///Kept.#[prost(int32,optional,tag="1")]"#, r#"(int32,repeated,tag="2")"#],
        );
    }
}

#[test]
fn a_field_inherits_the_features_that_it_does_not_set() {
    let body = "message N {} message M {
        optional int32 a = 1; optional int32 b = 2 [default = 7]; optional int32 c = 3; repeated int32 d = 4;
        optional N e = 5; optional N f = 6; map<string, N> g = 7; oneof o { N h = 8; } }";
    let of_file = [("", IMPLICIT), ("", EXPANDED), ("", DELIMITED)];
    let of_fields = [("b", EXPLICIT), ("c", LEGACY_REQUIRED), ("f", LENGTH_PREFIXED)];
    assert_has(
        &code(1000, body, &[of_file, of_fields].concat()).unwrap(),
        &[
            r#"(int32,tag="1")"#,
            r#"(int32,optional,tag="2",default="7")"#,
            r#"(int32,required,tag="3")]pubc:i32"#,
            r#"(int32,repeated,packed="false",tag="4")"#,
            r#"(group,optional,tag="5")"#,
            r#"(message,optional,tag="6")"#,
            r#"(map="string,message",tag="7")"#,
            r#"(group,tag="8")"#,
        ],
    );
}

#[test]
fn messages_that_hold_each_other_through_delimited_fields_are_boxed() {
    let body =
        "message A { optional B b = 1; optional C c = 2; } message B { oneof o { A a = 3; } } message C {}";
    assert_has(
        &code(1000, body, &[("", DELIMITED)]).unwrap(),
        &[r#"(group,optional,boxed,tag="1")"#, r#"(group,optional,tag="2")"#, "Box<super::A>"],
    );
}

#[test]
fn what_cannot_share_a_file_with_implicit_presence_is_refused() {
    for (body, parts) in [
        (
            "message M { optional int32 a = 1; }\nenum E { E_A = 1; }",
            ["t.proto:3:1: the closed enum E", "move"],
        ),
        (
            "message M { optional int32 a = 1; optional int32 b_c = 2;\noptional int32 bc = 3; }",
            ["t.proto:3:1: the fields b_c and bc", "rename"],
        ),
    ] {
        code(1000, body, &[]).unwrap();
        assert_has(&code(1000, body, &[("a", IMPLICIT)]).unwrap_err(), &parts);
    }
}
