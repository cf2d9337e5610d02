//! `procframe::json`: typed messages to text, and inside serde's structs.

use procframe::codec::Json;
use procframe::json::{self, ProtoJson};
use procframe::prost_types::{Any, Timestamp};
use serde::{Deserialize, Serialize};
use serde_json::json;
use testkit::testkit::v1::{Color, Everything, Owner, Tick};

#[test]
fn a_message_becomes_text_and_back() {
    let message = Everything {
        big: i64::MAX,
        color: Color::DarkBlue.into(),
        at: Some(Timestamp { seconds: 86_400, nanos: 0 }),
        any: Some(Any::from_msg(&Tick { pause_ms: 3, ..Default::default() }).unwrap()),
        ..Default::default()
    };
    let text = r#"{"big":"9223372036854775807","color":"COLOR_DARK_BLUE","at":"1970-01-02T00:00:00Z","any":{"@type":"type.googleapis.com/testkit.v1.Tick","pauseMs":3}}"#;
    assert_eq!(json::to_string(&message).unwrap(), text);
    assert_eq!(json::from_str::<Everything>(text).unwrap(), message);
    assert!(Json::new().proto_names(true).to_string(&message).unwrap().contains(r#""pause_ms":3"#));
}

#[test]
fn bad_text_names_its_place_and_stays_away_from_callers() {
    let error = json::from_str::<Everything>("{\n\"owner\": {\"colour\": 1}}").unwrap_err();
    assert_eq!(error.to_string(), r#"owner: unknown field "colour" at line 2, column 11"#);
    assert!(procframe::Error::from(error).status().is_none());
    assert_eq!(Json::new().ignore_unknown(true).parse::<Owner>(r#"{"colour":1}"#).unwrap(), Owner::default());
    assert!(json::to_string(&Timestamp { seconds: i64::MAX, nanos: 0 }).is_err());
}

#[test]
fn messages_fit_in_a_serde_struct() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Row {
        #[serde(with = "procframe::json")]
        tick: Tick,
        #[serde(with = "procframe::json", default)]
        at: Option<Timestamp>,
        #[serde(with = "procframe::json")]
        owners: Vec<Owner>,
        pair: (u8, ProtoJson<Timestamp>),
    }

    let mut value = json!({
        "tick": { "n": "7" }, "at": null, "owners": [{ "color": "COLOR_RED" }], "pair": [1, "1970-01-01T00:00:01Z"],
    });
    let row: Row = serde_json::from_value(value.clone()).unwrap();
    assert_eq!((row.tick.n, row.at, row.owners[0].color(), row.pair.1.0.seconds), (7, None, Color::Red, 1));
    assert_eq!(serde_json::to_value(&row).unwrap(), value);

    value["tick"]["n"] = "seven".into();
    let error = serde_json::from_value::<Row>(value).unwrap_err();
    assert_eq!(error.to_string(), r#"n: the value "seven" is not an integer"#);
}
