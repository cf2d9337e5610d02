//! Which interceptors run, in what order, and what they can read.

use procframe::client::Channel;
use procframe::interceptor::{Bundle, Timeout, from_fn};
use procframe::{Code, Conn, Error, Interceptor, Next, Router, Status};
use serde_json::json;
use testkit::bench::v1::{BenchServiceClient, BenchServiceServer, Small};

use crate::support::*;

fn bench() -> Router {
    Router::new().service(BenchServiceServer::new(testkit::Bench))
}

fn both(router: Router) -> (ProbeServiceClient, BenchServiceClient) {
    let channel = Channel::local(&router.build().unwrap());
    (ProbeServiceClient::new(channel.clone()), BenchServiceClient::new(channel))
}

#[tokio::test]
async fn the_first_added_is_outermost_whatever_its_scope() {
    let notes = Notes::default();
    let router = probe()
        .intercept_for(ECHO, notes.entry("procedure"))
        .intercept(notes.entry("router"))
        .intercept_for(PROBE, notes.entry("service"))
        .intercept(None::<Timeout>)
        .merge(bench())
        .intercept(Some(notes.entry("last")));
    let (probe, bench) = both(router);
    probe.echo(text("")).await.unwrap();
    assert_eq!(notes.take(), ["procedure", "router", "service", "last"]);
    numbers(probe.count(count(3))).await;
    assert_eq!(notes.take(), ["router", "service", "last"]);
    bench.echo(Small::default()).await.unwrap();
    assert_eq!(notes.take(), ["router", "last"]);
}

#[tokio::test]
async fn a_bundle_extends_another_and_leaves_it_as_it_was() {
    let notes = Notes::default();
    let public = Bundle::new().with(notes.entry("public"));
    let signed_in = public.clone().with(notes.entry("signed in"));
    let admin = Bundle::new().with(signed_in).with(notes.entry("admin"));
    let client = local(probe().intercept_for(ECHO, public).intercept_for(CHAT, admin)).await;
    client.echo(text("")).await.unwrap();
    assert_eq!(notes.take(), ["public"]);
    numbers(client.chat(ticks([]))).await;
    assert_eq!(notes.take(), ["public", "signed in", "admin"]);
}

#[tokio::test]
async fn a_merged_router_keeps_its_interceptors_and_mappers_to_itself() {
    let notes = Notes::default();
    let failing = from_fn(|_: Conn, _: Next| async { Err(Error::from("broken")) });
    let probe = probe().intercept(notes.entry("probe")).map_error(|_| Some(Status::not_found("inner")));
    let router = Router::new()
        .map_error(|_| Some(Status::conflict("outer")))
        .merge(probe)
        .merge(bench().intercept(notes.entry("bench")).intercept(failing))
        .intercept(notes.entry("outer"));
    let (probe, bench) = both(router);
    assert_eq!(probe.fail(failure("plain", "")).await.unwrap_err().code(), Code::NotFound);
    assert_eq!(bench.echo(Small::default()).await.unwrap_err().code(), Code::Conflict);
    assert_eq!(notes.take(), ["outer", "probe", "outer", "bench"]);
}

#[test]
fn mistakes_are_reported_at_start_up() {
    let mistake = |router: Router| router.build().unwrap_err().to_string();
    let misspelt = "/testkit.v1.ProbeService/Ecco";
    for router in [
        probe().intercept_for(misspelt, Timeout::new(HOUR)),
        probe().value_for(misspelt, 1),
        Router::new().merge(probe().intercept_for(misspelt, Bundle::new())),
    ] {
        let text = mistake(router);
        assert!(text.contains(misspelt) && text.contains(ECHO), "{text}");
    }
    assert!(mistake(probe().intercept_for("ProbeService", Bundle::new())).contains(PROBE));
    assert!(mistake(bench().merge(probe().reveal_errors(true))).contains("on the outer router"));

    let text = mistake(bench().merge(probe().service(BenchServiceServer::new(testkit::Bench))));
    assert!(text.starts_with("bench.v1.BenchService is added twice"), "{text}");
    assert_eq!(text.matches("chain.rs:").count(), 2, "{text}");
}

