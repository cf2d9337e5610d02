//! What a caller, a hook and the log each learn of an error.

use std::io;
use std::time::Duration;

use anyhow::Context as _;
use procframe::client::ClientError;
use procframe::interceptor::{OnError, from_fn};
use procframe::{Code, Conn, Detail, Error, Next, Router, Status};

use crate::observed;
use crate::support::*;

#[derive(Debug, thiserror::Error)]
enum ShopError {
    #[error("only {0} are left")]
    OutOfStock(u32),
}

#[derive(Debug, thiserror::Error)]
enum Wrapper {
    #[error(transparent)]
    Hidden(Status),
    #[error(transparent)]
    Any(anyhow::Error),
    #[error("the order failed")]
    Order(#[source] ShopError),
}

fn failing(error: fn() -> Error) -> Router {
    scripted(move |_, _, _| async move { Err(error()) })
}

async fn seen(router: Router, transport: &str) -> ClientError {
    refusal(client(router, transport).await.chat(ticks([]))).await
}

fn gone() -> Status {
    Status::not_found("gone").with_reason("GONE")
}

#[tokio::test]
async fn a_status_is_found_however_it_is_wrapped() {
    let wrappings: [fn() -> Error; 9] = [
        || gone().into(),
        || anyhow::Error::from(gone()).context("loading").context("serving").into(),
        || Err::<(), _>(io::Error::other("disk")).context(gone()).context("serving").unwrap_err().into(),
        || Wrapper::Hidden(gone()).into(),
        || Wrapper::Any(gone().into()).into(),
        || io::Error::other(gone()).into(),
        || Box::<dyn std::error::Error + Send + Sync>::from(anyhow::Error::from(gone())).into(),
        || anyhow::Error::from(Error::from(gone())).context("there and back").into(),
        || gone().with_source(Status::internal("the outer status wins")).into(),
    ];
    for (index, wrapping) in wrappings.into_iter().enumerate() {
        let error = seen(failing(wrapping), "local").await;
        assert_eq!(
            (&*error.to_string(), error.status().reason()),
            ("not_found: gone", Some("GONE")),
            "{index}"
        );
    }
}

#[tokio::test]
async fn an_applications_error_is_mapped_from_anywhere_in_the_chain() {
    const SHORT: ShopError = ShopError::OutOfStock(2);
    let wrappings: [fn() -> Error; 6] = [
        || SHORT.into(),
        || Wrapper::Order(SHORT).into(),
        || anyhow::Error::from(Wrapper::Order(SHORT)).context("checking out").into(),
        || anyhow::anyhow!("no rows").context(SHORT).into(),
        || io::Error::other(SHORT).into(),
        || anyhow::Error::from(Error::from(SHORT)).context("there and back").into(),
    ];
    for (wrapping, transport) in wrappings.into_iter().zip(TRANSPORTS.into_iter().cycle()) {
        let notes = Notes::default();
        let router = failing(wrapping).intercept(notes.exit()).map_error_of(|error: &ShopError| {
            Status::failed_precondition(error.to_string()).with_reason("OUT_OF_STOCK").with_number(1203)
        });
        let status = seen(router, transport).await.into_status();
        assert_eq!(status.to_string(), "failed_precondition: only 2 are left");
        assert_eq!((status.reason(), status.number()), (Some("OUT_OF_STOCK"), Some(1203)));
        assert_eq!(notes.take(), ["failed_precondition"]);
    }
}

fn rich() -> Status {
    Status::conflict("100% häßlich")
        .with_retry_after(Duration::from_millis(1500))
        .with_reason("BUSY")
        .with_number(7)
        .with_violation("b", "second letter")
        .with_violation("a", "first letter")
        .with_detail(Detail::pack(&tick(42)))
}

fn assert_rich(status: &Status) {
    assert_eq!(format!("{status:?}"), format!("{:?}", rich()));
    assert_eq!((status.detail::<Tick>(), status.detail::<Total>()), (Some(tick(42)), None));
}

#[tokio::test]
async fn every_part_of_a_status_but_its_source_crosses_the_network() {
    for transport in NETWORK {
        assert_rich(seen(failing(|| rich().with_source("s3cret").into()), transport).await.status());
    }
}

#[tokio::test]
async fn unclassified_text_is_logged_and_shown_only_locally_or_by_the_switch() {
    let error = || anyhow::anyhow!("line one\nINFO forged").context("reading").into();
    let revealed = "internal: reading: line one\nINFO forged";
    assert_eq!(seen(failing(error), "local").await.to_string(), revealed);
    for transport in NETWORK {
        assert_eq!(seen(failing(error).reveal_errors(true), transport).await.to_string(), revealed);
        assert_eq!(seen(failing(error), transport).await.to_string(), "internal: internal error");
        assert_eq!(observed::log().matches(r"reading: line one\nINFO forged").count(), 1);
    }
}

#[tokio::test]
async fn a_backends_failure_reaches_the_caller_only_on_purpose() {
    let backend = local(probe()).await;
    let front = |forward: fn(ClientError) -> Error| {
        let backend = backend.clone();
        scripted(move |_, _, _| {
            let call = backend.fail(failure("permission_denied", "table 7"));
            async move { call.await.map_err(forward) }
        })
    };
    for forward in [Error::from, |error| anyhow::Error::from(error).context("asking").into()] {
        assert_eq!(seen(front(forward), "grpc").await.to_string(), "internal: internal error");
    }
    let forwarded = seen(front(|error| error.into_status().into()), "grpc").await;
    assert_eq!(forwarded.to_string(), "permission_denied: table 7");
}

#[tokio::test]
async fn the_hook_gets_the_whole_chain_and_the_callers_code() {
    for transport in TRANSPORTS {
        let notes = Notes::default();
        let hook = notes.clone();
        let hook = OnError::new(move |cx, error| {
            hook.add(format!("{} {} {}", cx.transport(), error.code(), error.find::<ShopError>().is_some()));
            error.chain().for_each(|cause| hook.add(cause));
        });
        let router = scripted(|_, mut input, _| async move {
            let Some(tick) = input.receive().await? else { return Ok(()) };
            Err(gone().with_source(Wrapper::Order(ShopError::OutOfStock(tick.n as u32))).into())
        });
        let client = client(router.intercept(hook), transport).await;
        numbers(client.chat(ticks([]))).await;
        refusal(client.chat(ticks([3]))).await;
        let first = format!("{transport} not_found true");
        assert_eq!(notes.take(), [&first, "not_found: gone", "the order failed", "only 3 are left"]);
    }
}

#[tokio::test]
async fn a_panic_is_logged_with_its_place_and_backtrace_whatever_the_mappers_say() {
    fn the_faulty_function() -> Error {
        panic!("out of cheese")
    }
    let in_interceptor = || from_fn(|_: Conn, _: Next| async { Err(the_faulty_function()) });
    for in_handler in [true, false] {
        let notes = Notes::default();
        let hook = notes.clone();
        let router = failing(the_faulty_function)
            .intercept(OnError::new(move |_, error| hook.add(error.is_panic())))
            .intercept((!in_handler).then(in_interceptor))
            .map_error(|error| Some(Status::unknown(error.to_string())));
        assert_eq!(seen(router, "grpc").await.to_string(), "internal: internal error");
        let log = observed::log();
        assert!(log.contains(&format!("panic at {}:", file!())) && log.contains("out of cheese"), "{log}");
        assert!(log.contains("the_faulty_function"), "{log}");
        assert_eq!(notes.take(), ["true"]);
    }
}

#[tokio::test]
async fn a_mapper_that_panics_leaves_the_error_unclassified() {
    let router = failing(|| "the first fault".into()).map_error(|_| panic!("the second fault"));
    assert_eq!(seen(router, "grpc").await.code(), Code::Internal);
    let log = observed::log();
    assert!(log.contains("the first fault") && log.contains("the second fault"), "{log}");
}

#[test]
fn a_status_converts_to_tonics_and_back() {
    let theirs = tonic::Status::from(rich());
    assert_eq!((theirs.code(), theirs.message()), (tonic::Code::Aborted, "100% häßlich"));
    assert_rich(&theirs.into());
    for &code in Code::ALL {
        let theirs = tonic::Status::from(Error::from(Status::new(code, "")));
        assert_eq!((theirs.code() as i32, theirs.details()), (code.grpc_number(), &[][..]));
        assert_eq!(Status::from(theirs).code(), code);
    }
    assert_eq!(Status::from(tonic::Status::ok("")).code(), Code::Unknown);

    observed::reset();
    assert_eq!(tonic::Status::from(Error::from("s3cret")).message(), "internal error");
    assert!(Error::from(tonic::Status::not_found("a backend's words")).status().is_none());
}

#[tokio::test]
async fn an_unclassified_failure_of_a_handlers_own_requests_stays_unclassified() {
    for pass_on in [false, true] {
        let (backend, notes) = (client(probe(), "grpc").await, Notes::default());
        let relay = scripted(move |_, _, _| {
            let call = backend.sum(futures_util::stream::iter([Ok(tick(1)), Err(io::Error::other("disk"))]));
            async move {
                let error = call.await.unwrap_err();
                assert_eq!(error.to_string(), "internal: disk");
                Err(if pass_on { error.into_status().into() } else { error.into() })
            }
        });
        let hook = notes.clone();
        let hook =
            OnError::new(move |_, error| hook.add(format!("{} {}", error.code(), error.status().is_some())));
        let error = refusal(client(relay.intercept(hook), "grpc").await.chat(ticks([]))).await;
        assert_eq!(error.to_string(), "internal: internal error");
        assert_eq!(notes.take(), ["internal false"]);
    }
}

#[test]
fn a_status_that_is_anyhows_context_survives_boxing() {
    let inner = anyhow::Error::from(Status::permission_denied("row 7"));
    let boxed = Error::from(inner.context(gone())).into_boxed();
    assert_eq!(Error::from(boxed).code(), gone().code());
}

#[tokio::test]
async fn a_mapper_is_asked_about_a_producer_that_gave_up() {
    let backend = local(probe()).await;
    let relay = scripted(move |_, _, _| {
        let (sender, ticks) = procframe::client::requests::<Tick>();
        sender.abort();
        let call = backend.sum(ticks);
        async move { Ok(call.await.map(drop)?) }
    });
    let relay = relay.map_error_of(|_: &ClientError| Status::unavailable("mapped"));
    assert_eq!(refusal(client(relay, "grpc").await.chat(ticks([]))).await.to_string(), "unavailable: mapped");
}

#[test]
fn a_status_given_as_context_keeps_its_code_inside_another_error() {
    #[derive(Debug, thiserror::Error)]
    enum Outer {
        #[error("the lookup failed")]
        Lookup(#[source] anyhow::Error),
        #[error("{0}")]
        Quoted(Status),
    }

    let missing =
        || anyhow::Error::new(Status::internal("beneath")).context(Status::not_found("no such key"));
    let boxed: Box<dyn std::error::Error + Send + Sync> = missing().into();
    let of_option = None::<()>.context(Status::not_found("no such key")).unwrap_err();
    let errors: [Error; 6] = [
        missing().context("more words").into(),
        Wrapper::Any(missing()).into(),
        Wrapper::Any(of_option).into(),
        Outer::Lookup(missing().context("more words")).into(),
        io::Error::other(missing()).into(),
        boxed.into(),
    ];
    for error in errors {
        assert_eq!(
            error.status().map(Status::to_string).as_deref(),
            Some("not_found: no such key"),
            "{error:?}"
        );
    }
    // An error that only prints a status has not passed it on.
    assert!(Error::from(Outer::Quoted(Status::not_found("a backend's words"))).status().is_none());
}
