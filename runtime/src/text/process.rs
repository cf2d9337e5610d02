//! The variables and standard streams of the process, or those that a test gives a command in their place.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io::{self, Cursor, IsTerminal as _, Read, Write as _};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::support::sync::lock;

/// How long to wait for a stream that the parent process left non-blocking.
const RETRY: Duration = Duration::from_millis(1);

tokio::task_local!(static SIMULATED: Arc<Simulated>);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stream {
    Stdin,
    Stdout,
    Stderr,
}

#[derive(Default)]
pub(crate) struct Simulated {
    pub variables: HashMap<OsString, OsString>,
    pub stdin: Mutex<Cursor<Vec<u8>>>,
    pub stdout: Mutex<Vec<u8>>,
    pub stderr: Mutex<Vec<u8>>,
    /// Set if stdout is to be treated as a terminal.
    pub terminal_width: Option<usize>,
}

impl Simulated {
    /// Makes this the [current](Process::current) process while `future` is polled.
    pub fn scope<F: Future>(self: Arc<Self>, future: F) -> impl Future<Output = F::Output> {
        SIMULATED.scope(self, future)
    }
}

/// Another thread or task must be given a clone, because it does not inherit the current one.
#[derive(Clone)]
pub(crate) struct Process(Option<Arc<Simulated>>);

impl Process {
    pub fn current() -> Self {
        Self(SIMULATED.try_with(Arc::clone).ok())
    }

    /// False under a test, which must leave signals and the global logger alone.
    pub fn is_real(&self) -> bool {
        self.0.is_none()
    }

    pub fn is_terminal(&self, stream: Stream) -> bool {
        match (&self.0, stream) {
            (Some(simulated), _) => stream == Stream::Stdout && simulated.terminal_width.is_some(),
            (None, Stream::Stdin) => io::stdin().is_terminal(),
            (None, Stream::Stdout) => io::stdout().is_terminal(),
            (None, Stream::Stderr) => io::stderr().is_terminal(),
        }
    }

    /// The number of columns, if stdout is a terminal.
    pub fn terminal_width(&self) -> Option<usize> {
        if let Some(simulated) = &self.0 {
            return simulated.terminal_width;
        }
        let width = || terminal_size::terminal_size_of(io::stdout()).map_or(80, |(width, _)| width.0.into());
        io::stdout().is_terminal().then(width)
    }

    pub fn write_stdout(&self, mut text: &[u8]) -> io::Result<()> {
        if let Some(simulated) = &self.0 {
            return lock(&simulated.stdout).write_all(text);
        }
        let mut stdout = io::stdout().lock();
        while !text.is_empty() {
            match retry(|| stdout.write(text))? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                written => text = &text[written..],
            }
        }
        retry(|| stdout.flush())
    }

    /// If stderr is closed there is nobody to tell.
    pub fn write_stderr(&self, text: &[u8]) {
        let _ = match &self.0 {
            Some(simulated) => lock(&simulated.stderr).write_all(text),
            None => io::stderr().write_all(text),
        };
    }

    pub fn stdin(self) -> impl Read + Send {
        Stdin(self)
    }
}

struct Stdin(Process);

impl Read for Stdin {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &self.0.0 {
            Some(simulated) => lock(&simulated.stdin).read(buffer),
            None => retry(|| io::stdin().read(buffer)),
        }
    }
}

fn retry<T>(mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match attempt() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => std::thread::sleep(RETRY),
            result => return result,
        }
    }
}

/// A variable of the current process.
pub(crate) fn variable(name: impl AsRef<OsStr>) -> Option<OsString> {
    match Process::current().0 {
        Some(simulated) => simulated.variables.get(name.as_ref()).cloned(),
        None => std::env::var_os(name),
    }
}

/// As [`variable`], except that an empty one counts as unset.
pub(crate) fn nonempty_variable(name: impl AsRef<OsStr>) -> Option<OsString> {
    variable(name).filter(|value| !value.is_empty())
}
