use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::error::warn;
use crate::settings::{Settings, Target};
use crate::{Error, Files, Result};

/// The generator with its options, for `build.rs`.
///
/// ```no_run
/// fn main() -> procframe_codegen::Result<()> {
///     procframe_codegen::Builder::new()
///         .expose("all")
///         .bytes(".")
///         .compile(["proto/greeter/v1/greeter.proto"], ["proto"])
/// }
/// ```
///
/// An option that takes a name or a path can be given several times. A `path` is matched as in
/// prost: `.` is everything, `.pkg.Message` is that name and all within it, and `Message.field`,
/// with no leading dot, is every name that ends so. One that matches nothing is an error.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    pub(crate) settings: Settings,
    out_dir: Option<PathBuf>,
}

impl Builder {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Puts methods on the network unless their own options say `enabled: false`. `name` is `all`,
    /// a package, or a service's full name.
    pub fn expose(mut self, name: impl Into<String>) -> Self {
        self.settings.expose.push(name.into());
        self
    }

    /// Lets a handler leave methods out, which then answer `unimplemented`. `name` is `all`, a
    /// package, or a service's full name.
    pub fn partial(mut self, name: impl Into<String>) -> Self {
        self.settings.partial.push(name.into());
        self
    }

    /// Names a file that holds a config message, in place of `config.proto`: a base name, or with a
    /// slash the path by which it is imported.
    pub fn config_proto(mut self, file: impl Into<String>) -> Self {
        self.settings.config_protos.push(file.into());
        self
    }

    /// Whether to generate clients. On by default.
    pub fn client(mut self, generate: bool) -> Self {
        self.settings.no_client = !generate;
        self
    }

    /// Whether to generate handler traits and servers. On by default.
    pub fn server(mut self, generate: bool) -> Self {
        self.settings.no_server = !generate;
        self
    }

    /// Uses prost types that exist already for a package or a type, and generates none for it:
    /// `.extern_path(".shop.v1", "::shop_protos::v1")`.
    pub fn extern_path(mut self, proto_path: impl Into<String>, rust_path: impl Into<String>) -> Self {
        let proto_path = format!(".{}", proto_path.into().trim_start_matches('.'));
        self.settings.extern_paths.push((proto_path, rust_path.into()));
        self
    }

    /// Puts an attribute, such as `#[derive(serde::Serialize)]`, on messages, enums and oneofs.
    pub fn type_attribute(self, path: impl Into<String>, attribute: impl Into<String>) -> Self {
        self.attribute(Target::Type, path.into(), attribute.into())
    }

    /// Puts an attribute on messages.
    pub fn message_attribute(self, path: impl Into<String>, attribute: impl Into<String>) -> Self {
        self.attribute(Target::Message, path.into(), attribute.into())
    }

    /// Puts an attribute on enums and oneofs.
    pub fn enum_attribute(self, path: impl Into<String>, attribute: impl Into<String>) -> Self {
        self.attribute(Target::Enum, path.into(), attribute.into())
    }

    /// Puts an attribute on fields and on the variants of enums and oneofs.
    pub fn field_attribute(self, path: impl Into<String>, attribute: impl Into<String>) -> Self {
        self.attribute(Target::Field, path.into(), attribute.into())
    }

    /// Makes `bytes` fields `Bytes`, which share the buffer that they were read from, and not `Vec<u8>`.
    pub fn bytes(mut self, path: impl Into<String>) -> Self {
        self.settings.bytes.push(path.into());
        self
    }

    /// Makes map fields `BTreeMap` and not `HashMap`.
    pub fn btree_map(mut self, path: impl Into<String>) -> Self {
        self.settings.btree_maps.push(path.into());
        self
    }

    /// Puts message fields in a `Box`. Recursive ones always are.
    pub fn boxed(mut self, path: impl Into<String>) -> Self {
        self.settings.boxed.push(path.into());
        self
    }

