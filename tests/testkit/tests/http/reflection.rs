//! Reflection, as tonic's clients see it.

use procframe::prost::Message;
use procframe::prost_types::FileDescriptorProto;
use procframe::server::Server;
use procframe::{Conn, Error, Next, interceptor};
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest::{self, *};
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse::{self, *};

use crate::support::*;

async fn ask(served: &Served, request: MessageRequest) -> Result<MessageResponse, tonic::Code> {
    let channel = tonic::transport::Endpoint::new(served.url("http")).unwrap().connect().await.unwrap();
    let requests = futures_util::stream::iter([ServerReflectionRequest {
        host: String::new(),
        message_request: Some(request),
    }]);
    let responses = ServerReflectionClient::new(channel)
        .server_reflection_info(requests)
        .await
        .map_err(|status| status.code())?;
    match responses.into_inner().message().await.unwrap().unwrap().message_response.unwrap() {
        ErrorResponse(error) => Err(error.error_code.into()),
        response => Ok(response),
    }
}

async fn files(served: &Served, request: MessageRequest) -> Vec<Vec<u8>> {
    let Ok(FileDescriptorResponse(response)) = ask(served, request).await else { panic!("no files") };
    response.file_descriptor_proto
}

#[tokio::test]
async fn lists_the_services() {
    let served = serve(Server::new()).await;
    let Ok(ListServicesResponse(listed)) = ask(&served, ListServices(String::new())).await else {
        panic!("no list")
    };
    assert_eq!(
        Vec::from_iter(listed.service.iter().map(|service| &service.name)),
        [
            "testkit.v1.ProbeService",
            "bench.v1.BenchService",
            "testkit.v1.RouteService",
            "grpc.health.v1.Health",
            "grpc.reflection.v1.ServerReflection",
            "grpc.reflection.v1alpha.ServerReflection",
        ]
    );

    let request = http::Request::post("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo");
    let old = served
        .http2(
            request.header("content-type", "application/connect+json"),
            envelope(0, br#"{"listServices": ""}"#),
        )
        .await;
    assert!(String::from_utf8_lossy(&old.body).contains(r#"{"name":"testkit.v1.ProbeService"}"#), "{old:?}");
}

#[tokio::test]
async fn hides_unexposed_methods_and_config_options() {
    let served = serve(Server::new()).await;
    let probe = files(&served, FileContainingSymbol("testkit.v1.ProbeService.Echo".into())).await;
    let decoded: Vec<_> = probe.iter().map(|file| FileDescriptorProto::decode(&**file).unwrap()).collect();
    let methods = Vec::from_iter(decoded[0].service[0].method.iter().map(|method| method.name()));
    assert_eq!(methods, ["Echo", "Count", "Sum", "Chat", "Fail", "Sleep", "Inspect"]);
    for import in decoded.iter().flat_map(|file| &file.dependency) {
        assert!(decoded.iter().any(|file| file.name() == import), "{import} is missing");
    }
    let hidden = ask(&served, FileContainingSymbol("testkit.v1.ProbeService.LocalOnly".into())).await;
    assert_eq!(hidden, Err(tonic::Code::NotFound));

    let config = files(&served, FileByFilename("testkit/v1/config.proto".into())).await;
    let everything = String::from_utf8_lossy(&[probe, config].concat().concat()).into_owned();
    assert!(everything.contains("api_token"));
    for secret in ["LocalOnly", "only the local command line", "TESTKIT_"] {
        assert!(!everything.contains(secret), "{secret}");
    }
}

#[tokio::test]
async fn stands_behind_the_interceptors_and_can_be_switched_off() {
    let refuse = interceptor::from_fn(|_: Conn, _: Next| async { Err(Error::unauthenticated("")) });
    let guarded =
        serve_router(Server::new().listen("127.0.0.1:0"), testkit::router().intercept(refuse)).await;
    assert_eq!(ask(&guarded, ListServices(String::new())).await, Err(tonic::Code::Unauthenticated));
    let off = serve(Server::new().reflection(false)).await;
    assert_eq!(ask(&off, ListServices(String::new())).await, Err(tonic::Code::Unimplemented));
}

#[tokio::test]
async fn finds_enum_values_and_oneofs() {
    let served = serve(Server::new()).await;
    for symbol in ["COLOR_RED", "Color.COLOR_RED", "Everything.choice"] {
        let found = files(&served, FileContainingSymbol(format!("testkit.v1.{symbol}"))).await;
        assert_eq!(FileDescriptorProto::decode(&*found[0]).unwrap().name(), "testkit/v1/probe.proto");
    }
    let wrong = ask(&served, FileContainingSymbol("testkit.v1.Everything.COLOR_RED".into())).await;
    assert_eq!(wrong, Err(tonic::Code::NotFound));
}
