//! The option `keep_unknown_fields`, against the same schemas generated without it.

use std::collections::HashSet;

use awkward::{derived, kept};
use procframe::UnknownFields;
use procframe::codec::Json;
use procframe::prost::Message;

use self::derived::versions::{Everything, Point, everything};
use self::kept::versions::Old;

fn everything() -> Everything {
    let point = Point { x: Some(-1) };
    Everything {
        number: Some(5),
        text: Some("t".into()),
        data: Some(vec![0]),
        ratio: Some(0.5),
        color: Some(3),
        origin: point,
        loose: vec![1, 2],
        colors: vec![4, 3],
        words: vec!["a".into(), String::new()],
        points: vec![point, Point::default()],
        by_id: [(2, point)].into(),
        extra: Some(everything::Extra { flag: Some(true) }),
        item: vec![everything::Item { weight: Some(1.5) }; 2],
        choice: Some(everything::Choice::Point(point)),
        next: Some(Box::default()),
        token: Some("hunter2".into()),
        ..Everything::default()
    }
}

#[test]
fn an_old_program_erases_nothing() {
    let mut old = Old::decode(&*everything().encode_to_vec()).unwrap();
    old.number = Some(6);
    let expected = Everything { number: Some(6), ..everything() }.encode_to_vec();
    assert_eq!(old.encode_to_vec(), expected);
    assert_eq!(old.encoded_len(), expected.len());
    assert!(!format!("{old:?}").contains("hunter2"));
    old.clear();
    assert!(old.unknown_fields_.is_empty());
}

#[test]
fn every_wire_type_is_kept_in_order() {
    let bytes = b"\x48\x01\x15abcd\x19abcdefgh\x22\x01x\x2b\x33\x08\x01\x34\x2c\x48\x02";
    assert_eq!(Old::decode(&bytes[..]).unwrap().unknown_fields_.as_bytes(), bytes);
}

#[test]
fn malformed_and_deep_input_is_refused_and_leaves_nothing() {
    let groups = |depth| [vec![0x2b; depth], vec![0x2c; depth]].concat();
    assert_eq!(Old::decode(&*groups(100)).unwrap().encode_to_vec(), groups(100));
    let malformed = [&b"\x2c"[..], b"\x2b\x34", b"\x2b\x08\x01", b"\x22\x05x", b"\x15ab"];
    for bytes in malformed.map(Vec::from).into_iter().chain([groups(101), groups(100_000)]) {
        let mut old = Old::default();
        assert!(old.merge(&*bytes).is_err());
        assert_eq!(old.unknown_fields_, UnknownFields::default());
    }
}

#[test]
fn known_fields_are_encoded_as_prost_encodes_them() {
    let bytes = everything().encode_to_vec();
    let message = kept::versions::Everything::decode(&*bytes).unwrap();
    assert!(message.unknown_fields.is_empty());
    assert_eq!((message.encode_to_vec(), message.encoded_len()), (bytes.clone(), bytes.len()));
    let shown = format!("{message:?}").replace(", unknown_fields: UnknownFields(0 bytes)", "");
    assert_eq!(shown, format!("{:?}", everything()));

    let (text, numbers, sizes) = ("t".into(), vec![1, -1], [("a".into(), 1)].into());
    let plain =
        derived::implicit::Plain { number: -1, text, flag: true, ratio: 0.5, size: 1, numbers, sizes };
    for bytes in [plain.encode_to_vec(), Vec::new()] {
        assert_eq!(kept::implicit::Plain::decode(&*bytes).unwrap().encode_to_vec(), bytes);
    }
    let error = kept::implicit::Plain::decode(&b"\x12\x01\xff"[..]).unwrap_err();
    assert_eq!(error, derived::implicit::Plain::decode(&b"\x12\x01\xff"[..]).unwrap_err());
}

#[test]
fn defaults_and_accessors_are_those_of_prost() {
    use kept::versions::everything::Color;

    let mut message = kept::versions::Everything::default();
    assert_eq!(message.encode_to_vec(), Everything::default().encode_to_vec());
    assert_eq!((message.number(), message.text(), message.data()), (-7, "a\"\n", &b"\x01\xff"[..]));
    assert_eq!(
        (message.ratio(), message.color(), message.first()),
        (f32::NEG_INFINITY, Color::Green, Color::Red)
    );
    message.set_color(Color::Red);
    message.set_first(Color::Green);
    message.colors.push(9);
    message.push_colors(Color::Green);
    assert_eq!(
        (message.color, message.first, Vec::from_iter(message.colors())),
        (Some(3), 4, vec![Color::Green])
    );

    let mut plain = kept::implicit::Plain::default();
    assert_eq!(plain.insert_sizes("a".into(), kept::implicit::Size::Big), None);
    assert_eq!(plain.get_sizes("a"), Some(kept::implicit::Size::Big));
}

#[test]
fn a_message_that_holds_one_is_still_eq_and_hash() {
    let holders = [&b"\x0a\x02\x10\x01"[..], b"\x0a\x02\x10\x02", b"\x0a\x02\x10\x01"];
    let holders = holders.map(|bytes| kept::implicit::Holder::decode(bytes).unwrap());
    assert_eq!(HashSet::from(holders).len(), 2);
}

#[test]
fn json_leaves_them_out() {
    let ty = kept::versions::STORE.procedures()[0].request_type();
    let mut text = Vec::new();
    Json::new().encode(&ty.decode(everything().encode_to_vec()).unwrap(), &mut text).unwrap();
    assert_eq!(String::from_utf8(text).unwrap(), r#"{"number":"5"}"#);
}
