//! The running server, and the journal that it shares with local calls.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};

pub struct Stage {
    /// `HOST:PORT`.
    pub address: String,
    pub journal_path: PathBuf,
    _server: Child,
    _folder: tempfile::TempDir,
}

/// Turns a hang into a failure that names its place.
pub async fn within<T>(what: &str, future: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(60), future).await.unwrap_or_else(|_| panic!("{what} hung"))
}

fn program(journal: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_matrix"));
    command.env("MATRIX_JOURNAL", journal).env_remove("RUST_LOG").kill_on_drop(true).stderr(Stdio::piped());
    command
}

impl Stage {
    pub async fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let journal_path = folder.path().join("journal");
        let mut server = program(&journal_path).args(["serve", "--listen", "127.0.0.1:0"]).spawn().unwrap();
        let mut log = BufReader::new(server.stderr.take().unwrap()).lines();
        let address = loop {
            let line = log.next_line().await.unwrap().expect("the server starts");
            if let Some(address) = line.strip_prefix("listening on http://") {
                break address.to_owned();
            }
        };
        tokio::spawn(async move { while let Ok(Some(_)) = log.next_line().await {} });
        Self { address, journal_path, _server: server, _folder: folder }
    }

    pub fn program(&self) -> Command {
        program(&self.journal_path)
    }

    pub fn journal(&self) -> String {
        std::fs::read_to_string(&self.journal_path).unwrap()
    }

    pub fn events(&self, cell: &str) -> Vec<String> {
        self.journal()
            .lines()
            .filter_map(|line| Some(line.strip_prefix(cell)?.strip_prefix(": ")?.to_owned()))
            .collect()
    }

    pub async fn wait_for(&self, cell: &str, event: &str) {
        while !self.events(cell).iter().any(|seen| seen.starts_with(event)) {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    }
}
