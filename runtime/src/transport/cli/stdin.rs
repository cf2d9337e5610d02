//! Reads the process's stdin.

use std::io::{self, IsTerminal as _, Read};
use std::time::Duration;

use super::report;

/// Tells someone at a terminal why nothing is happening.
pub(super) fn hint(doing: &str) {
    if io::stdin().is_terminal() {
        let end = if cfg!(windows) { "Ctrl-Z and Enter" } else { "Ctrl-D" };
        report::note(&format!("{doing}; {end} ends the input"));
    }
}

/// Stdin, waited for even if the parent process left it non-blocking.
pub(super) struct Blocking;

impl Read for Blocking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match io::stdin().read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    std::thread::sleep(Duration::from_millis(2))
                }
                result => return result,
            }
        }
    }
}
