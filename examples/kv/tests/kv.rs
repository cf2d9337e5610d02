//! The `kv` program, from outside.

use std::io::{BufRead as _, BufReader, Write as _};
use std::process::{Child, Command, Output, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

struct Kv(TempDir);

/// A child that ends with its test.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Kv {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_kv"));
        command.args(args.split(' ')).args(["--output", "json"]).current_dir(&self.0);
        command.env_clear().env("KV_TOKEN", "open-sesame").env("RUST_LOG", "off");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn run(&self, args: &str, input: &str) -> Output {
        let mut child = self.command(args).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        child.wait_with_output().unwrap()
    }

    fn json(&self, args: &str) -> Value {
        let output = self.run(args, "");
        assert!(output.status.success(), "{args}: {output:?}");
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// The server and its `HOST:PORT`.
    fn serve(&self) -> (Running, String) {
        let mut server = Running(self.command("serve --listen 127.0.0.1:0").spawn().unwrap());
        let line = BufReader::new(server.0.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
        (server, line.strip_prefix("listening on http://").expect(&line).to_owned())
    }
}

fn lines(child: &mut Running) -> impl Iterator<Item = Value> + use<> {
    let lines = BufReader::new(child.0.stdout.take().unwrap()).lines();
    lines.map(|line| serde_json::from_str(&line.unwrap()).unwrap())
}

#[test]
fn a_list_has_each_key_s_last_value_page_by_page() {
    let kv = Kv::new();
    for (key, value) in [("a%", "old"), ("b", "other"), ("a%😀", "2"), ("a%", "1"), ("ab", "other")] {
        kv.json(&format!("put --key {key} --value {value}"));
    }
    let first = json!({"entries": [{"key": "a%", "value": "1", "revision": "4"}], "next": "a%"});
    assert_eq!(kv.json("list --prefix a% --limit 1"), first);
    let second = json!({"entries": [{"key": "a%😀", "value": "2", "revision": "3"}]});
    assert_eq!(kv.json("list --prefix a% --limit 1 --after a%"), second);
    assert_eq!(kv.run("get --key missing", "").status.code(), Some(3));
}

#[test]
fn an_import_with_a_bad_line_stores_nothing() {
    let kv = Kv::new();
    let (_server, address) = kv.serve();
    let remotes = ["grpc", "http", "ws"].map(|scheme| format!("import --remote {scheme}://{address}"));
    for import in remotes.iter().map(String::as_str).chain(["import"]) {
        assert_eq!(kv.run(import, "{\"key\":\"a\"}\n{\"key\":\n").status.code(), Some(2), "{import}");
        assert_eq!(kv.json("list"), json!({}), "{import}");
    }
    assert_eq!(kv.run("import", "{\"key\":\"a\"}\n{\"key\":\"b\"}").stdout, b"{\"imported\":2}\n");
}

#[test]
fn a_server_shows_a_command_s_puts_to_those_with_the_token() {
    let kv = Kv::new();
    let (_server, address) = kv.serve();
    let watch = format!("--remote grpc://{address} watch --after 0 --prefix a --timeout 2m");
    let mut watching = Running(kv.command(&watch).spawn().unwrap());
    let mut changes = lines(&mut watching);
    for value in ["1", "2"] {
        kv.json("put --key other");
        let put = kv.json(&format!("put --key a --value {value}"));
        assert_eq!(changes.next(), Some(put));
    }
    for token in ["", "wrong"] {
        assert_eq!(kv.command(&watch).env("KV_TOKEN", token).output().unwrap().status.code(), Some(4));
    }
    let unguarded = kv.command("serve --listen 127.0.0.1:0").env_remove("KV_TOKEN").output().unwrap();
    assert!(String::from_utf8_lossy(&unguarded.stderr).contains("set KV_TOKEN"), "{unguarded:?}");
}

#[test]
fn every_acknowledged_put_outlives_kill_9() {
    let (kv, mut acknowledged) = (Kv::new(), Vec::new());
    for (round, scheme) in ["grpc", "http", "ws"].into_iter().enumerate() {
        let (server, address) = kv.serve();
        let mut batch = Running(kv.command(&format!("--remote {scheme}://{address} batch")).spawn().unwrap());
        let mut input = batch.0.stdin.take().unwrap();
        // Without end, so that the server dies in the middle of its work.
        std::thread::spawn(move || {
            (0..).try_for_each(|n| {
                writeln!(input, "{}", json!({"put": {"key": format!("{round}-{n}"), "value": scheme}}))
            })
        });
        let mut answers = lines(&mut batch);
        acknowledged.extend(answers.by_ref().take(40));
        drop(server);
        acknowledged.extend(answers);
        assert_eq!(batch.0.wait().unwrap().code(), Some(8), "{scheme}");
    }
    let mut history = Running(kv.command("watch --after 0 --timeout 2m").spawn().unwrap());
    let last = kv.json("put --key last");
    let kept: Vec<_> = lines(&mut history).take_while(|entry| *entry != last).collect();
    assert!(acknowledged.len() >= 120);
    assert_eq!(acknowledged.iter().find(|entry| !kept.contains(entry)), None);
}

#[test]
fn commands_that_start_together_share_a_new_database() {
    let kv = Kv::new();
    let puts: Vec<_> = (0..6).map(|n| kv.command(&format!("put --key {n}")).spawn().unwrap()).collect();
    for output in puts.into_iter().map(|put| put.wait_with_output().unwrap()) {
        assert!(output.status.success(), "{output:?}");
    }
    assert_eq!(kv.json("list")["entries"].as_array().unwrap().len(), 6);
}

#[test]
fn format_version_1_opens_and_a_later_one_is_left_alone() {
    let kv = Kv::new();
    let (path, mut bytes) = (kv.0.path().join("kv.db"), include_bytes!("format-1.db").to_vec());
    std::fs::write(&path, &bytes).unwrap();
    assert_eq!(kv.json("get --key color"), json!({"key": "color", "value": "plum", "revision": "3"}));
    assert_eq!(kv.json("put --key new")["revision"], "4");

    // The last byte of `user_version`, in SQLite's header.
    bytes[63] = 99;
    std::fs::write(&path, &bytes).unwrap();
    let refused = kv.run("put --key new", "");
    assert_eq!(refused.status.code(), Some(11));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("version 99"), "{refused:?}");
    assert_eq!(std::fs::read(&path).unwrap(), bytes);
}

#[test]
fn a_file_that_is_cut_short_or_anothers_is_left_alone() {
    let (kv, whole) = (Kv::new(), include_bytes!("format-1.db"));
    // Bytes 68 to 72 of SQLite's header are `application_id`.
    let foreign = [&whole[..68], &[0; 4], &whole[72..]].concat();
    for (bytes, words) in [(&whole[..whole.len() - 3], "cut short"), (&foreign, "another program's")] {
        std::fs::write(kv.0.path().join("kv.db"), bytes).unwrap();
        let refused = kv.run("put --key new", "");
        assert!(String::from_utf8_lossy(&refused.stderr).contains(words), "{refused:?}");
        assert_eq!(std::fs::read(kv.0.path().join("kv.db")).unwrap(), bytes);
    }
}

#[test]
#[cfg(unix)]
fn a_name_that_is_special_to_sqlite_is_a_file() {
    let kv = Kv::new();
    for name in [":memory:", "file:"] {
        kv.json(&format!("--database {name} put --key a --value b"));
        assert_eq!(kv.json(&format!("--database {name} get --key a"))["value"], "b");
    }
}
