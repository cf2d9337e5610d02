use std::time::Duration;

use procframe::interceptor::from_fn;
use procframe::{Conn, Cookie, Next, SameSite};

use crate::support::*;

#[tokio::test]
async fn cookies_are_read_and_set() {
    for transport in ["local", "grpc", "connect"] {
        let session = from_fn(|conn: Conn, next: Next| async move {
            let cx = conn.context();
            assert_eq!((cx.cookie("id"), cx.cookie("empty"), cx.cookie("Theme")), (None, Some(""), None));
            cx.set_cookie(Cookie::new("sid", cx.cookie("sid").ok_or("no cookie")?))?;
            let theme = Cookie::new("theme", cx.cookie("theme").ok_or("no cookie")?);
            let theme = theme.path("/app").domain("example.com").max_age(Duration::from_millis(1500));
            cx.set_cookie(theme.secure(false).http_only(false).same_site(SameSite::Strict))?;
            cx.set_cookie(Cookie::removal("old"))?;
            next.run(conn).await
        });
        let client = client(probe().intercept(session), transport).await;
        let (first, second) = ("flag; empty=; sid=YQ==; sid=later", "theme=dark");
        let unary = client.echo(text("")).header("cookie", first).header("cookie", second);
        let stream = client.count(count(1)).header("cookie", first).header("cookie", second);
        for headers in [unary.reply().await.unwrap().headers, stream.await.unwrap().headers().await] {
            assert_eq!(
                Vec::from_iter(headers.get_all("set-cookie")),
                [
                    "sid=YQ==; Path=/; Secure; HttpOnly; SameSite=Lax",
                    "theme=dark; Path=/app; Domain=example.com; Max-Age=2; SameSite=Strict",
                    "old=; Path=/; Max-Age=0; Secure; HttpOnly; SameSite=Lax",
                ]
            );
        }
    }
}

#[tokio::test]
async fn a_cookie_that_a_browser_would_misread_is_refused() {
    let cookie = |name| Cookie::new(name, "s3cret");
    for (cookie, expected) in [
        (cookie(""), "its name"),
        (cookie("a=b"), "its name"),
        (Cookie::new("a", "s3cret; Domain=example.com"), "its value"),
        (Cookie::new("a", "s3cret\r\n"), "its value"),
        (Cookie::new("a", "s3cret".repeat(700)), "4096 bytes"),
        (cookie("a").path("/; Secure"), "its path"),
        (cookie("a").path("app"), "its path"),
        (cookie("a").domain("example.com:80"), "its domain"),
        (cookie("a").secure(false).same_site(SameSite::None), "must be secure"),
        (cookie("__Secure-a").secure(false), "must be secure"),
        (cookie("__Host-a").path("/app"), "`__Host-`"),
    ] {
        let router = scripted(move |cx, _, _| std::future::ready(cx.set_cookie(cookie.clone())));
        let error = refusal(local(router).await.chat(ticks([]))).await;
        let text = error.to_string();
        assert!(text.starts_with("internal: the cookie") && text.contains(expected), "{text}");
        assert!(!text.contains("s3cret") && error.headers().is_empty(), "{error:?}");
    }
}
