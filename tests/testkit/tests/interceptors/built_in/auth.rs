use procframe::interceptor::{BearerAuth, from_fn};
use procframe::{Code, Conn, Next, Router};

use crate::support::*;

struct User(i64);

fn users() -> BearerAuth {
    BearerAuth::new(|token, _| async move {
        tokio::task::yield_now().await;
        if token == "outage" {
            return Err("the user database is down".into());
        }
        Ok(token.strip_prefix("user-").and_then(|id| id.parse().ok()).map(User))
    })
}

fn who_am_i() -> Router {
    scripted(|cx, _, out| async move { out.send(tick(cx.get::<User>().map_or(0, |user| user.0))).await })
}

#[tokio::test]
async fn the_verifier_decides_and_the_handler_gets_its_identity() {
    for transport in TRANSPORTS {
        let client = client(who_am_i().intercept(users().require_local(true)), transport).await;
        let call = |value| client.chat(ticks([])).header("authorization", value);
        assert_eq!(numbers(call("Bearer user-7")).await, [7]);
        assert_eq!(numbers(call("bEARER   user-8")).await, [8]);
        for value in ["Bearer nobody", "Bearer", "Basic user-7", "user-7", ""] {
            let error = refusal(call(value)).await;
            assert_eq!(error.code(), Code::Unauthenticated, "{value:?}");
            assert!(!error.to_string().contains("user-7") && !error.to_string().contains("nobody"));
        }
        let twice = call("Bearer user-7").header("authorization", "Bearer user-8");
        assert_eq!(refusal(twice).await.code(), Code::Unauthenticated);
        assert_eq!(refusal(client.chat(ticks([]))).await.code(), Code::Unauthenticated);
        assert_eq!(refusal(call("Bearer outage")).await.code(), Code::Internal);
    }
}

#[tokio::test]
async fn a_local_caller_needs_no_token_but_one_that_it_sends_is_verified() {
    let client = local(who_am_i().intercept(users())).await;
    assert_eq!(numbers(client.chat(ticks([]))).await, [0]);
    assert_eq!(numbers(client.chat(ticks([])).header("authorization", "Bearer user-7")).await, [7]);
    let wrong = client.chat(ticks([])).header("authorization", "Bearer nobody");
    assert_eq!(refusal(wrong).await.code(), Code::Unauthenticated);
}

#[tokio::test]
async fn a_fixed_token_must_match_whole() {
    let notes = Notes::default();
    let client =
        client(probe().intercept(BearerAuth::token("abc")).intercept(notes.entry("in")), "connect").await;
    for token in ["ab", "abcd", "ABC"] {
        let error =
            client.echo(text("")).header("authorization", &format!("Bearer {token}")).await.unwrap_err();
        assert_eq!(error.headers().get("www-authenticate"), Some(r#"Bearer error="invalid_token""#));
    }
    assert_eq!(client.echo(text("")).await.unwrap_err().headers().get("www-authenticate"), Some("Bearer"));
    client.echo(text("")).header("authorization", "Bearer abc").await.unwrap();
    assert_eq!(notes.take(), ["in"]);
    assert!(!format!("{:?}", BearerAuth::token("abc")).contains("abc"));
}

#[tokio::test]
async fn an_empty_token_accepts_nobody() {
    let never = from_fn(|_: Conn, _: Next| async { panic!("the call was let in") });
    let client = client(probe().intercept(BearerAuth::token("")).intercept(never), "grpc").await;
    let error = client.echo(text("")).header("authorization", "Bearer ").await.unwrap_err();
    assert_eq!(error.code(), Code::Unauthenticated);
}
