//! HTTP/2 servers written frame by frame.

use futures_util::future::join_all;
use procframe::Code;
use procframe::server::Server;
use tokio::io::{AsyncReadExt as _, AsyncWriteExt as _};
use tokio::net::{TcpListener, TcpStream};

use crate::peers::*;
use crate::support::*;

const DATA: u8 = 0;
const HEADERS: u8 = 1;
const SETTINGS: u8 = 4;
const PING: u8 = 6;
const GOAWAY: u8 = 7;

fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    [&(payload.len() as u32).to_be_bytes()[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

async fn accept(listener: &TcpListener, max_streams: u8) -> TcpStream {
    let (mut socket, _) = listener.accept().await.unwrap();
    socket.read_exact(&mut [0; 24]).await.unwrap();
    socket.write_all(&frame(SETTINGS, 0, 0, &[0, 3, 0, 0, 0, max_streams])).await.unwrap();
    next(&mut socket, SETTINGS).await;
    socket.write_all(&frame(SETTINGS, 1, 0, &[])).await.unwrap();
    socket
}

/// Skips to a frame of this kind, and returns its stream.
async fn next(socket: &mut TcpStream, kind: u8) -> u32 {
    loop {
        let (length_and_kind, _flags) = (socket.read_u32().await.unwrap(), socket.read_u8().await.unwrap());
        let stream = socket.read_u32().await.unwrap();
        socket.read_exact(&mut vec![0; length_and_kind as usize >> 8]).await.unwrap();
        if length_and_kind as u8 == kind {
            return stream;
        }
    }
}

async fn ping(socket: &mut TcpStream) {
    socket.write_all(&frame(PING, 0, 0, &[0; 8])).await.unwrap();
    next(socket, PING).await;
}

/// Takes one call, while the rest queue behind it, and goes away.
async fn go_away(mut socket: TcpStream, reason: u8) {
    let taken = next(&mut socket, HEADERS).await;
    ping(&mut socket).await;
    let payload = [taken.to_be_bytes(), [0, 0, 0, reason]].concat();
    socket.write_all(&frame(GOAWAY, 0, 0, &payload)).await.unwrap();
    ping(&mut socket).await;
}

#[tokio::test]
async fn calls_queued_at_a_goaway_are_retryable_and_the_one_that_was_taken_is_not() {
    // With NO_ERROR, and with ENHANCE_YOUR_CALM.
    for (kind, reason) in [("grpc", 0), ("grpc", 11), ("http2", 0), ("http2", 11)] {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let client = client(builder(kind, listener.local_addr().unwrap()));
        let server = async move {
            let socket = accept(&listener, 1).await;
            drop(listener);
            go_away(socket, reason).await;
        };
        let calls = join_all((0..10).map(|_| client.inspect(()).into_future()));
        let (ended, ()) = within(async { tokio::join!(calls, server) }).await;
        let errors = Vec::from_iter(ended.into_iter().map(Result::unwrap_err));
        assert!(errors.iter().all(|error| error.code() == Code::Unavailable), "{kind}: {errors:?}");
        assert_eq!(
            errors.iter().filter(|error| error.status().is_retryable()).count(),
            9,
            "{kind}: {errors:?}"
        );
    }
}

#[tokio::test]
async fn calls_past_the_servers_limit_on_streams_wait_their_turn() {
    let served = serve(Server::new().max_concurrent_streams(2)).await;
    for kind in ["grpc", "http2"] {
        let client = client(builder(kind, served.addr));
        let calls = (0..50).map(|_| client.sum(futures_util::stream::iter([pause(1)])).into_future());
        assert!(within(join_all(calls)).await.into_iter().all(|total| total.unwrap().count == 1));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn full_windows_of_tiny_unread_frames_do_not_end_the_connection() {
    const STREAMS: usize = 11;
    const EMPTY_MESSAGES_IN_A_WINDOW: usize = (512 << 10) / 5;
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let client = client(builder("grpc", listener.local_addr().unwrap()));
    let server = async {
        let mut socket = accept(&listener, 100).await;
        let mut streams = Vec::new();
        while streams.len() < STREAMS {
            streams.push(next(&mut socket, HEADERS).await);
        }
        for stream in streams {
            // `:status: 200` and a content type, in HPACK.
            socket.write_all(&frame(HEADERS, 4, stream, b"\x88\x0f\x10\x10application/grpc")).await.unwrap();
            socket
                .write_all(&frame(DATA, 0, stream, &[0; 5]).repeat(EMPTY_MESSAGES_IN_A_WINDOW))
                .await
                .unwrap();
        }
        ping(&mut socket).await;
        socket
    };
    let calls = join_all((0..STREAMS).map(|_| client.count(Default::default()).into_future()));
    let (unread, _socket) = within(async { tokio::join!(calls, server) }).await;
    for ticks in unread {
        assert!(ticks.unwrap().receive().await.unwrap().is_some());
    }
}
