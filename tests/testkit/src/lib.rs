//! The services of the `testkit` program, written on procframe's public API alone. Their behaviour is
//! in the comments of their schemas, under `proto/`.

procframe::include_protos!();

mod bench_service;
mod probe;

pub use self::testkit::v1;
pub use bench_service::Bench;
pub use probe::Probe;

/// Both services, with no interceptor.
pub fn router() -> procframe::Router {
    procframe::Router::new()
        .service(testkit::v1::ProbeServiceServer::new(Probe::default()))
        .service(bench::v1::BenchServiceServer::new(Bench))
}
