//! A client that tonic generated.

use futures_util::stream;
use procframe::Shape;

use super::{Cell, Failure, Seen};

mod pb {
    tonic::include_proto!("matrix.v1");
}

pub async fn call(cell: &Cell<'_>) -> Seen {
    let mut responses = Vec::new();
    let failure = run(cell, &mut responses).await.err().map(|status| Failure::of_tonic(&status));
    Seen { responses, failure }
}

async fn run(cell: &Cell<'_>, seen: &mut Vec<Vec<String>>) -> Result<(), tonic::Status> {
    let url = format!("http://{}", cell.stage.address);
    let mut client = pb::matrix_service_client::MatrixServiceClient::connect(url).await.unwrap();
    let all: Vec<_> = cell
        .requests
        .iter()
        .map(|ours| pb::Script { cell: ours.cell.clone(), words: ours.words.clone() })
        .collect();
    let (first, all) = (all[0].clone(), stream::iter(all));
    let mut responses = match cell.shape {
        Shape::Unary => return client.unary(first).await.map(|reply| seen.push(reply.into_inner().words)),
        Shape::ClientStream => {
            return client.client_stream(all).await.map(|reply| seen.push(reply.into_inner().words));
        }
        Shape::ServerStream => client.server_stream(first).await?.into_inner(),
        Shape::Bidi => client.bidi(all).await?.into_inner(),
    };
    while let Some(response) = responses.message().await? {
        seen.push(response.words);
    }
    Ok(())
}
