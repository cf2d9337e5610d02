//! The example `greeter` as a person would write it on tonic and clap: a server with TLS, compression, health
//! and reflection, and a command that calls it.

use std::net::SocketAddr;
use std::path::PathBuf;

use clap::Parser;
use proto::greeter_service_client::GreeterServiceClient;
use proto::greeter_service_server::{GreeterService, GreeterServiceServer};
use proto::{Greeting, Person, Total};
use tokio_stream::StreamExt as _;
use tonic::codec::CompressionEncoding::{Gzip, Zstd};
use tonic::codegen::BoxStream;
use tonic::transport::{Identity, Server, ServerTlsConfig};
use tonic::{Request, Response, Result, Status, Streaming};

mod proto {
    tonic::include_proto!("greeter.v1");
}

struct Greeter;

fn greeting(person: &Person) -> Result<Greeting> {
    if person.name.is_empty() {
        return Err(Status::invalid_argument("name is empty"));
    }
    Ok(Greeting { text: format!("Hello, {}!", person.name) })
}

#[tonic::async_trait]
impl GreeterService for Greeter {
    type RepeatStream = BoxStream<Greeting>;
    type ChatStream = BoxStream<Greeting>;

    async fn greet(&self, request: Request<Person>) -> Result<Response<Greeting>> {
        greeting(request.get_ref()).map(Response::new)
    }

    async fn repeat(&self, request: Request<Person>) -> Result<Response<Self::RepeatStream>> {
        Ok(Response::new(Box::pin(tokio_stream::iter(vec![greeting(request.get_ref()); 3]))))
    }

    async fn count(&self, mut request: Request<Streaming<Person>>) -> Result<Response<Total>> {
        let mut people = 0;
        while request.get_mut().message().await?.is_some() {
            people += 1;
        }
        Ok(Response::new(Total { people }))
    }

    async fn chat(&self, request: Request<Streaming<Person>>) -> Result<Response<Self::ChatStream>> {
        Ok(Response::new(Box::pin(request.into_inner().map(|person| greeting(&person?)))))
    }
}

#[derive(Parser)]
enum Command {
    /// Greet one person
    Greet {
        #[arg(long)]
        name: String,
        /// The server to call
        #[arg(long)]
        remote: Option<String>,
    },
    /// Serve over gRPC
    Serve {
        #[arg(long, default_value = "127.0.0.1:8080")]
        listen: SocketAddr,
        #[arg(long, requires = "tls_key")]
        tls_cert: Option<PathBuf>,
        #[arg(long, requires = "tls_cert")]
        tls_key: Option<PathBuf>,
    },
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    match Command::parse() {
        Command::Greet { name, remote: None } => println!("{}", greeting(&Person { name })?.text),
        Command::Greet { name, remote: Some(url) } => {
            let response = GreeterServiceClient::connect(url).await?.greet(Person { name }).await?;
            println!("{}", response.get_ref().text);
        }
        Command::Serve { listen, tls_cert, tls_key } => {
            let mut server = Server::builder();
            if let Some((cert, key)) = tls_cert.zip(tls_key) {
                let identity = Identity::from_pem(std::fs::read(cert)?, std::fs::read(key)?);
                server = server.tls_config(ServerTlsConfig::new().identity(identity))?;
            }
            let reflection = tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(include_bytes!(concat!(
                    env!("OUT_DIR"),
                    "/greeter.binpb"
                )))
                .build_v1()?;
            let greeter = GreeterServiceServer::new(Greeter).accept_compressed(Gzip).accept_compressed(Zstd);
            server
                .add_service(greeter)
                .add_service(tonic_health::server::health_reporter().1)
                .add_service(reflection)
                .serve(listen)
                .await?;
        }
    }
    Ok(())
}
