//! A bearer token from stdin or from a command. No error quotes it.

use std::io::BufRead as _;
use std::process::{Command, Stdio};

use crate::Status;
use crate::text::encoding;
use crate::text::process::{Process, Stream};
use crate::transport::cli::stdin::read_at_most;

const MOST_BYTES: usize = 256 << 10;

/// The value of `authorization`. `source` says where the token came from.
pub(in crate::app) fn bearer(token: &str, source: &str) -> Result<String, Status> {
    checked(token, source).map(|token| format!("Bearer {token}"))
}

fn checked(token: &str, source: &str) -> Result<String, Status> {
    let why = match token.trim() {
        "" => "the token is empty",
        token if token.contains(['\n', '\r']) => "the token has more than one line",
        token if !token.bytes().all(|byte| byte.is_ascii_graphic()) => {
            "a token has only ASCII letters, digits and punctuation"
        }
        token => return Ok(token.to_owned()),
    };
    Err(Status::invalid_argument(format!("{source}: {why}")))
}

fn decode(bytes: &[u8], source: &str) -> Result<String, Status> {
    let text = if bytes.len() > MOST_BYTES {
        Err("it is too long for a token".to_owned())
    } else {
        encoding::decode_file(bytes)
    };
    checked(&text.map_err(|why| Status::invalid_argument(format!("{source}: {why}")))?, source)
}

pub(in crate::app) fn from_stdin() -> Result<String, Status> {
    let process = Process::current();
    let read = if process.is_terminal(Stream::Stdin) {
        prompt(&process)
    } else {
        read_at_most(process.stdin(), MOST_BYTES)
    };
    let bytes =
        read.map_err(|error| Status::invalid_argument(format!("--token-stdin: cannot read stdin: {error}")))?;
    decode(&bytes, "--token-stdin")
}

/// Reads one line, which the terminal does not show.
fn prompt(process: &Process) -> std::io::Result<Vec<u8>> {
    #[cfg(unix)]
    use rustix::termios::{LocalModes, OptionalActions, tcgetattr, tcsetattr};

    let (stdin, mut line) = (std::io::stdin(), Vec::new());
    #[cfg(unix)]
    let before = {
        let before = tcgetattr(&stdin)?;
        let mut hidden = before.clone();
        hidden.local_modes.remove(LocalModes::ECHO);
        tcsetattr(&stdin, OptionalActions::Now, &hidden)?;
        before
    };
    process.write_stderr(b"Paste the token, and press Enter: ");
    let read = stdin.lock().read_until(b'\n', &mut line);
    #[cfg(unix)]
    tcsetattr(&stdin, OptionalActions::Now, &before)?;
    process.write_stderr(b"\n");
    read.map(|_| line)
}

/// What the shell prints for `command`. Its stdin is closed, because the call may be reading ours.
pub(in crate::app) fn from_command(command: &str, source: &str) -> Result<String, Status> {
    let (shell, flag) = if cfg!(windows) { ("cmd", "/C") } else { ("/bin/sh", "-c") };
    let ran =
        Command::new(shell).args([flag, command]).stdin(Stdio::null()).stderr(Stdio::inherit()).output();
    match ran {
        Ok(output) if output.status.success() => decode(&output.stdout, source),
        Ok(output) => Err(Status::unauthenticated(format!("{source} failed ({})", output.status))),
        Err(error) => Err(Status::unauthenticated(format!("{source} cannot be run: {error}"))),
    }
}