    /// Gives messages the field `unknown_fields`, which keeps the fields that the schema does not declare
    /// and encodes them again. Such a message is not `Copy`, and neither is one that holds it.
    pub fn keep_unknown_fields(mut self, path: impl Into<String>) -> Self {
        self.settings.keep_unknown_fields.push(path.into());
        self
    }

    /// Writes the TypeScript type `AppRouter`, for tRPC clients, to `file`. A relative path starts at
    /// the crate's folder.
    pub fn typescript(mut self, file: impl Into<String>) -> Self {
        self.settings.typescript = Some(file.into());
        self
    }

    /// Gives a service (`pkg.Service`) or a method (`pkg.Service/Method`) another name in `AppRouter`.
    /// The server's `Trpc::rename` must say the same.
    pub fn trpc_rename(mut self, name: impl Into<String>, to: impl Into<String>) -> Self {
        self.settings.trpc_renames.push((name.into(), to.into()));
        self
    }

    /// Writes Zod 4 schemas for the requests, with their `buf.validate` rules, to `file`.
    pub fn zod(mut self, file: impl Into<String>) -> Self {
        self.settings.zod = Some(file.into());
        self
    }

    /// As [`zod`](Self::zod), for `zod/mini`.
    pub fn zod_mini(mut self, file: impl Into<String>) -> Self {
        self.settings.zod_mini = Some(file.into());
        self
    }

    /// Whether to generate Rust at all. On by default; off for a run that writes only TypeScript.
    pub fn rust(mut self, generate: bool) -> Self {
        self.settings.no_rust = !generate;
        self
    }

    /// Writes the Rust to `folder` and not to `$OUT_DIR/procframe`, where `procframe::include_protos!` looks.
    pub fn out_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.out_dir = Some(folder.into());
        self
    }

    /// Generates code for `files` and for the messages that they import. Each file must be inside one
    /// of the folders `includes`, where imports are looked for too.
    ///
    /// A generated file is written only if its text has changed, and Cargo is told to run `build.rs`
    /// again when a schema changes. Warnings go to Cargo, or outside `build.rs` to stderr.
    ///
    /// # Errors
    /// If a file cannot be read or written, or a schema or an option has a mistake.
    pub fn compile(
        &self,
        files: impl IntoIterator<Item = impl AsRef<Path>>,
        includes: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<()> {
        let cargo_dir = env::var_os("OUT_DIR").map(|folder| Path::new(&folder).join("procframe"));
        let settings = Settings { in_build_script: cargo_dir.is_some(), ..self.settings.clone() };
        let mut warnings = Vec::new();
        let input = crate::load::load(&paths(files), &paths(includes), &mut warnings)?;
        warn(&warnings, settings.in_build_script);
        if settings.in_build_script {
            input.paths().for_each(|path| println!("cargo::rerun-if-changed={}", path.display()));
        }

        let output = crate::generate(&input, &settings)?;
        if !self.settings.no_rust {
            let out_dir = self.out_dir.as_ref().or(cargo_dir.as_ref()).ok_or_else(|| {
                Error::new("OUT_DIR is not set: call the generator from build.rs, or give it an `out_dir`")
            })?;
            write(out_dir, &output.rust)?;
        }
        write(Path::new(""), &output.typescript)
    }

    fn attribute(mut self, target: Target, path: String, attribute: String) -> Self {
        self.settings.attributes.push((target, path, attribute));
        self
    }
}

fn paths(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Vec<PathBuf> {
    paths.into_iter().map(|path| path.as_ref().to_owned()).collect()
}

fn write(folder: &Path, files: &Files) -> Result<()> {
    for (name, text) in files {
        let path = folder.join(name);
        if fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
            continue;
        }
        fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| fs::write(&path, text))
            .map_err(|error| Error::new(format!("cannot write {}: {error}", path.display())))?;
    }
    Ok(())
}
