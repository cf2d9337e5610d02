//! What the peers share. Each server listens on a free loopback port, and says which as procframe does.

pub mod client;

/// tonic's code for the benchmark's schema, with pbjson's.
#[allow(clippy::all)]
pub mod bench {
    tonic::include_proto!("bench.v1");
    include!(concat!(env!("OUT_DIR"), "/bench.v1.serde.rs"));
}

/// And for the probe's.
#[allow(clippy::all)]
pub mod probe {
    tonic::include_proto!("testkit.v1");
    include!(concat!(env!("OUT_DIR"), "/testkit.v1.serde.rs"));
}

pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

pub const ADDRESS: &str = "127.0.0.1:0";

pub fn announce(address: std::net::SocketAddr) {
    eprintln!("listening on http://{address}");
}

/// Which form of a program the driver asks for.
pub fn variant() -> String {
    std::env::var("VARIANT").unwrap_or_default()
}

/// A `main` for the schema of many methods that `build.rs` wrote into `$folder`.
#[macro_export]
macro_rules! wide_main {
    ($folder:literal) => {
        include!(concat!(env!("OUT_DIR"), "/", $folder, "/rust/mod.rs"));
        use bench::v1::{BenchService, BenchServiceServer, Small};

        struct Wide;

        impl BenchService for Wide {
            async fn echo(&self, _cx: &procframe::Context, request: Small) -> procframe::Result<Small> {
                Ok(request)
            }
        }

        #[tokio::main]
        async fn main() -> std::process::ExitCode {
            procframe::App::new($folder).service(BenchServiceServer::new(Wide)).run().await
        }
    };
}
