use procframe::interceptor::{Trace, TraceContext};

use crate::observed::{call_lines, log};
use crate::support::*;

const TRACE_ID: &str = "0123456789abcdef0123456789abcdef";
const PARENT: &str = "00-0123456789abcdef0123456789abcdef-00000000000000aa-01";

#[tokio::test]
async fn a_request_id_is_taken_in_or_made_up_and_echoed() {
    for transport in ["local", "grpc", "connect"] {
        let client = client(probe().intercept(Trace::default()), transport).await;
        for (sent, kept) in [("order-7", true), ("two words", false), (&"x".repeat(129), false)] {
            let reply = client.inspect(()).header("x-request-id", sent).reply().await.unwrap();
            let id = reply.message.request_id;
            assert_eq!((reply.headers.get("x-request-id"), id == sent), (Some(&*id), kept));
            assert!(call_lines().pop().unwrap().contains(&format!("request_id={id:?}")));
        }
        let failed = client.fail(failure("not_found", "")).header("x-request-id", "a").await.unwrap_err();
        assert_eq!(failed.headers().get("x-request-id").or(failed.trailers().get("x-request-id")), Some("a"));
        let mut stream = client.count(count(1)).header("x-request-id", "b").await.unwrap();
        assert_eq!(stream.headers().await.get("x-request-id"), Some("b"));
    }
}

#[tokio::test]
async fn a_handlers_events_are_inside_the_calls_span() {
    for transport in TRANSPORTS {
        let router = scripted(|_, _, _| async {
            tokio::task::yield_now().await;
            tracing::info!("from the handler");
            Ok(())
        });
        let client = client(router.intercept(Trace::default()), transport).await;
        numbers(client.chat(ticks([])).header("traceparent", PARENT)).await;
        let log = log();
        let line = log.lines().find(|line| line.contains("from the handler")).unwrap();
        assert!(line.contains(&format!("call{{procedure={CHAT:?}")) && line.contains(TRACE_ID), "{line}");
        assert!(call_lines()[0].contains(&format!("trace_id={TRACE_ID:?}")));
    }
}

#[tokio::test]
async fn a_sound_trace_context_is_passed_on_to_a_backend() {
    for transport in TRANSPORTS {
        let (backend, notes) = (client(probe(), transport).await, Notes::default());
        let handler = notes.clone();
        let front = scripted(move |cx, _, _| {
            let (call, notes) = (backend.inspect(()).within(&cx).within(&cx), handler.clone());
            async move {
                let metadata = call.await?.metadata;
                assert_eq!(metadata["x-request-id"], cx.request_id());
                assert_eq!(
                    metadata.get("traceparent").map(|p| &**p),
                    cx.get::<TraceContext>().unwrap().traceparent()
                );
                notes.add(format!(
                    "{:?}",
                    ["traceparent", "tracestate", "authorization"].map(|key| metadata.get(key))
                ));
                Ok(())
            }
        });
        let client = client(front.intercept(Trace::default()), transport).await;
        for parent in [PARENT, "00-junk"] {
            let call = client.chat(ticks([])).header("traceparent", parent).header("tracestate", "a=1");
            numbers(call.header("authorization", "Bearer mine")).await;
        }
        assert_eq!(
            notes.take(),
            [&format!(r#"[Some({PARENT:?}), Some("a=1"), None]"#), "[None, None, None]"]
        );
    }
}

#[tokio::test]
async fn a_client_and_its_server_log_one_id() {
    let channel = channel(probe().intercept(Trace::default()), "grpc").await.intercept(Trace::default());
    let id = ProbeServiceClient::new(channel).inspect(()).await.unwrap().request_id;
    let lines = call_lines();
    assert!(lines.len() == 2 && lines.iter().all(|line| line.contains(&id)), "{lines:#?}");
    assert!(lines[0].contains(r#"side="server""#) && lines[0].contains("peer=127.0.0.1:"), "{lines:#?}");
    assert!(lines[1].contains(r#"side="client""#), "{lines:#?}");
}

#[tokio::test]
async fn a_callers_text_stays_on_its_line() {
    let client = local(probe().intercept(Trace::default())).await;
    client.fail(failure("not_found", "a\nINFO b\u{1b}[2J")).await.unwrap_err();
    let log = log();
    assert!(log.lines().count() == 1 && !log.contains('\u{1b}'), "{log}");
    assert!(log.trim_start().starts_with("INFO") && log.contains(r"not_found: a\nINFO b"), "{log}");
}
