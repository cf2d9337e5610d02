//! The binary. `tests/interop/buf` runs it under the real protoc and buf.

use std::io::Write;
use std::process::{Command, Output, Stdio};

use procframe_codegen::Builder;
use prost::Message;
use prost_types::FileDescriptorProto;
use prost_types::compiler::{CodeGeneratorRequest, CodeGeneratorResponse};

use crate::{Files, assert_has, folder_with, generate};

const SCHEMA: &str = "syntax = \"proto3\"; package t; enum E { E_A = 0; } message Other {}
    message M { bytes b = 1; map<string, E> m = 2; Other o = 3; } service S { rpc A(M) returns (M); }";

fn run(args: &[&str], input: &[u8]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_protoc-gen-procframe-rust"));
    let mut child = command
        .args(args)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    child.wait_with_output().unwrap()
}

fn ask(parameter: &str, proto_file: Vec<FileDescriptorProto>) -> Result<Files, String> {
    let (file_to_generate, parameter) = (vec!["t.proto".to_owned()], Some(parameter.to_owned()));
    let request = CodeGeneratorRequest { file_to_generate, parameter, proto_file, compiler_version: None };
    let output = run(&[], &request.encode_to_vec());
    assert!(output.status.success(), "{output:?}");
    let response = CodeGeneratorResponse::decode(&*output.stdout).unwrap();
    let files = response.file.iter().map(|file| (file.name().to_owned(), file.content().to_owned()));
    response.error.clone().map_or_else(|| Ok(files.collect()), Err)
}

fn with(parameter: &str) -> Result<Files, String> {
    ask(parameter, protox::compile(["t.proto"], [folder_with(&[("t.proto", SCHEMA)]).path()]).unwrap().file)
}

#[test]
fn each_option_does_what_the_builder_does() {
    let new = Builder::new;
    for (parameter, builder) in [
        ("expose=all", new().expose("all")),
        ("partial=t.S", new().partial("t.S")),
        ("client=false", new().client(false)),
        ("server=false, client", new().server(false)),
        ("bytes=.,btree_map=M.m,boxed=.t.M.o", new().bytes(".").btree_map("M.m").boxed(".t.M.o")),
        ("extern_path=.t.Other=::other::Type", new().extern_path("t.Other", "::other::Type")),
        (
            "type_attribute=.=#[derive(A, B)],expose=t",
            new().type_attribute(".", "#[derive(A, B)]").expose("t"),
        ),
        ("message_attribute=M=#[a]", new().message_attribute("M", "#[a]")),
        ("enum_attribute=E=#[a]", new().enum_attribute("E", "#[a]")),
        (r#"field_attribute=M.b=#[a = "],\""]"#, new().field_attribute("M.b", r#"#[a = "],\""]"#)),
    ] {
        let files = with(parameter).unwrap();
        assert_eq!(files, generate(builder, &[("t.proto", SCHEMA)]).unwrap(), "{parameter}");
        assert_ne!(files, with("").unwrap(), "{parameter}");
    }
}

#[test]
fn a_bad_option_is_named_with_what_would_do() {
    assert_has(
        &with("module=x").unwrap_err(),
        &["unknown option \"module\"", "expose=all|", "config_proto=FILE"],
    );
    assert_has(&with("expose=all,typescript=mod.rs").unwrap_err(), &["mod.rs is a file of the Rust output"]);
    assert_has(&with("client=no").unwrap_err(), &["write client=true|false"]);
    assert_has(&with("expose").unwrap_err(), &["write expose=all|PACKAGE|SERVICE"]);
    assert_has(&with("extern_path=.t").unwrap_err(), &["write extern_path=PROTO_PATH=RUST_PATH"]);
}

#[test]
fn flags() {
    let stdout = |flag| String::from_utf8(run(&[flag], &[]).stdout).unwrap();
    assert_eq!(stdout("--version"), format!("protoc-gen-procframe-rust {}\n", env!("CARGO_PKG_VERSION")));
    assert_eq!(stdout("--print-options-proto"), include_str!("../../proto/options.proto"));
    assert_has(&stdout("--help"), &["--print-options-proto", "btree_map=PATH"]);
    for (output, cause) in
        [(run(&["--nope"], &[]), "see --help"), (run(&[], b"\xff"), "not a request from protoc")]
    {
        assert_eq!(output.status.code(), Some(1));
        assert_has(&String::from_utf8_lossy(&output.stderr), &[cause]);
    }
}
