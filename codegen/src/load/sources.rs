//! Finds and reads the requested files and all that they import.

use std::collections::HashSet;
use std::fs;
use std::path::{Component, Path, PathBuf};

use protox::file::{FileResolver, GoogleFileResolver, IncludeFileResolver};

use super::tokens::{Token, position, tokens};
use super::{built_in, text, turn_on};
use crate::error::Diagnostics;
use crate::{Error, Result};

pub(super) struct Sources {
    /// Each after its imports.
    pub files: Vec<Source>,
    pub requested: Vec<String>,
}

pub(super) struct Source {
    /// As it is imported.
    pub name: String,
    /// `None` if it is built in.
    pub path: Option<PathBuf>,
    /// `None` for a well-known file, of which each parser has its own copy.
    pub text: Option<String>,
}

impl Source {
    /// Its name in messages: a path that an editor can open, if it has one.
    pub fn shown(&self) -> String {
        self.path.as_ref().map_or(self.name.clone(), |path| path.display().to_string())
    }

    fn place(&self, offset: usize) -> String {
        format!("{}:{}", self.shown(), position(self.text.as_deref().unwrap_or_default().as_bytes(), offset))
    }
}

impl Sources {
    pub fn read(files: &[PathBuf], includes: &[PathBuf], warnings: &mut Vec<String>) -> Result<Self> {
        let mut reader = Reader {
            includes,
            warnings,
            files: Vec::new(),
            seen: HashSet::new(),
            importers: Vec::new(),
            diagnostics: Diagnostics::default(),
        };
        let requested = files.iter().map(|file| reader.name_of(file)).collect::<Result<Vec<_>>>()?;
        for name in &requested {
            reader.add(name)?;
        }
        reader.diagnostics.finish()?;
        Ok(Self { files: reader.files, requested })
    }
}

struct Reader<'a> {
    includes: &'a [PathBuf],
    warnings: &'a mut Vec<String>,
    files: Vec<Source>,
    seen: HashSet<String>,
    /// The chain of imports that leads to the file being read.
    importers: Vec<String>,
    diagnostics: Diagnostics,
}

