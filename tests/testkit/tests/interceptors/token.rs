//! The `testkit` program with `TESTKIT_API_TOKEN` set, through hyper's and tungstenite's clients.

use std::process::Stdio;

use base64::prelude::{BASE64_STANDARD, Engine as _};
use http_body_util::{BodyExt as _, Full};
use hyper_util::rt::{TokioExecutor, TokioIo};
use procframe::bytes::Bytes;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt as _, AsyncReadExt as _, BufReader};
use tokio::net::TcpStream;
use tokio::process::{Child, Command};
use tokio::task::JoinHandle;
use tungstenite::client::IntoClientRequest as _;

const TOKEN: &str = "right-7c1f0e";
const WRONG: &str = "wrong-52ab9d";

/// Neither protobuf nor JSON, so whoever decodes it fails with `invalid_argument`.
const JUNK: &[u8] = b"\x0f{";
const FRAMED_JUNK: &[u8] = b"\0\0\0\0\x02\x0f{";

const UNARY: &[&str] = &["Echo", "Fail", "Sleep", "Inspect"];
const STREAMS: &[&str] = &["Count", "Sum", "Chat"];
const ALL: &[&str] = &["Echo", "Fail", "Sleep", "Inspect", "Count", "Sum", "Chat"];

/// One way to reach procedures over HTTP.
struct Route {
    methods: &'static [&'static str],
    /// The path for a method.
    path: fn(&str) -> String,
    /// `None` makes it a GET.
    content_type: Option<&'static str>,
    junk: &'static [u8],
    /// What the response holds when the token is refused, and when the junk is.
    marks: [&'static str; 2],
}

