//! Runs the snippets of the reference pages.

use manual::counter::v1::{CounterService, CounterServiceClient, CounterServiceServer, Number};
use manual::hello::v1::{HelloService, HelloServiceClient, HelloServiceServer, SayRequest, SayResponse};
use procframe::client::Channel;
use procframe::interceptor::from_fn;
use procframe::{Code, Context, Error, Receiver, Result, Router, Sender};

struct Handler;

impl HelloService for Handler {
    /// Answers with the header `x-signed-for` if there is one, and otherwise with the name.
    async fn say(&self, cx: &Context, request: SayRequest) -> Result<SayResponse> {
        assert_ne!(request.name, "panic");
        Ok(SayResponse { text: cx.metadata().get("x-signed-for").map_or(request.name, str::to_owned) })
    }
}

impl CounterService for Handler {
    async fn square(&self, _cx: &Context, request: Number) -> Result<Number> {
        Ok(Number { n: request.n * request.n })
    }

    async fn count(&self, _cx: &Context, request: Number, out: Sender<Number>) -> Result<()> {
        for n in 1..=request.n {
            out.send(Number { n }).await?;
        }
        Ok(())
    }

    async fn sum(&self, _cx: &Context, _input: Receiver<Number>) -> Result<Number> {
        Err(Error::unimplemented("no snippet calls this"))
    }

    async fn double(&self, _cx: &Context, _input: Receiver<Number>, _out: Sender<Number>) -> Result<()> {
        Err(Error::unimplemented("no snippet calls this"))
    }
}

fn router() -> Router {
    Router::new().service(HelloServiceServer::new(Handler)).service(CounterServiceServer::new(Handler))
}

fn local(router: Router) -> Channel {
    Channel::local(&router.build().unwrap())
}

async fn say(channel: Channel, name: &str) -> Result<String, Code> {
    let response = HelloServiceClient::new(channel).say(SayRequest { name: name.into() }).await;
    response.map(|response| response.text).map_err(|error| error.code())
}

/// A module with a snippet and one test of it.
macro_rules! test {
    ($module:ident, $page:literal, $index:literal, $body:block) => {
        mod $module {
            use super::*;
            #[allow(unused_imports)]
            use manual::{counter, hello};

            manual::snippet!($page, $index);

            #[tokio::test]
            async fn works() $body
        }
    };
}

test!(failures, "writing-interceptors", 0, {
    let failures = std::sync::Arc::new(Failures::default());
    say(local(router().intercept(failures.clone())), "panic").await.unwrap_err();
    assert_eq!(*failures.0.lock().unwrap(), [Code::Internal]);
});

test!(filter, "writing-interceptors", 1, {
    let channel = local(router().intercept(from_fn(redact)));
    assert_eq!(say(channel, "a secret").await.unwrap(), "a [redacted]");
});

test!(decorator, "writing-interceptors", 2, {
    let channel = local(router().intercept_for("/counter.v1.CounterService/Count", from_fn(skip_odd)));
    let mut numbers = CounterServiceClient::new(channel).count(Number { n: 3 }).await.unwrap();
    assert_eq!(numbers.receive().await.unwrap(), Some(Number { n: 2 }));
    assert_eq!(numbers.receive().await.unwrap(), None);
});

test!(options_and_values, "writing-interceptors", 3, {
    let channel = local(make_read_only(router()));
    say(channel.clone(), "Ada").await.unwrap();
    let client = CounterServiceClient::new(channel);
    client.square(Number { n: 2 }).await.unwrap();
    let error = client.sum(futures_util::stream::empty::<Number>()).await.unwrap_err();
    assert_eq!(error.code(), Code::Unavailable);
});

test!(client_interceptor, "writing-interceptors", 4, {
    assert_eq!(say(local(router()).intercept(from_fn(sign)), "Ada").await.unwrap(), "Say");
});

test!(bundles, "interceptors", 0, {
    let client = HelloServiceClient::new(local(add_interceptors(router())));
    let call = |token| client.say(SayRequest::default()).header("authorization", token);
    call("Bearer example").await.unwrap();
    assert_eq!(call("Bearer wrong").await.unwrap_err().code(), Code::Unauthenticated);
});

test!(json_options, "json", 0, {
    assert_eq!(say(local(strict_connect_json(router())), "Ada").await.unwrap(), "Ada");
});
