use std::fmt;

/// The result of running the generator.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why nothing was generated: a line for each mistake, with its place and how to fix it.
pub struct Error(String);

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The same as `Display`, because this is what Cargo shows when the `main` of `build.rs` fails.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Cargo hides the stderr of a build script, and protoc reads the stdout of a plugin.
pub(crate) fn warn(warnings: &[String], in_build_script: bool) {
    for warning in warnings {
        if in_build_script {
            // Cargo would read a second line as another instruction.
            println!("cargo::warning={}", warning.replace(char::is_control, " "));
        } else {
            eprintln!("warning: {warning}");
        }
    }
}

/// Collects errors, so that one run reports them all.
#[derive(Default)]
pub(crate) struct Diagnostics(Vec<String>);

impl Diagnostics {
    pub fn add(&mut self, place: &str, message: impl fmt::Display) {
        self.0.push(format!("{place}: {message}"));
    }

    pub fn finish(self) -> Result<()> {
        if self.0.is_empty() { Ok(()) } else { Err(Error::new(self.0.join("\n"))) }
    }
}
