//! States, tasks, the drain, readiness, the local identity and roles, in the program's mode `lifecycle`.

use std::io::{BufRead as _, BufReader, Read as _, Write as _};
use std::net::TcpStream;
use std::process::Command;
use std::sync::{Arc, Mutex};

use crate::program::{self, Ended, Running, eventually, feed};

fn command(line: &str, fault: &str) -> Command {
    let mut command = program::command(line);
    command.env("FORGE_MODE", "lifecycle").env("FORGE_SEATS", "1").env("FORGE_FAULT", fault);
    command
}

fn run(line: &str, fault: &str) -> Ended {
    feed(&mut command(line, fault), "")
}

fn steps(stdout: &str) -> String {
    Vec::from_iter(stdout.lines()).join(", ")
}

/// With a grace period far longer than a test waits.
const SERVE: &str = "serve --listen 127.0.0.1:0 --grace-period 1h";

struct Server {
    process: Running,
    address: String,
    log: Arc<Mutex<String>>,
}

impl Server {
    fn start(command: &mut Command) -> Self {
        let (mut process, log) = (Running::start(command), Arc::<Mutex<String>>::default());
        let (lines, kept) = (BufReader::new(process.child.stderr.take().unwrap()).lines(), log.clone());
        std::thread::spawn(move || lines.for_each(|line| *kept.lock().unwrap() += &(line.unwrap() + "\n")));
        let mut server = Self { process, address: String::new(), log };
        server.logs("listening on http://");
        let log = server.log.lock().unwrap().clone();
        server.address =
            log.lines().find_map(|line| line.strip_prefix("listening on http://")).unwrap().into();
        server
    }

    fn logs(&self, words: &str) {
        eventually(|| self.log.lock().unwrap().contains(words));
    }

    /// Sends SIGTERM, and returns the exit status and the steps.
    fn stop(&mut self) -> (Option<i32>, String) {
        let kill = format!("kill -TERM {}", self.process.child.id());
        assert!(Command::new("/bin/sh").args(["-c", &kill]).status().unwrap().success());
        let (status, mut stdout) = (self.process.end().0, String::new());
        self.process.stdout.take().unwrap().read_to_string(&mut stdout).unwrap();
        (status, steps(&stdout))
    }

    fn send(&self, request: &str, headers: &str, body: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        let length = body.len();
        write!(
            stream,
            "{request} HTTP/1.1\r\nhost: localhost\r\n{headers}content-length: {length}\r\n\r\n{body}"
        )
        .unwrap();
        stream
    }

    fn is_ready(&self) -> bool {
        let status = BufReader::new(self.send("GET /healthz", "", "")).lines().next().unwrap().unwrap();
        assert!(status.contains("200") || status.contains("503"), "{status}");
        status.contains("200")
    }
}

#[test]
fn a_command_makes_the_states_that_it_needs_once_and_closes_them_in_reverse() {
    assert_eq!(
        steps(run("odd help -o json", "").text()),
        r#"make pool, make cache, make service, {"camelCase":"admin false"}, close cache, close pool"#
    );
    assert_eq!(
        steps(run("own", "").text()),
        "make pool, make queue, make cache, make service, admin false, close cache, close pool"
    );
    for line in ["--help", "odd help --help", "schema", "config show", "completions bash"] {
        assert!(!run(line, "").text().contains("make pool"), "{line}");
    }
}

#[test]
fn states_close_after_a_failure() {
    for (line, fault, expected) in [
        ("odd help", "make pool", "make pool"),
        ("odd help", "make cache", "make pool, make cache, close pool"),
        ("odd help", "make service", "make pool, make cache, make service, close cache, close pool"),
        (SERVE, "make queue", "make pool, make cache, make service, make queue, close cache, close pool"),
    ] {
        assert_eq!(steps(&run(line, fault).fails(1, &format!("could not {fault}")).stdout), expected);
    }
    assert!(
        run("own", "admin false").fails(1, "could not admin").stdout.ends_with("close cache\nclose pool\n")
    );
    run("own", "close cache,close pool")
        .fails(1, "cannot close the state forge::lifecycle::Cache: could not close cache")
        .fails(1, "warning: cannot close the state forge::lifecycle::Pool");
}

