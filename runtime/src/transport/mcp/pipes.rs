//! The process's stdin and stdout as channels of lines. Each has a thread, since either may be a file or a
//! terminal, which cannot be polled.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::time::Duration;

use bytes::Bytes;
use tokio::sync::{mpsc, oneshot};

use super::message;

/// How much of each end of an oversized line is searched for its id.
const ID_SEARCH_BYTES: usize = 2048;

pub(super) enum Line {
    Whole(Bytes),
    /// With its id, if that is at either end.
    TooLong(Option<String>),
}

/// The streams that carry the protocol, and nothing else.
pub(crate) struct Pipes {
    input: Box<dyn Read + Send>,
    output: Box<dyn Write + Send>,
}

pub(super) struct Channels {
    pub lines: mpsc::Receiver<io::Result<Line>>,
    /// Takes whole lines.
    pub output: mpsc::Sender<Vec<u8>>,
    /// Answers when every sender is gone and all is written, or when writing fails.
    pub written: oneshot::Receiver<io::Result<()>>,
}

impl Pipes {
    /// Takes stdin and stdout for good. To the rest of the program and to its child processes, stdin is
    /// then empty and stdout is stderr, so a stray `println!` cannot corrupt the protocol.
    #[cfg(unix)]
    pub fn take() -> io::Result<Self> {
        use std::fs::File;
        use std::os::fd::AsFd as _;

        let input = File::from(io::stdin().as_fd().try_clone_to_owned()?);
        let output = File::from(io::stdout().as_fd().try_clone_to_owned()?);
        rustix::stdio::dup2_stdout(io::stderr())?;
        rustix::stdio::dup2_stdin(io::pipe()?.0)?;
        Ok(Self { input: Box::new(input), output: Box::new(output) })
    }

    #[cfg(not(unix))]
    pub fn take() -> io::Result<Self> {
        Ok(Self { input: Box::new(io::stdin()), output: Box::new(io::stdout()) })
    }

    pub(super) fn open(self, max_line_bytes: usize) -> io::Result<Channels> {
        let ((line_sender, lines), (output, mut queued)) = (mpsc::channel(4), mpsc::channel::<Vec<u8>>(64));
        let (done, written) = oneshot::channel();
        let (mut reader, mut writer) =
            (BufReader::with_capacity(64 << 10, Patient(self.input)), Patient(self.output));
        std::thread::Builder::new().name("mcp-stdin".to_owned()).spawn(move || {
            while let Some(line) = read_line(&mut reader, max_line_bytes).transpose() {
                let failed = line.is_err();
                if line_sender.blocking_send(line).is_err() || failed {
                    break;
                }
            }
        })?;
        std::thread::Builder::new().name("mcp-stdout".to_owned()).spawn(move || {
            let mut lines = std::iter::from_fn(|| queued.blocking_recv());
            let _ =
                done.send(lines.try_for_each(|line| writer.write_all(&line).and_then(|()| writer.flush())));
        })?;
        Ok(Channels { lines, output, written })
    }
}

/// `None` at the end of the input. An oversized line is skipped without being kept.
fn read_line(input: &mut impl BufRead, max_bytes: usize) -> io::Result<Option<Line>> {
    let mut read_up_to = |bytes: usize, line: &mut Vec<u8>| {
        let count = input.by_ref().take(bytes as u64).read_until(b'\n', line)?;
        io::Result::Ok(count == bytes && !line.ends_with(b"\n"))
    };
    let mut line = Vec::new();
    if !read_up_to(max_bytes.saturating_add(1), &mut line)? {
        return Ok((!line.is_empty()).then(|| Line::Whole(line.into())));
    }
    let head = String::from_utf8_lossy(&line[..line.len().min(ID_SEARCH_BYTES)]).into_owned();
    let mut more = true;
    while more {
        line.drain(..line.len().saturating_sub(ID_SEARCH_BYTES));
        more = read_up_to(64 << 10, &mut line)?;
    }
    // A number that the head cuts short is not the id.
    let first = message::id_in(head.trim_end_matches(|c: char| c.is_ascii_digit())).map(str::to_owned);
    Ok(Some(Line::TooLong(first.or_else(|| last_member_id(&String::from_utf8_lossy(&line))))))
}

/// The id of a message that ends with it, as those of the TypeScript SDKs do.
fn last_member_id(tail: &str) -> Option<String> {
    let (_, value) = tail.rsplit_once(r#","id":"#)?;
    let object = format!(r#"{{"id":{value}"#);
    serde_json::from_str::<serde::de::IgnoredAny>(&object).ok()?;
    message::id_in(&object).map(str::to_owned)
}

/// A stream that is waited for even if the parent process left it non-blocking.
struct Patient<T>(T);

fn patiently<T>(mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match attempt() {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                std::thread::sleep(Duration::from_millis(2))
            }
            result => return result,
        }
    }
}

impl<T: Read> Read for Patient<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        patiently(|| self.0.read(buffer))
    }
}

impl<T: Write> Write for Patient<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        patiently(|| self.0.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        patiently(|| self.0.flush())
    }
}
