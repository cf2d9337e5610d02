//! Runs the program in a folder of its own.

use std::io::{BufRead as _, BufReader, Read as _, Write as _};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, Command, Output, Stdio};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};
use tempfile::TempDir;

pub const SCHEMES: [&str; 3] = ["grpc", "http", "ws"];
pub const ISSUE: &str = "projects/web/issues/1";
pub const FILE: &str = "projects/web/issues/1/attachments/log.txt";
const LIMIT: Duration = Duration::from_secs(120);

#[derive(Clone)]
pub struct Tracker {
    folder: Arc<TempDir>,
    flags: Vec<String>,
    env: Vec<(&'static str, &'static str)>,
}

/// Runs `test` locally and on each scheme, each time with a new database.
pub fn everywhere(test: impl Fn(&Tracker)) {
    test(&Tracker::new());
    for scheme in SCHEMES {
        println!("over {scheme}");
        let server = Tracker::new().serve("");
        test(&server.client(scheme));
    }
}

pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < LIMIT, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// One message of an upload.
pub fn part(name: &str, data: &[u8]) -> String {
    format!("{{\"name\":{},\"data\":\"{}\"}}\n", json!(name), BASE64_STANDARD.encode(data))
}

pub fn random_bytes(count: usize) -> Vec<u8> {
    let mut bytes = vec![0; count];
    fastrand::Rng::with_seed(count as u64).fill(&mut bytes);
    bytes
}

impl Tracker {
    pub fn new() -> Self {
        Self { folder: Arc::new(TempDir::new().unwrap()), flags: Vec::new(), env: Vec::new() }
    }

    pub fn env(&self, name: &'static str, value: &'static str) -> Self {
        Self { env: [&self.env[..], &[(name, value)]].concat(), ..self.clone() }
    }

    pub fn flag(&self, name: &str, value: &str) -> Self {
        Self { flags: [&self.flags[..], &[name.into(), value.into()]].concat(), ..self.clone() }
    }

    pub fn database(&self) -> PathBuf {
        self.folder.path().join("tracker.db")
    }

    pub fn sql(&self) -> rusqlite::Connection {
        let db = rusqlite::Connection::open(self.database()).unwrap();
        db.busy_timeout(LIMIT).unwrap();
        db
    }

    pub fn rows(&self, table: &str) -> i64 {
        self.sql().query_row(&format!("SELECT count(*) FROM {table}"), [], |row| row.get(0)).unwrap()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Runs `tracker ARGS`, with no flag added.
    pub fn plain(&self, args: &str, input: impl Into<Vec<u8>>) -> Output {
        let mut child = self.command(args).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.into());
        std::thread::spawn(move || stdin.write_all(&input));
        child.wait_with_output().unwrap()
    }

