//! Health, as tonic's client and a plain probe see it.

use http::Request;
use procframe::server::{Health, Server};
use procframe::{Conn, Error, Next, interceptor};
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus::{self, *};
use tonic_health::pb::health_client::HealthClient;

use crate::support::*;

const PROBE: &str = "testkit.v1.ProbeService";

async fn client(served: &Served) -> HealthClient<tonic::transport::Channel> {
    HealthClient::new(tonic::transport::Endpoint::new(served.url("http")).unwrap().connect().await.unwrap())
}

async fn check(served: &Served, service: &str) -> (ServingStatus, u16) {
    let grpc = match client(served).await.check(HealthCheckRequest { service: service.into() }).await {
        Err(status) if status.code() == tonic::Code::NotFound => ServiceUnknown,
        checked => checked.unwrap().into_inner().status(),
    };
    let plain = served.http1(Request::get(format!("/healthz?service={service}")), "").await;
    assert_eq!(plain.text().trim(), grpc.as_str_name());
    (grpc, plain.status.as_u16())
}

#[tokio::test]
async fn the_application_sets_it_and_no_interceptor_guards_it() {
    let health = Health::new();
    let refuse = interceptor::from_fn(|_: Conn, _: Next| async { Err(Error::unauthenticated("")) });
    let served = serve_router(
        Server::new().listen("127.0.0.1:0").health(health.clone()),
        testkit::router().intercept(refuse),
    )
    .await;
    assert_eq!(check(&served, "").await, (Serving, 200));
    assert_eq!(check(&served, PROBE).await, (Serving, 200));
    assert_eq!(check(&served, "database").await, (ServiceUnknown, 404));

    health.set_service(PROBE, false);
    health.set_service("database", true);
    assert_eq!(check(&served, PROBE).await, (NotServing, 503));
    assert_eq!(check(&served, "database").await, (Serving, 200));
    assert_eq!(check(&served, "").await, (Serving, 200));

    health.set_serving(false);
    assert_eq!(check(&served, "").await, (NotServing, 503));
    assert_eq!(check(&served, "database").await, (NotServing, 503));
}

#[tokio::test]
async fn a_watcher_hears_of_the_drain_and_does_not_hold_it_up() {
    let mut served = serve(Server::new().grace_period(std::time::Duration::from_secs(3600))).await;
    let mut watch = client(&served).await.watch(HealthCheckRequest::default()).await.unwrap().into_inner();
    assert_eq!(watch.message().await.unwrap().unwrap().status(), Serving);
    served.stop();
    assert_eq!(within(watch.message()).await.unwrap().unwrap().status(), NotServing);
    assert_eq!(watch.message().await.unwrap_err().code(), tonic::Code::Unavailable);
    within(served.task).await.unwrap();
}
