//! No RPC layer: hyper echoes a body, or with the variant `ws`, tokio-tungstenite echoes frames.

use bench_programs::Result;
use futures_util::StreamExt;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::header::{CONTENT_TYPE, HeaderMap, HeaderName, HeaderValue};
use hyper::{Request, Response};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::net::{TcpListener, TcpStream};

async fn http(socket: TcpStream) -> Result {
    let echo = hyper::service::service_fn(async |request: Request<Incoming>| {
        let (head, body) = request.into_parts();
        let content_type = head.headers[CONTENT_TYPE].clone();
        let trailers = (content_type == "application/grpc").then(|| {
            Ok(HeaderMap::from_iter([(
                HeaderName::from_static("grpc-status"),
                HeaderValue::from_static("0"),
            )]))
        });
        let mut response =
            Response::new(Full::new(body.collect().await?.to_bytes()).with_trailers(async { trailers }));
        response.headers_mut().insert(CONTENT_TYPE, content_type);
        hyper::Result::Ok(response)
    });
    hyper_util::server::conn::auto::Builder::new(TokioExecutor::new())
        .serve_connection(TokioIo::new(socket), echo)
        .await
}

async fn ws(socket: TcpStream) -> Result {
    let (sink, frames) = tokio_tungstenite::accept_async(socket).await?.split();
    Ok(frames.forward(sink).await?)
}

#[tokio::main]
async fn main() -> Result {
    let listener = TcpListener::bind(bench_programs::ADDRESS).await?;
    bench_programs::announce(listener.local_addr()?);
    let is_ws = bench_programs::variant() == "ws";
    loop {
        let (socket, _) = listener.accept().await?;
        socket.set_nodelay(true)?;
        tokio::spawn(async move { if is_ws { ws(socket).await } else { http(socket).await } });
    }
}
