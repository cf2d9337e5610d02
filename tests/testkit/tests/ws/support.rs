use std::net::SocketAddr;
use std::time::Duration;

use futures_util::{SinkExt as _, StreamExt as _};
use procframe::Router;
use procframe::client::Channel;
use procframe::server::Server;
use procframe::transport::ws::WebSocket;
use serde_json::{Value, json};
use testkit::testkit::v1::ProbeServiceClient;
use tokio::io::{AsyncReadExt as _, AsyncWriteExt as _};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use tokio_tungstenite::WebSocketStream;
use tokio_tungstenite::tungstenite::Message;
use tokio_tungstenite::tungstenite::client::IntoClientRequest as _;

pub const BASE: &[(&str, &str)] = &[];
pub const FLOW: &[(&str, &str)] = &[("sec-websocket-protocol", "procframe.v1")];

/// Fails a test that would otherwise hang.
pub async fn soon<T>(future: impl IntoFuture<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(120), future).await.expect("it took too long")
}

/// A server, which closes every connection when it is dropped.
pub struct Served {
    pub addr: SocketAddr,
    stop: Option<oneshot::Sender<()>>,
    pub task: JoinHandle<()>,
}

pub async fn serve(settings: WebSocket) -> Served {
    serve_with(Server::new().websocket(Some(settings)), testkit::router()).await
}

pub async fn serve_with(server: Server, router: Router) -> Served {
    serve_at(server.listen("127.0.0.1:0"), router).await
}

pub async fn serve_at(server: Server, router: Router) -> Served {
    let listening = server.bind(router.build().unwrap()).await.unwrap();
    let (addr, (stop, stopped)) = (listening.local_addr().unwrap(), oneshot::channel());
    let task = tokio::spawn(listening.serve_until(async { stopped.await.unwrap_or(()) }));
    Served { addr, stop: Some(stop), task }
}

impl Served {
    pub fn drain(&mut self) {
        self.stop.take();
    }

    pub fn client(&self) -> ProbeServiceClient {
        client(self.addr)
    }

    pub async fn running_becomes(&self, wanted: i32) {
        let client = self.client();
        soon(async {
            while client.inspect(()).await.unwrap().running != wanted {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        })
        .await;
    }

    pub async fn connect(&self, headers: &[(&'static str, &str)]) -> Raw {
        let mut request = format!("ws://{}/ws", self.addr).into_client_request().unwrap();
        for (name, value) in headers {
            request.headers_mut().append(*name, value.parse().unwrap());
        }
        let stream = TcpStream::connect(self.addr).await.unwrap();
        stream.set_nodelay(true).unwrap();
        let mut raw = Raw(tokio_tungstenite::client_async(request, stream).await.unwrap().0);
        if headers.contains(&FLOW[0]) {
            assert_eq!(raw.next().await["type"], "hello");
        }
        raw
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.task.abort();
    }
}

pub fn client(addr: SocketAddr) -> ProbeServiceClient {
    ProbeServiceClient::new(Channel::new(&format!("ws://{addr}")).unwrap())
}

/// A connection on which a test writes and reads the frames itself.
pub struct Raw(pub WebSocketStream<TcpStream>);

pub fn open(id: &str, method: &str) -> Value {
    let shape = match method {
        "Count" => "server_stream",
        "Sum" => "client_stream",
        "Chat" => "bidi",
        _ => "unary",
    };
    json!({ "type": "open", "id": id, "procedure": format!("/testkit.v1.ProbeService/{method}"), "shape": shape })
}

pub fn message(id: &str, payload: Value) -> Value {
    json!({ "type": "message", "id": id, "payload": payload })
}

pub fn frame(kind: &str, id: &str) -> Value {
    json!({ "type": kind, "id": id })
}

impl Raw {
    pub async fn send(&mut self, frames: impl IntoIterator<Item = Value>) {
        for frame in frames {
            self.0.feed(Message::text(frame.to_string())).await.unwrap();
        }
        self.0.flush().await.unwrap();
    }

    /// Opens a call and sends its only request.
    pub async fn call(&mut self, id: &str, method: &str, request: Value) {
        self.send([open(id, method), message(id, request), frame("close", id)]).await;
    }

    /// The next frame, or the close frame as `{"closed": CODE}`.
    pub async fn next(&mut self) -> Value {
        loop {
            match soon(self.0.next()).await.expect("the connection ended").unwrap() {
                Message::Text(text) => return serde_json::from_str(&text).unwrap(),
                Message::Close(frame) => return json!({ "closed": u16::from(frame.unwrap().code) }),
                _ => {}
            }
        }
    }

    /// Skips to the next frame that ends a session or the connection.
    pub async fn ending(&mut self) -> Value {
        loop {
            let frame = self.next().await;
            if frame["type"] == "close" || frame["type"] == "error" || frame["type"].is_null() {
                return frame;
            }
        }
    }
}

/// Stands before a server and hides the client's wish for the subprotocol. Dropping it cuts its connections.
pub struct BaseOnly {
    pub addr: SocketAddr,
    task: JoinHandle<()>,
}

pub async fn base_only(server: SocketAddr) -> BaseOnly {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let addr = listener.local_addr().unwrap();
    let task = tokio::spawn(async move {
        let mut relays = tokio::task::JoinSet::new();
        while let Ok((mut client, _)) = listener.accept().await {
            relays.spawn(async move {
                let mut head = String::new();
                while !head.ends_with("\r\n\r\n") {
                    head.push(client.read_u8().await?.into());
                }
                let mut server = TcpStream::connect(server).await?;
                server
                    .write_all(head.replace("sec-websocket-protocol", "sec-websocket-hidden").as_bytes())
                    .await?;
                tokio::io::copy_bidirectional(&mut client, &mut server).await
            });
        }
    });
    BaseOnly { addr, task }
}

impl Drop for BaseOnly {
    fn drop(&mut self) {
        self.task.abort();
    }
}
