//! Reads stdin, or a file that is named in its place.

use std::io::{self, Read};

use tokio::sync::mpsc;

use super::report;
use crate::text::process::{Process, Stream};

/// Tells someone at a terminal why nothing is happening.
pub(super) fn hint(doing: &str) {
    if Process::current().is_terminal(Stream::Stdin) {
        let end = if cfg!(windows) { "Ctrl-Z and Enter" } else { "Ctrl-D" };
        report::note(&format!("{doing}; {end} ends the input"));
    }
}

/// Calls `read` until it fails or says that its piece is the last, a few pieces ahead of the receiver.
///
/// It runs on a thread that nothing waits for. tokio's stdin would keep the process alive until the next
/// line, after a handler that has finished early.
pub(super) fn read_ahead(
    mut read: impl FnMut() -> Piece + Send + 'static,
) -> io::Result<mpsc::Receiver<Piece>> {
    let (sender, receiver) = mpsc::channel(2);
    std::thread::Builder::new().name("input".to_owned()).spawn(move || {
        loop {
            let piece = read();
            let more = matches!(piece, Ok((_, false)));
            if sender.blocking_send(piece).is_err() || !more {
                return;
            }
        }
    })?;
    Ok(receiver)
}

/// Some of the input, and whether it is the last.
pub(super) type Piece = io::Result<(Vec<u8>, bool)>;

/// Up to one byte more than `most`.
pub(crate) fn read_at_most(input: impl Read, most: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take((most as u64).saturating_add(1)).read_to_end(&mut bytes).map(|_| bytes)
}