#[test]
fn a_mistake_in_the_states_or_the_roles_is_reported_at_start_up() {
    run("schema", "twice").fails(1, "the state forge::lifecycle::Pool is added twice");
    run("schema", "missing").fails(1, "nothing makes the state u8: add it with `App::state`");
    run("schema", "cycle").fails(1, "the states form a cycle: u16 needs u8 needs u16");
    run(SERVE, "name").fails(1, r#"no service or procedure is named "/forge.v1.OddService/Objet""#);
}

#[test]
fn sigterm_ends_endless_streams_then_the_task_then_the_states() {
    let mut server = Server::start(&mut command(SERVE, ""));
    let call = |scheme, line| {
        let mut client =
            Running::start(&mut command(&format!("--remote {scheme}://{} {line}", server.address), ""));
        assert!(client.line().starts_with(['{', '"']), "{scheme} {line}");
        client
    };
    let watchers = ["grpc", "http", "ws"].map(|scheme| call(scheme, "odd block -o json"));
    let sent_much = ["grpc", "ws"].map(|scheme| call(scheme, "odd text -o json"));
    // These stay connected after their streams have ended.
    let raw = [
        ("application/connect+json", "\0\0\0\0\x02{}", r#""code":"unavailable""#),
        ("application/grpc-web", "\0\0\0\0\0", "grpc-status:14"),
    ];
    let raw = raw.map(|(content_type, body, ending)| {
        let stream = server.send(
            "POST /forge.v1.OddService/Block",
            &format!("content-type: {content_type}\r\n"),
            body,
        );
        stream.peek(&mut [0]).unwrap();
        (stream, ending)
    });

    let expected =
        "make pool, make cache, make service, make queue, start task, end task, close cache, close pool";
    assert_eq!(server.stop(), (Some(0), expected.to_owned()));
    for mut watcher in watchers {
        let stderr = watcher.end().1;
        assert!(stderr.contains(r#""unavailable""#) && stderr.contains(r#""retryable":true"#), "{stderr}");
    }
    for mut client in sent_much {
        assert_eq!(client.line(), r#""draining: true""#);
    }
    for (mut stream, ending) in raw {
        let mut response = Vec::new();
        stream.read_to_end(&mut response).unwrap();
        let response = String::from_utf8_lossy(&response).replace(' ', "");
        assert!(response.contains(ending), "{response}");
    }
}

#[test]
fn a_task_that_fails_or_panics_stops_the_server() {
    for (fault, words) in [("start task", "could not start task"), ("panic", "out of cheese")] {
        let ended = run(SERVE, fault);
        ended
            .fails(1, "a task failed")
            .fails(1, "draining")
            .fails(1, "the task `work` failed")
            .fails(1, words);
        assert!(ended.stdout.ends_with("close cache\nclose pool\n"), "{ended:?}");
    }
    assert_eq!(Server::start(&mut command(SERVE, "end task")).stop().0, Some(1));
}

#[test]
fn a_task_is_cancelled_after_the_grace_period() {
    let mut server = Server::start(&mut command(&format!("{SERVE} --grace-period 100ms"), "hang"));
    let (status, steps) = server.stop();
    assert!(
        status == Some(0) && steps.ends_with("start task, close cache, close pool"),
        "{status:?} {steps}"
    );
    server.logs("cancelling a task");
}

#[test]
fn health_follows_the_readiness_check() {
    let (_folder, path) = program::file("ready", "hang");
    let server = Server::start(command(SERVE, "").env("FORGE_READY", &path));
    assert!(!server.is_ready());
    server.logs("the check took more than 5s");
    for (order, logged) in
        [("pass", ": ready"), ("fail", "the pool is down"), ("pass", ""), ("panic", "cheese")]
    {
        // Renamed into place, so that no check reads half of it.
        std::fs::write(format!("{path}.new"), order).unwrap();
        std::fs::rename(format!("{path}.new"), &path).unwrap();
        eventually(|| server.is_ready() == (order == "pass"));
        server.logs(logged);
    }
}

#[test]
fn one_role_check_serves_local_and_network_callers() {
    let denied = r#""permission_denied""#;
    run("odd object --json {}", "").text();
    let guest = run("odd object --json {} -o json -H 'authorization: Bearer guest'", "");
    assert!(guest.stderr.contains(denied), "{guest:?}");

    let server = Server::start(&mut command(SERVE, ""));
    let remote = |line: &str| run(&format!("--remote grpc://{} {line} -o json", server.address), "");
    assert_eq!(remote("odd help").text(), "{\"camelCase\":\"nobody false\"}\n");
    assert_eq!(remote("own").text(), "make pool\nmake queue\nnobody false\nclose pool\n");
    remote("odd first").fails(4, "needs an identity with the role `admin`");
    remote("odd object --json {} -H 'authorization: Bearer admin'").text();
    assert!(remote("odd object --json {} -H 'authorization: Bearer guest'").stderr.contains(denied));
}

#[test]
fn reflection_needs_no_role() {
    let server = Server::start(&mut command(SERVE, "everywhere"));
    run(&format!("--remote grpc://{} odd help", server.address), "").fails(4, "the role `admin`");
    let (headers, mut response) = ("content-type: application/grpc-web\r\nconnection: close\r\n", Vec::new());
    // The message is `list_services: ""`.
    let path = "POST /grpc.reflection.v1.ServerReflection/ServerReflectionInfo";
    server.send(path, headers, "\0\0\0\0\x02\x3a\0").read_to_end(&mut response).unwrap();
    let response = String::from_utf8_lossy(&response);
    assert!(response.contains("forge.v1.OddService"), "{response}");
}
