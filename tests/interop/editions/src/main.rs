//! Returns what it is sent, in the same form or in the other one.

include!(concat!(env!("GENERATED", "./run sets GENERATED"), "/mod.rs"));

use mirror::v1::*;
use procframe::prost::Message as _;
use procframe::{App, Context, Error, Result};

struct Mirror;

impl MirrorService for Mirror {
    async fn echo(&self, _: &Context, request: Everything) -> Result<Everything> {
        Ok(request)
    }

    async fn encode(&self, _: &Context, request: Everything) -> Result<Encoded> {
        Ok(Encoded { data: Some(request.encode_to_vec()) })
    }

    async fn decode(&self, _: &Context, request: Encoded) -> Result<Everything> {
        Everything::decode(request.data()).map_err(|error| Error::invalid_argument(error.to_string()))
    }

    async fn scalars(&self, _: &Context, request: Scalars) -> Result<Scalars> {
        Ok(request)
    }
}

#[tokio::main]
async fn main() -> std::process::ExitCode {
    App::new("mirror").config::<Config>().service(MirrorServiceServer::new(Mirror)).run().await
}
