//! Runs the crate's program, which `crate::PROGRAM` names, as a user would.

// Two crates share this, and each uses a part.
#![allow(dead_code)]

use std::io::{BufRead as _, BufReader, Read as _, Write as _};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

/// The program with `line` as its arguments, where single quotes hold spaces.
pub fn command(line: &str) -> Command {
    let mut command = Command::new(crate::PROGRAM);
    for (index, part) in line.split('\'').enumerate() {
        if index % 2 == 1 {
            command.arg(part)
        } else {
            command.args(part.split_whitespace())
        };
    }
    command.env_clear().env("COLUMNS", "110");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn run(line: &str) -> Ended {
    feed(&mut command(line), "")
}

pub fn feed(command: &mut Command, input: impl AsRef<[u8]>) -> Ended {
    let mut child = command.spawn().unwrap();
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
    // The program may end without reading it all.
    std::thread::spawn(move || stdin.write_all(&input));
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    let args = format!("{:?}", Vec::from_iter(command.get_args()));
    Ended { args, status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

#[derive(Debug)]
pub struct Ended {
    pub args: String,
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    /// The output of a quiet success.
    #[track_caller]
    pub fn text(&self) -> &str {
        assert!(self.status == Some(0) && self.stderr.is_empty(), "{self:#?}");
        &self.stdout
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(self.text()).unwrap()
    }

    #[track_caller]
    pub fn fails(&self, status: i32, words: &str) -> &Self {
        assert!(
            self.status == Some(status) && self.stderr.contains(words),
            "wanted {status}, {words:?}: {self:#?}"
        );
        self
    }

    /// Compares the output with a file, which `UPDATE_SNAPSHOTS=1` rewrites.
    #[track_caller]
    pub fn snapshot(&self, name: &str) {
        let text: String = self.text().lines().flat_map(|line| [line.trim_end(), "\n"]).collect();
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(crate::SNAPSHOTS).join(name);
        if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
            std::fs::write(&path, &text).unwrap();
        }
        assert!(text == std::fs::read_to_string(&path).unwrap(), "{} differs from:\n{text}", path.display());
    }
}

/// A program to talk to while it runs. It ends with its test.
pub struct Running {
    pub child: Child,
    pub stdout: Option<BufReader<ChildStdout>>,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.spawn().unwrap();
        Self { stdout: child.stdout.take().map(BufReader::new), child }
    }

    /// A server, and the address that it announces less `http://`.
    pub fn serve(command: &mut Command) -> (Self, String) {
        let mut server = Self::start(command);
        let mut log = BufReader::new(server.child.stderr.take().unwrap()).lines().map(Result::unwrap);
        let url =
            log.find_map(|line| Some(line.strip_prefix("listening on ")?.to_owned())).expect("no server");
        std::thread::spawn(|| log.count());
        (server, url.trim_start_matches("http://").to_owned())
    }

    pub fn send(&mut self, text: &str) {
        self.child.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    pub fn line(&mut self) -> String {
        let mut line = String::new();
        self.stdout.as_mut().unwrap().read_line(&mut line).unwrap();
        line.trim_end().to_owned()
    }

    pub fn interrupt(&self) {
        let kill = format!("kill -INT {}", self.child.id());
        assert!(Command::new("/bin/sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// The exit status and stderr, waited for with stdin left open.
    pub fn end(&mut self) -> (Option<i32>, String) {
        eventually(|| self.child.try_wait().unwrap().is_some());
        let mut stderr = String::new();
        self.child.stderr.take().map(|mut pipe| pipe.read_to_string(&mut stderr).unwrap());
        (self.child.wait().unwrap().code(), stderr)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[track_caller]
pub fn eventually(mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < Duration::from_secs(120), "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// `text` as editors and shells save it.
pub fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    vec![
        text.into(),
        text.trim_end().into(),
        format!("\n{}\n", text.replace('\n', " \n\n")).into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.into(),
    ]
}

/// A file in a folder of its own, which lasts as long as the first of the pair.
pub fn file(name: &str, content: impl AsRef<[u8]>) -> (tempfile::TempDir, String) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name).to_str().unwrap().to_owned();
    std::fs::write(&path, content).unwrap();
    (folder, path)
}
