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
