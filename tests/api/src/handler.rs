//! A handler for the frozen generated code.

use futures_util::TryStreamExt;
use procframe::{Context, Receiver, Result, Sender};

use crate::generated::greeter::v1::{GreeterService, Greeting, Person};

pub struct Greeter;

impl GreeterService for Greeter {
    async fn greet(&self, _cx: &Context, person: Person) -> Result<Greeting> {
        Ok(Greeting { text: person.name })
    }

    async fn repeat(&self, cx: &Context, person: Person, out: Sender<Greeting>) -> Result<()> {
        out.send_headers();
        out.clone().send(self.greet(cx, person).await?).await
    }

    async fn gather(&self, _cx: &Context, people: Receiver<Person>) -> Result<Greeting> {
        Ok(Greeting { text: people.map_ok(|person| person.name).try_collect::<Vec<_>>().await?.concat() })
    }

    async fn chat(&self, cx: &Context, mut people: Receiver<Person>, out: Sender<Greeting>) -> Result<()> {
        while let Some(person) = people.receive().await? {
            out.send(self.greet(cx, person).await?).await?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use futures_util::stream;
    use procframe::client::Channel;
    use serde_json::json;

    use super::*;
    use crate::generated::greeter::v1::{GREETER_SERVICE, GreeterServiceClient, GreeterServiceServer};

    #[tokio::test]
    async fn code_from_the_first_release_still_runs() -> Result<()> {
        let channel =
            Channel::local(&procframe::Router::new().service(GreeterServiceServer::new(Greeter)).build()?);
        let client = GreeterServiceClient::new(channel.clone());
        let (person, greeting) = (Person { name: "a".into() }, Greeting { text: "a".into() });
        let people = || stream::iter([person.clone()]);

        assert_eq!(client.greet(person.clone()).await?, greeting);
        assert_eq!(client.gather(people()).await?, greeting);
        assert_eq!(client.repeat(person.clone()).await?.receive().await?.as_ref(), Some(&greeting));
        assert_eq!(client.chat(people()).await?.receive().await?.as_ref(), Some(&greeting));

        // JSON reads the embedded descriptors.
        let mut json =
            channel.call_json(&GREETER_SERVICE, "Greet", stream::iter([json!({ "name": "a" })])).await?;
        assert_eq!(json.receive().await?, Some(json!({ "text": "a" })));
        Ok(())
    }
}
