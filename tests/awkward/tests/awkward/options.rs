//! What the generator's options do to the code, and names that had to give way.

use std::collections::BTreeMap;

use awkward::awkward::common::v1::Page;
use awkward::second::edge::{self, Level, Settings, cart, settings};
use futures_util::stream;
use procframe::bytes::Bytes;
use procframe::client::Channel;
use procframe::prost::Name;
use procframe::{Code, Config, Context, Result, Router};

struct Partial;

impl edge::Sync for Partial {
    async fn into_(&self, _: &Context, spec: edge::Spec) -> Result<edge::Send> {
        Ok(edge::Send { n: spec.page.unwrap_or_default().size })
    }
}

#[tokio::test]
async fn a_partial_handler_answers_unimplemented_for_the_rest() {
    let routes = Router::new().service(edge::SyncServer::new(Partial)).build().unwrap();
    let client = edge::SyncClient_::new(Channel::local(&routes));

    let page = Some(Box::new(Page { size: 3, start: None }));
    assert_eq!(client.into_(edge::Spec { page }).await.unwrap().n, 3);
    let error = client.get_url_(stream::iter([Page::default()])).await.unwrap_err();
    assert_eq!(error.code(), Code::Unimplemented);
    assert!(error.to_string().contains("/edge.Sync/GetUrl is not implemented"), "{error}");
    let mut responses = client.get_url(edge::SyncClient {}).await.unwrap();
    assert_eq!(responses.receive().await.unwrap_err().code(), Code::Unimplemented);
}

#[test]
fn secrets_are_masked_in_debug() {
    let mut config = Settings {
        token: "hunter2".into(),
        level: Level::High.into(),
        maybe: Some(0),
        levels: vec![2, 9],
        database: Some(settings::Database { password: "hunter3".into() }),
        key: Some(settings::Key::Pin(1234)),
        ..Settings::default()
    };
    assert_eq!(
        format!("{config:?}"),
        "Settings { type: \"\", token: [REDACTED], level: High, maybe: Some(Unspecified), levels: [High, 9], \
         database: Some(Database { password: [REDACTED] }), key: Some(Pin([REDACTED])) }"
    );
    config.key = Some(settings::Key::Named(2));
    assert!(format!("{config:?}").ends_with("key: Some(Named(High)) }"));
    assert_eq!(Settings::message_type().name(), "edge.Settings");
}

#[test]
fn field_types_and_attributes_follow_the_options() {
    let maps = edge::Maps { levels: BTreeMap::from([("a".into(), 2)]), sends: BTreeMap::new() };
    assert_eq!(format!("{maps:?}"), r#"Maps { levels: {"a": High}, sends: {} }"#);
    assert!(edge::Send { n: 1 } < edge::Send { n: 2 });
    let order = cart::Order { line: Some(cart::Line { code: Bytes::from_static(b"x") }) };
    assert_eq!(procframe::prost::Message::encode_to_vec(&order), b"\x0a\x03\x0a\x01x");
}

#[test]
fn messages_know_their_names() {
    assert_eq!(cart::Line::type_url(), "type.googleapis.com/edge.Cart.Line");
    assert_eq!(awkward::Query::full_name(), "query");
}