impl Reader<'_> {
    /// The name by which a requested file would be imported.
    fn name_of(&self, file: &Path) -> Result<String> {
        let refuse = |fault: String| Err(Error::new(format!("{}: {fault}", file.display())));
        if !file.is_file() && self.find(file).is_none() {
            let here = std::env::current_dir().unwrap_or_default();
            return refuse(format!(
                "no such file; a relative path starts at {} or at an include folder",
                here.display()
            ));
        }
        let within = |folder: &Path| IncludeFileResolver::new(folder.to_owned()).resolve_path(file);
        if let Some(name) = self.includes.iter().find_map(|folder| within(folder)) {
            return match self.find(name.as_ref()) {
                Some(first) if file.is_file() && first.canonicalize().ok() != file.canonicalize().ok() => {
                    refuse(format!(
                        "it is shadowed by {}: put its folder first among the includes",
                        first.display()
                    ))
                }
                Some(_) => Ok(name),
                None => refuse(format!("not in any include path: {}", self.add_a_folder())),
            };
        }
        match within(Path::new("")).filter(|name| self.find(name.as_ref()).is_some()) {
            Some(name) => Ok(name),
            None => refuse(format!("not in any include path: {}", self.add_a_folder())),
        }
    }

    fn find(&self, name: &Path) -> Option<PathBuf> {
        self.includes.iter().map(|folder| folder.join(name)).find(|path| path.is_file())
    }

    fn add_a_folder(&self) -> String {
        let folders =
            Vec::from_iter(self.includes.iter().map(|folder| folder.display().to_string())).join(", ");
        format!("add the folder that this path starts from to the includes of `compile`, now [{folders}]")
    }

    /// Adds a file after its imports. Returns whether there is such a file.
    fn add(&mut self, name: &str) -> Result<bool> {
        if self.seen.contains(name) {
            return Ok(true);
        }
        // Ahead of any copy among the user's files: the Rust types are those of `prost_types` either
        // way, and protox cannot read a recent `descriptor.proto`.
        if let Ok(file) = GoogleFileResolver::new().open_file(name) {
            self.seen.insert(name.to_owned());
            for import in &file.file_descriptor_proto().dependency {
                self.add(import)?;
            }
            self.files.push(Source { name: name.to_owned(), path: None, text: None });
            return Ok(true);
        }
        let Some(source) = self.open(name)? else { return Ok(false) };
        self.seen.insert(name.to_owned());
        self.importers.push(name.to_owned());
        self.add_imports(&source)?;
        self.importers.pop();
        self.files.push(source);
        Ok(true)
    }

    fn open(&mut self, name: &str) -> Result<Option<Source>> {
        let path = self.find(name.as_ref());
        let text = match &path {
            Some(path) => {
                let shown = path.display().to_string();
                let bytes =
                    fs::read(path).map_err(|error| Error::new(format!("cannot read {shown}: {error}")))?;
                Some(text::decode(bytes, &shown, self.warnings)?)
            }
            None => built_in::source(name).map(str::to_owned),
        };
        #[cfg(feature = "protoc")]
        let text = text.or_else(|| built_in::bundled_with_protoc(name));
        Ok(text.map(|text| Source { name: name.to_owned(), path, text: Some(text) }))
    }

    fn add_imports(&mut self, source: &Source) -> Result<()> {
        let tokens = tokens(source.text.as_deref().unwrap_or_default());
        if let Some(first) = tokens.first().filter(|first| first.is("edition") && !cfg!(feature = "protoc")) {
            let place = source.place(first.start);
            return Err(Error::new(format!("{place}: only protoc reads editions: {}", turn_on("protoc"))));
        }
        let mut listed = HashSet::new();
        for (offset, import) in imports(&tokens) {
            let fault = if !is_plain_path(&import) {
                "must be a path within an include folder, with `/` between its parts and no `.` or `..`"
                    .into()
            } else if !listed.insert(import.clone()) {
                "was listed twice: remove one".into()
            } else if let Some(first) = self.importers.iter().position(|importer| *importer == import) {
                format!("makes a cycle: {} -> {import}", self.importers[first..].join(" -> "))
            } else if self.add(&import)? {
                continue;
            } else if import == built_in::VALIDATE_FILE {
                format!("not found: {}", turn_on("validate"))
            } else {
                format!("not found: {}", self.add_a_folder())
            };
            self.diagnostics.add(&source.place(offset), format_args!("import '{import}' {fault}"));
        }
        Ok(())
    }
}

fn is_plain_path(name: &str) -> bool {
    !name.contains('\\')
        && name.split('/').all(|part| !matches!(part, "" | "." | ".."))
        && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}

/// Each `import` statement's offset and file. One that is malformed is left to the parser.
fn imports(tokens: &[Token]) -> Vec<(usize, String)> {
    let (mut found, mut depth) = (Vec::new(), 0_usize);
    for (index, token) in tokens.iter().enumerate() {
        match token.text {
            b"{" => depth += 1,
            b"}" => depth = depth.saturating_sub(1),
            b"import" if depth == 0 => {
                let is_kind = |token: &&Token| ["public", "weak", "option"].iter().any(|word| token.is(word));
                let strings = tokens[index + 1..].iter().skip_while(is_kind).take_while(|it| it.is_string());
                let parts = strings.map(|string| string.text[1..].strip_suffix(&string.text[..1]));
                if let Some(parts) = parts.collect::<Option<Vec<_>>>().filter(|parts| !parts.is_empty()) {
                    found.push((token.start, String::from_utf8_lossy(&parts.concat()).into_owned()));
                }
            }
            _ => {}
        }
    }
    found
}
