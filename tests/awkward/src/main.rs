use awkward::awkward::v1::{EmptyServiceServer, NamesServiceServer, OtherServiceServer, SchemaServiceServer};
use awkward::{Handler, LegacyServer};
use procframe::server::Server;
use procframe::transport::trpc::Trpc;

#[tokio::main]
async fn main() -> std::process::ExitCode {
    // tests/interop/typescript gives the generator the same renames.
    let trpc = Trpc::default().rename("awkward.v1.OtherService", "second").rename("Legacy/lookup", "look-up");
    procframe::App::new("awkward")
        .service(NamesServiceServer::new(Handler))
        .service(OtherServiceServer::new(Handler))
        .service(SchemaServiceServer::new(Handler))
        .service(EmptyServiceServer::new(Handler))
        .service(LegacyServer::new(Handler))
        .server(Server::new().mount(trpc))
        .run()
        .await
}
