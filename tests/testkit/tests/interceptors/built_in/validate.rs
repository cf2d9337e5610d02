use procframe::client::ClientError;
use procframe::interceptor::{Validate, Violations, from_fn};
use procframe::{Code, Conn, Context, Filter, Message, Next, Status};

use crate::observed;
use crate::support::*;

fn positive(tick: &Tick, violations: &mut Violations) {
    if tick.n <= 0 {
        violations.add("n", "must be positive");
    }
}

fn no_empty_tags(message: &Everything, violations: &mut Violations) {
    for (index, _) in message.tags.iter().enumerate().filter(|(_, tag)| tag.is_empty()) {
        violations.add(format!("tags[{index}]"), "must not be empty");
    }
    for key in message.labels.keys() {
        violations.add(format!("labels[{key:?}]"), "is not known");
    }
}

fn tags(tags: &[&str]) -> Everything {
    Everything { tags: tags.iter().map(|tag| tag.to_string()).collect(), ..text("") }
}

fn violations(error: &ClientError) -> Vec<(&str, &str)> {
    assert_eq!(error.code(), Code::InvalidArgument, "{error}");
    error.status().violations().iter().map(|violation| (violation.field(), violation.description())).collect()
}

#[tokio::test]
async fn requests_are_normalised_and_then_checked_field_by_field() {
    let validate = Validate::new().request(no_empty_tags).normalize(|message: &mut Everything| {
        message.tags.iter_mut().for_each(|tag| *tag = tag.trim().to_owned());
    });
    for transport in TRANSPORTS {
        let client = client(probe().intercept(validate.clone()), transport).await;
        assert_eq!(client.echo(tags(&[" a "])).await.unwrap(), tags(&["a"]));
        let error = client.echo(tags(&[" ", "a", ""])).await.unwrap_err();
        assert_eq!(violations(&error), [("tags[0]", "must not be empty"), ("tags[2]", "must not be empty")]);
        assert_eq!(
            error.status().message(),
            "the request is not valid: tags[0]: must not be empty (and 1 more)"
        );
        assert_eq!(client.sleep(tick(-1)).await.unwrap().n, -1, "another type is left alone");
    }
}

#[tokio::test]
async fn every_request_of_a_stream_is_checked() {
    for transport in TRANSPORTS {
        let client = client(probe().intercept(Validate::new().request(positive)), transport).await;
        let (numbers, error) = drain(client.chat(ticks([1, 2, 0, 3]))).await;
        assert_eq!((numbers, violations(&error.unwrap())), (vec![1, 2], vec![("n", "must be positive")]));
        assert_eq!(violations(&client.sum(ticks([1, -1])).await.unwrap_err()), [("n", "must be positive")]);
    }
}

#[tokio::test]
async fn responses_are_rewritten_and_a_bad_one_is_the_servers_fault() {
    let validate = Validate::new().response(positive).rewrite(|tick: &mut Tick| tick.n = 3 - tick.n);
    for transport in NETWORK {
        let client = client(probe().intercept(validate.clone()), transport).await;
        let (numbers, error) = drain(client.count(count(5))).await;
        assert_eq!(numbers, [2, 1]);
        for error in [error.unwrap(), client.sleep(tick(3)).await.unwrap_err()] {
            assert_eq!(error.to_string(), "internal: internal error");
            assert_eq!(error.status().violations(), []);
        }
        assert_eq!(observed::log().matches("the response is not valid: n: must be positive").count(), 2);
    }
}

#[tokio::test]
async fn a_handler_that_ignores_errors_cannot_turn_a_bad_message_into_a_gap() {
    for (validate, code) in [
        (Validate::new().request(positive), Code::InvalidArgument),
        (Validate::new().response(positive), Code::Internal),
    ] {
        let careless = scripted(|_, mut input, out| async move {
            for _ in 0..3 {
                if let Ok(Some(tick)) = input.receive().await {
                    let _ = out.send(tick).await;
                }
            }
            Ok(())
        });
        let (numbers, error) = drain(local(careless.intercept(validate)).await.chat(ticks([1, 0, 2]))).await;
        assert_eq!((numbers, error.unwrap().code()), (vec![1], code));
    }
}

#[tokio::test]
async fn a_flood_of_violations_is_counted_and_still_fits_a_trailer() {
    let client = client(probe().intercept(Validate::new().request(no_empty_tags)), "grpc").await;
    let error = client.echo(tags(&[""; 10_000])).await.unwrap_err();
    assert!((50..200).contains(&violations(&error).len()) && error.to_string().ends_with("(and 9999 more)"));

    let labels = [("é".repeat(50_000), String::new())].into();
    let error = client.echo(Everything { labels, ..text("") }).await.unwrap_err();
    assert_eq!(violations(&error), [(&*format!("labels[\"{}...", "é".repeat(96)), "is not known")]);
}

#[tokio::test]
async fn a_client_can_refuse_a_request_before_it_is_sent() {
    let router =
        scripted(|_, mut input, _| async move { input.receive().await.map(|tick| assert_eq!(tick, None)) });
    let channel = channel(router, "local").await.intercept(Validate::new().request(positive));
    let error = refusal(ProbeServiceClient::new(channel).chat(ticks([0]))).await;
    assert_eq!(violations(&error), [("n", "must be positive")]);
}

#[tokio::test]
async fn a_bad_message_ends_a_handler_that_would_go_on() {
    for transport in TRANSPORTS {
        for (validate, code) in [
            (Validate::new().request(positive), Code::InvalidArgument),
            (Validate::new().response(positive), Code::Internal),
        ] {
            let router = scripted(|_, mut input, out| async move {
                while let Ok(Some(tick)) = input.receive().await {
                    let _ignored = out.send(tick).await;
                }
                std::future::pending().await
            });
            let client = client(router.intercept(validate), transport).await;
            let (passed, error) = drain(client.chat(ticks([1, -1, 2])).timeout(HOUR / 60)).await;
            assert_eq!((passed, error.unwrap().code()), (vec![1], code));
        }
    }
}

#[tokio::test]
async fn a_relay_tells_its_caller_of_a_bad_request() {
    for transport in TRANSPORTS {
        let backend = client(probe(), transport).await;
        let relay = scripted(move |_, input, _| {
            let backend = backend.clone();
            async move {
                backend.sum(input).await?;
                Ok(())
            }
        });
        // Not `Validate`, which would say so itself.
        let relay = relay.intercept(from_fn(|conn: Conn, next: Next| next.run(conn.filter(RefuseNegative))));
        let error = refusal(client(relay, "grpc").await.chat(ticks([1, -1]))).await;
        assert_eq!((error.code(), violations(&error)), (Code::InvalidArgument, vec![("n", "is negative")]));
    }
}

struct RefuseNegative;

impl Filter for RefuseNegative {
    fn on_receive(&self, _: &Context, message: &mut Message) -> procframe::Result<()> {
        match message.downcast_ref::<Tick>() {
            Some(tick) if tick.n < 0 => {
                Err(Status::invalid_argument("").with_violation("n", "is negative").into())
            }
            _ => Ok(()),
        }
    }
}

#[tokio::test]
async fn a_panic_over_a_bad_request_is_still_logged() {
    let router = scripted(|_, mut input, _| async move {
        input.receive().await.expect("a good request");
        Ok(())
    });
    let error =
        refusal(client(router.intercept(Validate::new().request(positive)), "grpc").await.chat(ticks([-1])))
            .await;
    assert_eq!(error.to_string(), "internal: internal error");
    assert!(observed::log().contains("a good request"));
}
