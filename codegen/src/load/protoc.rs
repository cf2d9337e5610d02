//! Compiles with the protoc of `protoc-bin-vendored`.

use std::collections::HashMap;
use std::process::Command;
use std::{fs, io};

use prost::Message;

use super::separate_field_names;
use super::sources::Sources;
use crate::{Error, Result};

/// `FileDescriptorSet` with its files left encoded, so that their options and features stay.
#[derive(Message)]
struct Set {
    #[prost(bytes = "vec", repeated, tag = "1")]
    file: Vec<Vec<u8>>,
}

/// Encoded `FileDescriptorProto`s, each after its imports.
pub(super) fn compile(sources: &Sources) -> Result<Vec<Vec<u8>>> {
    run(sources)
        .map_err(|error| Error::new(format!("cannot run the protoc of protoc-bin-vendored: {error}")))?
}

fn run(sources: &Sources) -> io::Result<Result<Vec<Vec<u8>>>> {
    // protoc reads copies, so that it finds the same files as the default parser, and all in UTF-8.
    let folder = tempfile::tempdir()?;
    let root = folder.path().join("proto");
    fs::create_dir(&root)?;
    let mut arguments = String::new();
    for source in &sources.files {
        let Some(text) = &source.text else { continue };
        let path = root.join(&source.name);
        fs::create_dir_all(path.parent().unwrap_or(&root))?;
        fs::write(path, text)?;
        arguments += &format!("proto/{}\n", source.name);
    }
    // A command line has a limit.
    fs::write(folder.path().join("arguments"), arguments)?;
    let output = Command::new(protoc_bin_vendored::protoc_bin_path().map_err(io::Error::other)?)
        .current_dir(folder.path())
        .args(["-Iproto", "-I"])
        .arg(protoc_bin_vendored::include_path().map_err(io::Error::other)?)
        .args(["--include_imports", "--include_source_info", "--retain_options", "-oset", "@arguments"])
        .output()?;
    if !output.status.success() {
        let said = errors(sources, &String::from_utf8_lossy(&output.stderr));
        return if said.is_empty() {
            Err(io::Error::other(output.status.to_string()))
        } else {
            Ok(Err(Error::new(said)))
        };
    }
    let set = Set::decode(&*fs::read(folder.path().join("set"))?)?;
    Ok(Ok(set.file.iter().map(|file| separate_field_names(file)).collect()))
}

/// protoc's errors, with the paths of the user's files in place of those of the copies.
fn errors(sources: &Sources, stderr: &str) -> String {
    let by_name = HashMap::<_, _>::from_iter(sources.files.iter().map(|source| (&*source.name, source)));
    let lines = stderr.lines().filter(|line| !line.contains(": warning: ")).map(|line| {
        let placed = line.split_once(':').and_then(|(path, rest)| {
            let source =
                path.strip_prefix("proto/").and_then(|name| by_name.get(name)).or(by_name.get(path))?;
            Some(format!("{}:{rest}", source.shown()))
        });
        placed.unwrap_or_else(|| line.to_owned())
    });
    Vec::from_iter(lines).join("\n")
}