    /// The stdout of `tracker ARGS`, which must succeed.
    #[track_caller]
    pub fn text(&self, args: &str) -> String {
        let output = self.plain(args, "");
        assert!(output.status.success(), "{args}: {output:?}");
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tracker"));
        command.args(&self.flags).args(args.split_whitespace()).current_dir(self.folder.path());
        command.env_clear().env("XDG_CONFIG_HOME", self.path("config")).envs(self.env.iter().copied());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Starts `tracker issue ARGS`.
    pub fn start(&self, args: &str) -> Running {
        let mut child = self.command(&format!("issue {args} --output json")).spawn().unwrap();
        Running { lines: lines(child.stdout.take().unwrap()), child }
    }

    pub fn run(&self, args: &str, input: &str) -> Output {
        self.plain(&format!("issue {args} --output json --timeout 2m"), input)
    }

    #[track_caller]
    pub fn send(&self, args: &str, input: &str) -> Value {
        let output = self.run(args, input);
        assert!(output.status.success(), "{args}: {output:?}");
        serde_json::from_slice(&output.stdout).unwrap()
    }

    #[track_caller]
    pub fn json(&self, args: &str) -> Value {
        self.send(args, "")
    }

    #[track_caller]
    pub fn fails_on(&self, args: &str, input: &str, code: &str, words: &str) {
        let output = self.run(args, input);
        let error = String::from_utf8_lossy(&output.stderr);
        let expected = error.contains(&format!("\"code\":\"{code}\"")) && error.contains(words);
        assert!(!output.status.success() && expected, "{args}: {output:?}");
    }

    #[track_caller]
    pub fn fails(&self, args: &str, code: &str, words: &str) {
        self.fails_on(args, "", code, words);
    }

    #[track_caller]
    pub fn create(&self, title: &str) -> Value {
        self.json(&format!("create --parent projects/web --issue.title {title}"))
    }

    #[track_caller]
    pub fn fetch(&self, name: &str) -> Vec<u8> {
        let output = self.run(&format!("fetch --name {name}"), "");
        assert!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr));
        let chunks = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
        chunks
            .flat_map(|chunk| BASE64_STANDARD.decode(chunk.unwrap()["data"].as_str().unwrap()).unwrap())
            .collect()
    }

    /// Starts an upload, and returns once part of it is in the database.
    pub fn begin_upload(&self, name: &str) -> (Running, ChildStdin) {
        let stored = self.rows("chunks");
        let mut upload = self.start("attach");
        let mut input = upload.child.stdin.take().unwrap();
        input.write_all(part(name, &vec![7; 2 << 20]).as_bytes()).unwrap();
        wait_until("part of the upload is stored", || self.rows("chunks") > stored);
        (upload, input)
    }

    /// Starts a watch of projects/web, and returns once it has seen a change that `writer` made.
    pub fn watch(&self, writer: &Tracker) -> Running {
        let watch = self.start("watch --parent projects/web");
        wait_until("the watch begins", || {
            writer.create("probe");
            watch.lines.recv_timeout(Duration::from_millis(100)).is_ok()
        });
        let last = writer.create("last-probe");
        while watch.next()["issue"] != last {}
        watch
    }

    pub fn serve(&self, flags: &str) -> Server {
        let mut child = self.command(&format!("serve --listen 127.0.0.1:0 {flags}")).spawn().unwrap();
        let process = Running { lines: lines(child.stderr.take().unwrap()), child };
        let mut log = Vec::new();
        let address = loop {
            let line = process.lines.recv_timeout(LIMIT).unwrap_or_else(|_| panic!("no server: {log:?}"));
            log.push(line.clone());
            if let Some((_, rest)) = line.split_once("listening on http://") {
                break rest.split('"').next().unwrap().to_owned();
            }
        };
        Server { process, address, log, tracker: self.clone() }
    }
}

fn lines(pipe: impl std::io::Read + Send + 'static) -> mpsc::Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        BufReader::new(pipe).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
    });
    receiver
}

/// A process that is killed when it is dropped.
pub struct Running {
    pub child: Child,
    lines: mpsc::Receiver<String>,
}

impl Running {
    #[track_caller]
    pub fn next(&self) -> Value {
        serde_json::from_str(&self.lines.recv_timeout(LIMIT).unwrap()).unwrap()
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        wait_until("the process exits", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }

    /// Waits for a command to fail, and returns its error.
    pub fn error(mut self) -> Value {
        assert_ne!(self.exit_code(), Some(0));
        let error: Value = serde_json::from_reader(self.child.stderr.take().unwrap()).unwrap();
        error["error"].clone()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub struct Server {
    pub process: Running,
    /// Its stderr, up to the line that says it is ready.
    pub log: Vec<String>,
    pub address: String,
    tracker: Tracker,
}

impl Server {
    pub fn client(&self, scheme: &str) -> Tracker {
        self.tracker.flag("--remote", &format!("{scheme}://{}", self.address))
    }

    /// The whole HTTP response to a GET.
    pub fn get(&self, path: &str) -> String {
        let mut socket = std::net::TcpStream::connect(&self.address).unwrap();
        write!(socket, "GET {path} HTTP/1.1\r\nhost: {}\r\nconnection: close\r\n\r\n", self.address).unwrap();
        let mut response = String::new();
        socket.read_to_string(&mut response).unwrap();
        response
    }
}
