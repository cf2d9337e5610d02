//! Our generated client.

use futures_util::stream;
use matrix::matrix::v1::MatrixServiceClient;
use procframe::Shape;
use procframe::client::{Channel, ClientError, Compression};
use procframe::codec::Json;

use super::{Cell, Failure, Seen};

pub async fn remote(cell: &Cell<'_>, scheme: &str, json: bool) -> Seen {
    let builder = Channel::builder(&format!("{scheme}://{}", cell.stage.address));
    let builder = if json { builder.json(Json::new()).compression(Compression::Gzip) } else { builder };
    through(cell, builder.build().unwrap()).await
}

pub async fn local(cell: &Cell<'_>) -> Seen {
    through(cell, Channel::local(&matrix::router(&cell.stage.journal_path).unwrap().build().unwrap())).await
}

async fn through(cell: &Cell<'_>, channel: Channel) -> Seen {
    let client = MatrixServiceClient::new(channel);
    let seen = cell.or_drop(async {
        let mut responses = Vec::new();
        let failure =
            call(cell, &client, &mut responses).await.err().map(|error| Failure::of(error.status()));
        Seen { responses, failure }
    });
    let seen = seen.await;
    // The channel is still open, so it is the dropped call that the server learns of.
    cell.stage.wait_for(cell.name, "ended").await;
    seen
}

async fn call(
    cell: &Cell<'_>,
    client: &MatrixServiceClient,
    seen: &mut Vec<Vec<String>>,
) -> Result<(), ClientError> {
    let (first, all) = (cell.requests[0].clone(), stream::iter(cell.requests.clone()));
    let mut responses = match cell.shape {
        Shape::Unary => return client.unary(first).await.map(|reply| seen.push(reply.words)),
        Shape::ClientStream => return client.client_stream(all).await.map(|reply| seen.push(reply.words)),
        Shape::ServerStream => client.server_stream(first).await?,
        Shape::Bidi => client.bidi(all).await?,
    };
    while let Some(response) = responses.receive().await? {
        seen.push(response.words);
    }
    Ok(())
}