fn routes() -> Vec<Route> {
    let grpc = ["grpc-status:16", "grpc-status:3"];
    let connect = [r#""code":"unauthenticated""#, r#""code":"invalid_argument""#];
    let path = |method: &str| format!("/testkit.v1.ProbeService/{method}");
    let post = |methods, content_type, junk, marks| Route {
        methods,
        path,
        content_type: Some(content_type),
        junk,
        marks,
    };
    let trpc = |methods, path, content_type| Route {
        methods,
        path,
        content_type,
        junk: if content_type.is_some() { JUNK } else { b"" },
        marks: [r#""code":"UNAUTHORIZED""#, r#""code":"BAD_REQUEST""#],
    };
    let json = Some("application/json");
    vec![
        trpc(&["echo", "count"], |method| format!("/trpc/probe.{method}?input=%7B"), None),
        trpc(&["echo"], |method| format!("/trpc/probe.{method}?batch=1&input=%7B"), None),
        trpc(&["fail", "sleep", "inspect"], |method| format!("/trpc/probe.{method}"), json),
        trpc(&["fail", "sleep", "inspect"], |method| format!("/trpc/probe.{method}?batch=1"), json),
        Route {
            path: |method| format!("/api/testkit.v1.ProbeService/{method}"),
            ..post(UNARY, "application/json", JUNK, [r#""code":1116"#, r#""code":1000"#])
        },
        post(ALL, "application/grpc", FRAMED_JUNK, grpc),
        post(ALL, "application/grpc+json", FRAMED_JUNK, grpc),
        post(ALL, "application/grpc-web+proto", FRAMED_JUNK, grpc),
        post(ALL, "application/grpc-web+json", FRAMED_JUNK, grpc),
        post(ALL, "application/grpc-web-text", b"AAAAAAIPew==", grpc),
        post(UNARY, "application/proto", JUNK, connect),
        post(UNARY, "application/json", JUNK, connect),
        post(STREAMS, "application/connect+proto", FRAMED_JUNK, connect),
        post(STREAMS, "application/connect+json", FRAMED_JUNK, connect),
        Route {
            methods: &["Echo"],
            path: |method| format!("/testkit.v1.ProbeService/{method}?connect=v1&encoding=json&message=%7B"),
            content_type: None,
            junk: b"",
            marks: connect,
        },
    ]
}

struct Testkit {
    child: Child,
    address: String,
    log: JoinHandle<String>,
}

impl Testkit {
    async fn start() -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_testkit"));
        command
            .args(["serve", "--listen", "127.0.0.1:0"])
            .env("TESTKIT_API_TOKEN", TOKEN)
            .env("RUST_LOG", "trace");
        let mut child = command.stderr(Stdio::piped()).kill_on_drop(true).spawn().unwrap();
        let (mut stderr, mut log) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        let address = loop {
            assert_ne!(stderr.read_line(&mut log).await.unwrap(), 0, "{log}");
            if let Some(address) = log.lines().last().unwrap().strip_prefix("listening on http://") {
                break address.to_owned();
            }
        };
        let log = tokio::spawn(async move { stderr.read_to_string(&mut log).await.map(|_| log).unwrap() });
        Self { child, address, log }
    }

    /// The response's headers, body and trailers as one text, without spaces.
    async fn http(
        &self,
        path: &str,
        content_type: Option<&str>,
        body: &'static [u8],
        token: Option<&str>,
    ) -> String {
        let socket = TcpStream::connect(&self.address).await.unwrap();
        socket.set_nodelay(true).unwrap();
        let (mut sender, connection) =
            hyper::client::conn::http2::handshake(TokioExecutor::new(), TokioIo::new(socket)).await.unwrap();
        tokio::spawn(connection);
        let mut request =
            http::Request::get(format!("http://{}{path}", self.address)).header("te", "trailers");
        if let Some(content_type) = content_type {
            request = request.method("POST").header("content-type", content_type);
        }
        if let Some(token) = token {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        let response =
            sender.send_request(request.body(Full::new(Bytes::from(body))).unwrap()).await.unwrap();
        let (head, body) = response.into_parts();
        let body = body.collect().await.unwrap();
        let headers = head.headers.iter().chain(body.trailers().into_iter().flatten());
        let headers =
            String::from_iter(headers.map(|(name, value)| format!("{name}:{}\n", value.to_str().unwrap())));
        let mut body = body.to_bytes().to_vec();
        if content_type == Some("application/grpc-web-text") {
            // Each piece of the response has its own padding.
            body = body.chunks(4).flat_map(|group| BASE64_STANDARD.decode(group).unwrap()).collect();
        }
        (headers + &String::from_utf8_lossy(&body)).replace(' ', "")
    }

    /// The code that ends a session whose message is junk.
    fn websocket(&self, method: &str, shape: &str, token: Option<&str>, in_handshake: bool) -> Value {
        let mut request = format!("ws://{}/ws", self.address).into_client_request().unwrap();
        let procedure = format!("/testkit.v1.ProbeService/{method}");
        let mut open = json!({"type": "open", "id": "1", "procedure": procedure, "shape": shape});
        match token.map(|token| format!("Bearer {token}")) {
            Some(value) if in_handshake => {
                drop(request.headers_mut().insert("authorization", value.parse().unwrap()))
            }
            Some(value) => open["metadata"] = json!({"authorization": value}),
            None => {}
        }
        let (mut socket, _) =
            tungstenite::client(request, std::net::TcpStream::connect(&self.address).unwrap()).unwrap();
        for frame in
            [open, json!({"type": "message", "id": "1", "payload": 7}), json!({"type": "close", "id": "1"})]
        {
            socket.write(frame.to_string().into()).unwrap();
        }
        socket.flush().unwrap();
        socket.read().unwrap().to_text().unwrap().parse::<Value>().unwrap()["error"]["code"].take()
    }

    /// Stops the server, whose log must tell of `refusals` calls and hold no token.
    async fn check_log(mut self, refusals: usize) {
        self.child.kill().await.unwrap();
        let log = self.log.await.unwrap();
        let refused = |line: &&str| line.contains("call ended") && line.contains(r#"code="unauthenticated""#);
        assert_eq!(log.lines().filter(refused).count(), refusals);
        assert_eq!(log.lines().find(|line| line.contains(TOKEN) || line.contains(WRONG)), None);
    }
}

#[tokio::test]
async fn every_http_route_checks_the_token_before_it_decodes() {
    let (testkit, mut refusals) = (Testkit::start().await, 0);
    for Route { methods, path, content_type, junk, marks: [refused, decoded] } in routes() {
        for path in methods.iter().map(|method| path(method)) {
            for (token, mark) in [(None, refused), (Some(WRONG), refused), (Some(TOKEN), decoded)] {
                let response = testkit.http(&path, content_type, junk, token).await;
                assert!(response.contains(mark), "{path} as {content_type:?} with {token:?}:\n{response}");
            }
            refusals += 2;
        }
    }
    testkit.check_log(refusals).await;
}

// A second thread reads the log while the WebSocket client blocks this one.
#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn every_websocket_session_checks_the_token_before_it_decodes() {
    let testkit = Testkit::start().await;
    let shapes = UNARY.iter().map(|_| "unary").chain(["server_stream", "client_stream", "bidi"]);
    for (method, shape) in ALL.iter().zip(shapes) {
        for in_handshake in [true, false] {
            let codes = [None, Some(WRONG), Some(TOKEN)]
                .map(|token| testkit.websocket(method, shape, token, in_handshake));
            assert_eq!(codes, ["unauthenticated", "unauthenticated", "invalid_argument"], "{method}");
        }
    }
    testkit.check_log(ALL.len() * 4).await;
}

#[tokio::test]
async fn health_stays_open_and_reflection_does_not() {
    let testkit = Testkit::start().await;
    let call = async |path, token| testkit.http(path, Some("application/grpc"), b"\0\0\0\0\0", token).await;
    assert!(call("/grpc.health.v1.Health/Check", None).await.contains("grpc-status:0"));
    for path in [
        "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
        "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo",
        "/bench.v1.BenchService/Echo",
    ] {
        assert!(call(path, None).await.contains("grpc-status:16"), "{path}");
        assert!(!call(path, Some(TOKEN)).await.contains("grpc-status:16"), "{path}");
    }
    testkit.check_log(3).await;
}

#[tokio::test]
async fn the_local_command_line_needs_no_token() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_testkit"));
    let output = command.args(["probe", "inspect"]).env("TESTKIT_API_TOKEN", TOKEN).output().await.unwrap();
    assert!(output.status.success(), "{output:?}");
}
