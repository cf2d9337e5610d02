//! Runs a command inside a test.

use std::ffi::OsString;
use std::fmt;
use std::io::Cursor;
use std::sync::Arc;

use super::App;
use crate::support::sync::lock;
use crate::text::process::Simulated;

impl App {
    /// Prepares to run a command in this process, with `args` after the program's name, and to capture what it prints.
    ///
    /// The command sees only the variables and the stdin that the test gives it, so tests can run in parallel.
    ///
    /// ```
    /// # #[tokio::main]
    /// # async fn main() {
    /// let output = procframe::App::new("tool").version("1.0").test(["--version"]).run().await;
    /// assert_eq!((output.status, output.stdout.as_str()), (0, "tool 1.0\n"));
    /// # }
    /// ```
    pub fn test(self, args: impl IntoIterator<Item = impl Into<OsString>>) -> TestRun {
        let args = [self.name.clone().into()].into_iter().chain(args.into_iter().map(Into::into)).collect();
        TestRun { app: self, args, process: Simulated::default() }
    }
}

/// A command that [`App::test`] has prepared.
#[must_use = "a command does nothing until it is run"]
pub struct TestRun {
    app: App,
    args: Vec<OsString>,
    process: Simulated,
}

impl TestRun {
    /// Sets a variable, for config and for the flags that have one. `std::env` does not see it.
    pub fn env(mut self, name: impl Into<OsString>, value: impl Into<OsString>) -> Self {
        self.process.variables.insert(name.into(), value.into());
        self
    }

    /// Sets all of stdin, which is otherwise empty.
    pub fn stdin(mut self, input: impl Into<Vec<u8>>) -> Self {
        self.process.stdin = Cursor::new(input.into()).into();
        self
    }

    /// Treats stdout as a terminal of this width, without colour.
    pub fn terminal(mut self, columns: usize) -> Self {
        self.process.terminal_width = Some(columns);
        self
    }

    /// Runs the command to its end.
    pub async fn run(self) -> TestOutput {
        let process = Arc::new(self.process);
        let status = process.clone().scope(super::run::run(self.app, self.args)).await;
        let stdout_bytes = std::mem::take(&mut *lock(&process.stdout));
        let stderr = String::from_utf8_lossy(&lock(&process.stderr)).into_owned();
        TestOutput {
            status,
            stdout: String::from_utf8_lossy(&stdout_bytes).into_owned(),
            stdout_bytes,
            stderr,
        }
    }
}

impl fmt::Debug for TestRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TestRun").field("app", &self.app).finish_non_exhaustive()
    }
}

/// What a [`TestRun`] printed, and how it ended. It does not include logs, or anything from `println!`.
#[derive(Clone)]
#[non_exhaustive]
pub struct TestOutput {
    /// The exit status.
    pub status: u8,
    /// Stdout as text.
    pub stdout: String,
    /// Stdout exactly, for `--download -`.
    pub stdout_bytes: Vec<u8>,
    /// Errors and notes.
    pub stderr: String,
}

impl fmt::Debug for TestOutput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { status, stdout, stderr, .. } = self;
        f.debug_struct("TestOutput")
            .field("status", status)
            .field("stdout", stdout)
            .field("stderr", stderr)
            .finish()
    }
}
