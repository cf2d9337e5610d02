//! The generator from outside: schemas in, text or a refusal out. `tests/awkward` compiles and runs
//! what it writes.

mod bindings;
mod commands;
mod editions;
mod loading;
mod mistakes;
mod output;
mod plugin;
mod types;
mod typescript;
mod warnings;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use procframe_codegen::Builder;
use tempfile::TempDir;

type Files = BTreeMap<String, String>;

/// Three lines, so that a schema's own text starts on the fourth.
const HEAD: &str = "syntax = \"proto3\";\npackage t.v1;\nimport \"procframe/options/v1/options.proto\";\n";

/// A schema in the package `t.v1`, with `(proc)`, `(cli_group)` and `(config)` written out in full.
fn schema(body: &str) -> String {
    ["proc", "cli_group", "config"].iter().fold(format!("{HEAD}{body}"), |text, option| {
        text.replace(&format!("({option})"), &format!("(procframe.options.v1.{option})"))
    })
}

fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn read_all(folder: &Path) -> Files {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .map(|path| (path.file_name().unwrap().to_str().unwrap().into(), fs::read_to_string(&path).unwrap()))
        .collect()
}

/// Generates all of `files`. An error has paths as they are in `files`.
fn generate(builder: Builder, files: &[(&str, &str)]) -> Result<Files, String> {
    let (folder, out) = (folder_with(files), TempDir::new().unwrap());
    match builder.out_dir(out.path()).compile(files.iter().map(|(name, _)| name), [folder.path()]) {
        Ok(()) => Ok(read_all(out.path())),
        Err(error) => {
            assert_eq!(read_all(out.path()), Files::new(), "a refusal writes nothing");
            Err(error.to_string().replace(&format!("{}/", folder.path().display()), ""))
        }
    }
}

/// The code of `t.v1`, with no white space and no trailing commas, so that line breaks do not matter.
fn code(builder: Builder, body: &str) -> String {
    let files = generate(builder, &[("t.proto", &schema(body))]).unwrap();
    files["t.v1.rs"].replace(char::is_whitespace, "").replace(",)", ")").replace(",]", "]")
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}
