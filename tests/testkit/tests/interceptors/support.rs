//! Routers to test, and ways to reach them.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::{Stream, stream};
use procframe::client::{Channel, ClientError, Responses};
use procframe::server::Server;
use procframe::{Conn, Context, Error, Interceptor, Next, Receiver, Result, Router, Sender, interceptor};
pub use testkit::v1::*;

pub const PROBE: &str = "testkit.v1.ProbeService";
pub const ECHO: &str = "/testkit.v1.ProbeService/Echo";
pub const CHAT: &str = "/testkit.v1.ProbeService/Chat";
pub const HOUR: Duration = Duration::from_secs(3600);

/// By the names that `Context::transport` gives.
pub const NETWORK: [&str; 3] = ["grpc", "connect", "ws"];
pub const TRANSPORTS: [&str; 4] = ["local", "grpc", "connect", "ws"];

/// The testkit's `ProbeService`, with no interceptors.
pub fn probe() -> Router {
    crate::observed::reset();
    Router::new().service(ProbeServiceServer::new(testkit::Probe::default()))
}

/// A `ProbeService` whose `Chat` is `chat`.
pub fn scripted<F, Fut>(chat: F) -> Router
where
    F: Fn(Context, Receiver<Tick>, Sender<Tick>) -> Fut + Send + Sync + 'static,
    Fut: Future<Output = Result<()>> + Send,
{
    crate::observed::reset();
    Router::new().service(ProbeServiceServer::new(Scripted(chat)))
}

struct Scripted<F>(F);

impl<F, Fut> ProbeService for Scripted<F>
where
    F: Fn(Context, Receiver<Tick>, Sender<Tick>) -> Fut + Send + Sync + 'static,
    Fut: Future<Output = Result<()>> + Send,
{
    async fn chat(&self, cx: &Context, input: Receiver<Tick>, out: Sender<Tick>) -> Result<()> {
        self.0(cx.clone(), input, out).await
    }
    async fn echo(&self, _: &Context, _: Everything) -> Result<Everything> {
        unscripted()
    }
    async fn count(&self, _: &Context, _: CountRequest, _: Sender<Tick>) -> Result<()> {
        unscripted()
    }
    async fn sum(&self, _: &Context, _: Receiver<Tick>) -> Result<Total> {
        unscripted()
    }
    async fn fail(&self, _: &Context, _: FailRequest) -> Result<()> {
        unscripted()
    }
    async fn sleep(&self, _: &Context, _: Tick) -> Result<Tick> {
        unscripted()
    }
    async fn inspect(&self, _: &Context, _: ()) -> Result<Call> {
        unscripted()
    }
    async fn local_only(&self, _: &Context, _: ()) -> Result<()> {
        unscripted()
    }
}

fn unscripted<T>() -> Result<T> {
    Err(Error::unimplemented("only Chat is scripted"))
}

/// Serves `router` until the test ends, and gives its address.
pub async fn serve(router: Router) -> String {
    let listening = Server::new().listen("127.0.0.1:0").bind(router.build().unwrap()).await.unwrap();
    let address = listening.url().trim_start_matches("http://").to_owned();
    tokio::spawn(listening.serve_until(std::future::pending::<()>()));
    address
}

pub fn dial(address: &str, transport: &str) -> Channel {
    let url = match transport {
        "grpc" => format!("grpc://{address}"),
        "connect" => format!("http://{address}"),
        "ws" => format!("ws://{address}/ws"),
        other => panic!("no channel for {other}"),
    };
    Channel::new(&url).unwrap()
}

pub async fn channel(router: Router, transport: &str) -> Channel {
    println!("over {transport}");
    match transport {
        "local" => Channel::local(&router.build().unwrap()),
        _ => dial(&serve(router).await, transport),
    }
}

pub async fn client(router: Router, transport: &str) -> ProbeServiceClient {
    ProbeServiceClient::new(channel(router, transport).await)
}

pub async fn local(router: Router) -> ProbeServiceClient {
    client(router, "local").await
}

pub fn tick(n: i64) -> Tick {
    Tick { n, ..Tick::default() }
}

pub fn ticks<const N: usize>(numbers: [i64; N]) -> impl Stream<Item = Tick> + Send + 'static {
    stream::iter(numbers.map(tick))
}

pub fn text(text: &str) -> Everything {
    Everything { text: text.to_owned(), ..Everything::default() }
}

pub fn count(count: i64) -> CountRequest {
    CountRequest { count, ..CountRequest::default() }
}

/// A stream that sends nothing for an hour.
pub fn stalled() -> CountRequest {
    CountRequest { pause_ms: 3_600_000, ..count(1) }
}

pub fn failure(kind: &str, message: &str) -> FailRequest {
    FailRequest { kind: kind.to_owned(), message: message.to_owned(), retryable: false }
}

/// The numbers of a stream's ticks, and its failure.
pub async fn drain(
    call: impl IntoFuture<Output = Result<Responses<Tick>, ClientError>>,
) -> (Vec<i64>, Option<ClientError>) {
    let (mut responses, mut numbers) = (call.await.unwrap(), Vec::new());
    loop {
        match responses.receive().await {
            Ok(Some(tick)) => numbers.push(tick.n),
            ending => return (numbers, ending.err()),
        }
    }
}

/// The numbers of a stream that must succeed.
pub async fn numbers(call: impl IntoFuture<Output = Result<Responses<Tick>, ClientError>>) -> Vec<i64> {
    let (numbers, error) = drain(call).await;
    assert!(error.is_none(), "{error:?}");
    numbers
}

/// The failure of a stream that must fail before its first response.
pub async fn refusal(call: impl IntoFuture<Output = Result<Responses<Tick>, ClientError>>) -> ClientError {
    let (numbers, error) = drain(call).await;
    assert_eq!(numbers, [0; 0]);
    error.expect("the stream succeeded")
}

pub async fn until(what: &str, condition: impl Fn() -> bool) {
    for _ in 0..12_000 {
        if condition() {
            return;
        }
        tokio::time::sleep(Duration::from_millis(5)).await;
    }
    panic!("waited a minute for {what}");
}

/// What handlers and interceptors saw, in order.
#[derive(Clone, Default)]
pub struct Notes(Arc<Mutex<Vec<String>>>);

impl Notes {
    pub fn add(&self, note: impl ToString) {
        self.0.lock().unwrap().push(note.to_string());
    }

    pub fn len(&self) -> usize {
        self.0.lock().unwrap().len()
    }

    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }

    /// Waits for `count` notes, and takes them.
    pub async fn wait(&self, count: usize) -> Vec<String> {
        until("notes", || self.len() >= count).await;
        self.take()
    }

    /// Notes `name` as a call goes in.
    pub fn entry(&self, name: &'static str) -> impl Interceptor + use<> {
        let notes = self.clone();
        interceptor::from_fn(move |conn: Conn, next: Next| async move {
            notes.add(name);
            next.run(conn).await
        })
    }

    /// Notes the code of a call as it comes out.
    pub fn exit(&self) -> impl Interceptor + use<> {
        let notes = self.clone();
        interceptor::from_fn(move |conn: Conn, next: Next| async move {
            let result = next.run(conn).await;
            notes.add(result.as_ref().map_or_else(|error| error.code().as_str(), |()| "ok"));
            result
        })
    }
}
