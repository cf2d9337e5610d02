//! The services of the `testkit` program, written on procframe's public API alone. Their behaviour is
//! in the comments of their schemas, under `proto/`.

procframe::include_protos!();

mod bench_service;
mod probe;
mod route;

pub use self::testkit::v1;
pub use bench_service::Bench;
pub use probe::Probe;
pub use route::Route;

/// Every service, with no interceptor.
pub fn router() -> procframe::Router {
    let probe = Probe::default();
    procframe::Router::new()
        .service(testkit::v1::ProbeServiceServer::new(probe.clone()))
        .service(bench::v1::BenchServiceServer::new(Bench))
        .service(testkit::v1::RouteServiceServer::new(Route(probe)))
}
