//! Compiles `.proto` files without `protoc`.

use std::fs;
use std::path::PathBuf;

use protox::Compiler;
use protox::file::{ChainFileResolver, File, FileResolver, GoogleFileResolver, IncludeFileResolver};

use crate::input::{Input, OPTIONS_FILE};
use crate::{Error, Result};

/// The text of procframe's options file.
pub const OPTIONS_SOURCE: &str = include_str!("../proto/options.proto");

struct BuiltInOptions;

impl FileResolver for BuiltInOptions {
    fn open_file(&self, name: &str) -> Result<File, protox::Error> {
        match name {
            OPTIONS_FILE => File::from_source(name, OPTIONS_SOURCE),
            _ => Err(protox::Error::file_not_found(name)),
        }
    }
}

pub(crate) fn load(files: &[PathBuf], includes: &[PathBuf]) -> Result<Input> {
    if files.is_empty() {
        return Err(Error::new("no .proto file was given to `compile`"));
    }
    let mut resolver = ChainFileResolver::new();
    // Ahead of any copy among the user's files: the Rust types are those of `prost_types` either way,
    // and protox cannot read a recent `descriptor.proto`.
    resolver.add(GoogleFileResolver::new());
    includes.iter().for_each(|folder| resolver.add(IncludeFileResolver::new(folder.clone())));
    resolver.add(BuiltInOptions);

    let mut compiler = Compiler::with_file_resolver(resolver);
    compiler.include_imports(true).include_source_info(true);
    for file in files {
        if !file.is_file() && !includes.iter().any(|folder| folder.join(file).is_file()) {
            let here = std::env::current_dir().unwrap_or_default();
            return Err(Error::new(format!(
                "{}: no such file; a relative path starts at {} or at an include folder",
                file.display(),
                here.display()
            )));
        }
        compiler.open_file(file).map_err(|error| explain(&error, includes))?;
    }
    let requested = compiler.files().filter(|file| !file.is_import()).map(|file| file.name().to_owned());
    let paths = compiler.files().filter_map(|file| Some((file.name().to_owned(), file.path()?.to_owned())));
    Ok(Input::new(compiler.descriptor_pool(), requested.collect(), paths.collect()))
}

pub(crate) fn editions(file: &str, line: usize) -> Error {
    Error::new(format!(
        "{file}:{line}: editions are not supported yet, because prost does not support them: \
         write `syntax = \"proto3\";` or `syntax = \"proto2\";` in place of `edition`"
    ))
}

/// Adds the fix to the mistakes that are usual, and the path that an editor can open.
fn explain(error: &protox::Error, includes: &[PathBuf]) -> Error {
    // Only `Debug` has the line.
    let mut message = format!("{error:?}");
    let name = error.file().unwrap_or_default();
    let path = includes.iter().map(|folder| folder.join(name)).find(|path| path.is_file());
    let source = path.as_ref().and_then(|path| fs::read_to_string(path).ok()).unwrap_or_default();
    let shown = path.map_or(name.to_owned(), |path| path.display().to_string());
    if let Some(rest) = message.strip_prefix(&format!("{name}:")) {
        message = format!("{shown}:{rest}");
    } else if error.is_parse() {
        // The file ended too soon.
        message = format!("{shown}:{}: {message}", source.lines().count());
    }

    let is_edition = |line: &str| {
        line.trim_start().strip_prefix("edition").is_some_and(|rest| rest.trim_start().starts_with('='))
    };
    if let Some(index) = source.lines().position(is_edition).filter(|_| error.is_parse()) {
        return editions(&shown, index + 1);
    }
    let folders = Vec::from_iter(includes.iter().map(|folder| folder.display().to_string())).join(", ");
    let fix = if error.is_file_not_found() || message.contains("not in any include path") {
        format!("add the folder that this path starts from to the includes of `compile`, now [{folders}]")
    } else if message.contains("procframe.options.v1") && !source.contains(OPTIONS_FILE) {
        format!("add `import \"{OPTIONS_FILE}\";`")
    } else if message.contains("is not defined") {
        "check its spelling, and import the file that defines it".to_owned()
    } else {
        return Error::new(message);
    };
    Error::new(format!("{message}: {fix}"))
}