#[tokio::test]
async fn a_value_reaches_only_what_is_inside_the_interceptor_that_added_it() {
    #[derive(Clone, Debug)]
    struct Cost(#[expect(dead_code, reason = "read through Debug")] u32);
    let notes = Notes::default();
    let read = || -> Bundle {
        let notes = notes.clone();
        from_fn(|conn: Conn, next: Next| async move {
            let result = next.run(conn.clone()).await;
            notes.add(format!("{:?}", conn.context().get::<Cost>()));
            result
        })
        .into()
    };
    let router = probe()
        .value_for(PROBE, Cost(1))
        .value_for(ECHO, Cost(2))
        .intercept(read())
        .intercept_for(CHAT, from_fn(|conn: Conn, next: Next| next.run(conn.with_value(Cost(3)))))
        .intercept_for(CHAT, read())
        .merge(bench());
    let (probe, bench) = both(router);
    probe.echo(text("")).await.unwrap();
    numbers(probe.chat(ticks([]))).await;
    bench.echo(Small::default()).await.unwrap();
    assert_eq!(notes.take(), ["Some(Cost(2))", "Some(Cost(3))", "Some(Cost(1))", "None"]);
}

#[tokio::test]
async fn an_interceptor_reads_the_methods_options() {
    struct Reader(Notes);
    impl Interceptor for Reader {
        async fn intercept(&self, conn: Conn, next: Next) -> procframe::Result<()> {
            let spec = conn.context().spec();
            self.0.add(json!([spec.option("procframe.options.v1.proc")?, spec.option("idempotency_level")?]));
            next.run(conn).await
        }
    }
    let notes = Notes::default();
    let client = local(probe().intercept(Reader(notes.clone()))).await;
    client.echo(text("")).await.unwrap();
    client.local_only(()).await.unwrap();
    let echo = json!([{"connect": {"enabled": true}, "ws": {"enabled": true}}, "NO_SIDE_EFFECTS"]);
    let seen = Vec::from_iter(notes.take().iter().map(|note| note.parse::<serde_json::Value>().unwrap()));
    assert_eq!(seen, [echo, json!([null, null])]);
}

#[tokio::test]
async fn a_clients_interceptors_stand_outside_the_servers_and_can_add_metadata() {
    let notes = Notes::default();
    let tenant = from_fn(|conn: Conn, next: Next| async move {
        let mut metadata = conn.context().metadata().clone();
        metadata.insert("x-client", &conn.context().is_client().to_string())?;
        next.run(conn.with_metadata(metadata)).await
    });
    let channel = channel(probe().intercept(notes.entry("server")), "local").await;
    let channel = channel.intercept(notes.entry("first")).intercept(tenant).intercept(notes.entry("second"));
    let call = ProbeServiceClient::new(channel).inspect(()).await.unwrap();
    assert_eq!(call.metadata["x-client"], "true");
    assert_eq!(notes.take(), ["first", "second", "server"]);
}

#[tokio::test]
async fn an_interceptor_may_answer_in_place_of_the_handler_but_must_answer() {
    let cached = from_fn(|conn: Conn, _: Next| async move {
        conn.send(conn.context().spec().response_type().message(text("cached"))?).await
    });
    let client = local(probe().intercept_for(ECHO, cached)).await;
    assert_eq!(client.echo(text("fresh")).await.unwrap().text, "cached");

    let client = local(probe().intercept(from_fn(|_: Conn, _: Next| async { Ok(()) }))).await;
    let error = client.echo(text("")).await.unwrap_err();
    assert!(error.to_string().starts_with("internal: an interceptor returned `Ok` without"), "{error}");
}

#[tokio::test]
async fn a_failure_after_the_handler_withholds_its_only_response() {
    for transport in TRANSPORTS {
        let veto = from_fn(|conn: Conn, next: Next| async move {
            next.run(conn).await?;
            Err(Error::conflict("the commit failed"))
        });
        let client = client(probe().intercept(veto), transport).await;
        assert_eq!(client.echo(text("")).await.unwrap_err().code(), Code::Conflict);
        assert_eq!(client.sum(ticks([1])).await.unwrap_err().code(), Code::Conflict);
    }
}

#[tokio::test]
async fn of_two_values_the_later_is_found_across_a_merge_too() {
    let notes = Notes::default();
    let inner = || probe().value_for(ECHO, "inner");
    for router in [
        Router::new().value_for(PROBE, "outer").merge(inner()),
        Router::new().merge(inner()).value_for(PROBE, "outer"),
    ] {
        let notes = notes.clone();
        let read = from_fn(move |conn: Conn, next: Next| {
            notes.add(*conn.context().get::<&str>().unwrap());
            next.run(conn)
        });
        local(router.intercept(read)).await.echo(text("")).await.unwrap();
    }
    assert_eq!(notes.take(), ["inner", "outer"]);
}
