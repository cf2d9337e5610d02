//! What schemas and options written for Go procframe meet: accepted, or accepted with a warning.

use std::fs::{self, File};
use std::process::Command;

use procframe_codegen::Builder;
use prost::Message;
use prost_types::compiler::{CodeGeneratorRequest, CodeGeneratorResponse};

use crate::{assert_has, folder_with, generate, schema};

/// The plugin's stderr for a config message, whose fields start on line 5.
fn warnings(fields: &str) -> String {
    plugin_warnings(&format!("message Config {{\n{fields}\n}}"))
}

/// The same for any `body`, in the file `config.proto`.
pub fn plugin_warnings(body: &str) -> String {
    let folder = folder_with(&[
        ("config.proto", &schema(body)),
        ("google/api/annotations.proto", include_str!("../../proto/google/api/annotations.proto")),
        ("google/api/http.proto", include_str!("../../proto/google/api/http.proto")),
        ("procframe/options/v1/options.proto", procframe_codegen::plugin::OPTIONS_SOURCE),
    ]);
    let mut compiler = protox::Compiler::new([folder.path()]).unwrap();
    compiler.open_file("config.proto").unwrap();
    let mut request = CodeGeneratorRequest {
        file_to_generate: vec!["config.proto".into()],
        parameter: Some("paths=source_relative".into()),
        ..Default::default()
    }
    .encode_to_vec();
    for file in compiler.descriptor_pool().files() {
        prost::encoding::bytes::encode(15, &file.encode_to_vec(), &mut request);
    }
    let path = folder.path().join("request");
    fs::write(&path, request).unwrap();
    let mut plugin = Command::new(env!("CARGO_BIN_EXE_protoc-gen-procframe-rust"));
    let output = plugin.stdin(File::open(path).unwrap()).output().unwrap();
    let response = CodeGeneratorResponse::decode(&*output.stdout).unwrap();
    assert!(response.error.is_none() && !response.file.is_empty(), "{:?}", response.error);
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_bootstrap_setting_named_config() {
    assert_has(
        &warnings("string config = 1 [(config).bootstrap = true];"),
        &["warning: config.proto:5:1: t.v1.Config.config is a bootstrap setting whose flag hides `--config`"],
    );
    assert_eq!(warnings("string config = 1 [(config).env = \"A\"];"), "");
}

#[test]
fn a_variable_that_may_be_that_of_remote() {
    let with = |first: &str, second: &str| {
        warnings(&format!(
            "string a = 1 [(config).env = {first:?}]; string b = 2 [(config).env = {second:?}];"
        ))
    };
    assert_has(
        &with("MY_APP_REMOTE", "MY_APP_PORT"),
        &["config.proto:5:1: ", "named `my-app` also reads as `--remote`"],
    );
    assert_has(&with("T_REMOTE", "PORT"), &["named `t` also reads"]);
    assert_eq!(with("MY_APP_GIT_REMOTE", "MY_APP_PORT"), "");
}

#[test]
fn two_versions_of_a_package_may_choose_one_command() {
    let v1 = schema(
        r#"message M {} service S { rpc A(M) returns (M) { option (proc).cli_path.segments = "x"; } }"#,
    );
    generate(Builder::new(), &[("v1.proto", &v1), ("v2.proto", &v1.replace("t.v1", "t.v2beta1"))]).unwrap();
}
