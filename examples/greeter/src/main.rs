procframe::include_protos!();

use greeter::v1::*;
use procframe::{App, Context, Error, Receiver, Result, Sender, interceptor};

struct Greeter;

fn greeting(person: &Person) -> Result<Greeting> {
    if person.name.is_empty() {
        return Err(Error::invalid_argument("name is empty"));
    }
    Ok(Greeting { text: format!("Hello, {}!", person.name) })
}

impl GreeterService for Greeter {
    async fn greet(&self, _cx: &Context, person: Person) -> Result<Greeting> {
        greeting(&person)
    }

    async fn repeat(&self, _cx: &Context, person: Person, out: Sender<Greeting>) -> Result<()> {
        for _ in 0..3 {
            out.send(greeting(&person)?).await?;
        }
        Ok(())
    }

    async fn count(&self, _cx: &Context, mut input: Receiver<Person>) -> Result<Total> {
        let mut people = 0;
        while input.receive().await?.is_some() {
            people += 1;
        }
        Ok(Total { people })
    }

    async fn chat(&self, _cx: &Context, mut input: Receiver<Person>, out: Sender<Greeting>) -> Result<()> {
        while let Some(person) = input.receive().await? {
            out.send(greeting(&person)?).await?;
        }
        Ok(())
    }
}

#[tokio::main]
async fn main() -> std::process::ExitCode {
    App::new("greeter")
        .version(env!("CARGO_PKG_VERSION"))
        .service(GreeterServiceServer::new(Greeter))
        .intercept(interceptor::Trace::default())
        .run()
        .await
}
