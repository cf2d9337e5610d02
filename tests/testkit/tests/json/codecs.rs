use procframe::codec::Json;
use procframe::prost::Message as _;
use procframe::transport::{Endpoint, Exposure};
use procframe::{Code, Limits, MessageType};
use testkit::testkit::v1::{Everything, Owner, PROBE_SERVICE};

fn everything() -> &'static MessageType {
    PROBE_SERVICE.procedures()[0].request_type()
}

#[test]
fn any_reaches_every_registered_schema() {
    let text = r#"{"any":{"@type":"type.googleapis.com/feed.v1.Event","eventId":"a","n":1}}"#;
    crate::SCHEMA.register();
    let message = Json::new().decode(everything(), text.as_bytes()).unwrap();
    let any = message.downcast_ref::<Everything>().unwrap().any.as_ref().unwrap();
    assert_eq!(any.value, crate::feed::v1::Event { event_id: "a".into(), n: 1 }.encode_to_vec());
    let mut out = Vec::new();
    Json::new().encode(&message, &mut out).unwrap();
    assert_eq!(String::from_utf8(out).unwrap(), text);
}

#[test]
fn a_value_that_json_cannot_hold_is_named() {
    let at = Some(procframe::prost_types::Timestamp { seconds: i64::MAX, nanos: 0 });
    let message = everything().message(Everything { text: "a".into(), at, ..Default::default() }).unwrap();
    let mut out = b"kept".to_vec();
    let status = Json::new().encode(&message, &mut out).unwrap_err();
    assert_eq!((status.code(), &out[..]), (Code::Internal, &b"kept"[..]));
    assert!(status.message().contains("at: the value is out of range"), "{status}");
}

#[test]
fn a_lowered_depth_holds_in_both_codecs() {
    let routes = testkit::router().limits(Limits::default().with_max_depth(3)).build().unwrap();
    let endpoint = Endpoint::new(&routes, "test", Exposure::InProcess);
    for codec in [endpoint.binary(), endpoint.json(Json::new())] {
        let decode = |levels| {
            let chain = (1..levels).fold(Owner::default(), |owner, _| Owner {
                manager: Some(owner.into()),
                ..Default::default()
            });
            let message =
                everything().message(Everything { owners: vec![chain], ..Default::default() }).unwrap();
            let mut out = Vec::new();
            codec.encode(&message, &mut out).unwrap();
            codec.decode(everything(), out.into())
        };
        decode(3).unwrap();
        let status = decode(4).unwrap_err();
        assert_eq!(status.code(), Code::InvalidArgument);
        assert!(status.message().contains("the limit of 3 (max_depth)"), "{status}");
    }
}
