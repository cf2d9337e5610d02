//! A context that a unit test makes.

use std::time::Duration;

use procframe::{Context, Metadata};

#[allow(dead_code)]
mod generated {
    procframe::include_protos!();
}
use generated::forge::v1::ODD_SERVICE;

#[test]
fn a_built_context_holds_what_it_was_given_and_what_the_handler_set() {
    let (mut metadata, hour) = (Metadata::new(), Duration::from_secs(3600));
    metadata.insert("x-tenant", "acme").unwrap();
    let cx =
        Context::builder(&ODD_SERVICE, "Help").metadata(metadata).value(7u8).timeout(hour).build().unwrap();
    assert_eq!((cx.spec().name(), cx.transport()), ("/forge.v1.OddService/Help", "test"));
    assert_eq!((cx.metadata().get("x-tenant"), cx.get::<u8>()), (Some("acme"), Some(&7)));
    assert!(cx.remaining().is_some_and(|left| left > hour / 2 && left <= hour));
    assert!(!cx.is_local() && !cx.is_cancelled() && !cx.is_draining());
    cx.set_header("etag", "1").unwrap();
    assert_eq!(cx.response_headers().get("etag"), Some("1"));

    let cx = Context::builder(&ODD_SERVICE, "Text").local(true).build().unwrap();
    assert!(cx.is_local() && cx.deadline().is_none());
}

#[test]
fn an_unknown_method_is_an_error() {
    assert_eq!(
        Context::builder(&ODD_SERVICE, "help").build().unwrap_err().to_string(),
        r#"forge.v1.OddService has no method "help"; it has Help, Text, Object, First, Block"#
    );
}
