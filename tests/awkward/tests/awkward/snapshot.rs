//! The generator's stored output still builds and runs: people keep generated code in their repositories.

use procframe::client::Channel;
use procframe::{Context, Receiver, Result, Router, Sender};

include!("../../../../codegen/tests/snapshot/generated/mod.rs");
use greeter::v1::*;

struct Greeter;

impl GreeterService for Greeter {
    async fn greet(&self, _: &Context, person: Person) -> Result<Greeting> {
        Ok(Greeting { text: person.name })
    }

    async fn repeat(&self, _: &Context, _: Person, _: Sender<Greeting>) -> Result<()> {
        Ok(())
    }

    async fn gather(&self, _: &Context, _: Receiver<Person>) -> Result<Greeting> {
        Ok(Greeting::default())
    }

    async fn chat(&self, _: &Context, _: Receiver<Person>, _: Sender<Greeting>) -> Result<()> {
        Ok(())
    }
}

#[tokio::test]
async fn it_answers_a_call() {
    let routes = Router::new().service(GreeterServiceServer::new(Greeter)).build().unwrap();
    let client = GreeterServiceClient::new(Channel::local(&routes));
    assert_eq!(client.greet(Person { name: "Ada".into() }).await.unwrap().text, "Ada");
}
