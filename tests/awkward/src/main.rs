use awkward::awkward::v1::{EmptyServiceServer, NamesServiceServer, OtherServiceServer, SchemaServiceServer};
use awkward::{Handler, LegacyServer};

#[tokio::main]
async fn main() -> std::process::ExitCode {
    procframe::App::new("awkward")
        .service(NamesServiceServer::new(Handler))
        .service(OtherServiceServer::new(Handler))
        .service(SchemaServiceServer::new(Handler))
        .service(EmptyServiceServer::new(Handler))
        .service(LegacyServer::new(Handler))
        .run()
        .await
}
