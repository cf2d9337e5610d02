//! Pub/Sub's own schema, with no options: StreamingPull delivers what Publish was given.

use std::sync::{Arc, Mutex};

use procframe::{App, Context, Receiver, Result, Sender};

procframe::include_protos!();
use google::pubsub::v1::*;

#[derive(Clone)]
struct Broker(Arc<Mutex<Vec<PubsubMessage>>>);

impl Publisher for Broker {
    async fn publish(&self, _: &Context, request: PublishRequest) -> Result<PublishResponse> {
        let mut kept = self.0.lock().unwrap();
        let mut message_ids = Vec::new();
        for message in request.messages {
            let message_id = format!("{}/{}", request.topic, kept.len());
            message_ids.push(message_id.clone());
            kept.push(PubsubMessage { message_id, ..message });
        }
        Ok(PublishResponse { message_ids })
    }
}

impl Subscriber for Broker {
    /// Answers each request with the latest message.
    async fn streaming_pull(
        &self,
        _: &Context,
        mut input: Receiver<StreamingPullRequest>,
        out: Sender<StreamingPullResponse>,
    ) -> Result<()> {
        while let Some(request) = input.receive().await? {
            let message = self.0.lock().unwrap().last().cloned();
            let received = ReceivedMessage { ack_id: request.subscription, message, ..Default::default() };
            out.send(StreamingPullResponse { received_messages: vec![received], ..Default::default() })
                .await?;
        }
        Ok(())
    }
}

#[tokio::main]
async fn main() -> std::process::ExitCode {
    let first = PubsubMessage { data: b"first".into(), ..Default::default() };
    let broker = Broker(Arc::new(Mutex::new(vec![first])));
    App::new("pubsub")
        .service(PublisherServer::new(broker.clone()))
        .service(SubscriberServer::new(broker))
        .run()
        .await
}
