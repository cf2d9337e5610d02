//! Seeded comparisons with prost-reflect.

use fastrand::Rng;
use prost::Message as _;
use prost_reflect::{DynamicMessage, SerializeOptions};
use serde_json::Value;

use super::{Json, all, random, read, write};

/// prost-reflect's JSON for `binary`.
fn oracle(binary: &[u8], options: &SerializeOptions) -> String {
    let message = DynamicMessage::decode(all(), binary).unwrap();
    let mut out = Vec::new();
    message.serialize_with_options(&mut serde_json::Serializer::new(&mut out), options).unwrap();
    String::from_utf8(out).unwrap()
}

/// The value of a text, in which `1` and `1.0` are the same.
fn value(text: &str) -> Value {
    fn floats(value: Value) -> Value {
        match value {
            Value::Number(number) => number.as_f64().into(),
            Value::Array(items) => items.into_iter().map(floats).collect(),
            Value::Object(members) => members.into_iter().map(|(key, value)| (key, floats(value))).collect(),
            other => other,
        }
    }
    floats(serde_json::from_str(text).unwrap_or_else(|error| panic!("{error}: {text}")))
}

#[test]
fn random_messages_round_trip_and_agree_with_prost_reflect() {
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let binary = random::message(rng, &all(), 0).encode_to_vec();
        let (defaults, names) = (rng.bool(), rng.bool());
        let json = Json::new().write_defaults(defaults).proto_names(names).pretty(rng.bool());
        let options = SerializeOptions::new().skip_default_fields(!defaults).use_proto_field_name(names);
        let (ours, theirs) = (write(json, &binary).unwrap(), oracle(&binary, &options));
        assert_eq!(value(&ours), value(&theirs), "seed {seed}");

        // Through `Value` the keys are sorted, so they are out of the order of declaration.
        let sorted = format!("{:#}", serde_json::from_str::<Value>(&theirs).unwrap());
        for text in [&ours, &theirs, &sorted] {
            let back = read(json, text).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_eq!(write(json, &back).unwrap(), ours, "seed {seed}");
            assert_eq!(value(&oracle(&back, &options)), value(&theirs), "seed {seed}");
        }
    }
}

#[test]
fn messages_in_a_row_merge() {
    let mut compared = 0;
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let binary: Vec<_> = (0..3).flat_map(|_| random::message(rng, &all(), 0).encode_to_vec()).collect();
        let merged = DynamicMessage::decode(all(), &*binary).unwrap().encode_to_vec();
        // Two durations or two `Any`s may merge into one that is not valid.
        let ours = write(Json::new(), &binary).ok();
        assert_eq!(ours, write(Json::new(), &merged).ok(), "seed {seed}");
        compared += usize::from(ours.is_some());
    }
    assert!(compared > 150, "{compared}");
}

#[test]
fn damaged_input_is_refused_or_gives_valid_output() {
    let json = Json::new().ignore_unknown(true);
    let (mut read_anyway, mut written_anyway) = (0, 0);
    for seed in 0..150 {
        let rng = &mut Rng::with_seed(seed);
        let binary = random::message(rng, &all(), 1).encode_to_vec();
        let text = write(json, &binary).unwrap().into_bytes();
        for _ in 0..30 {
            let text = damage(rng, &text);
            if let Ok(binary) = read(json, &text) {
                serde_json::from_slice::<serde::de::IgnoredAny>(&text).unwrap();
                DynamicMessage::decode(all(), &*binary).unwrap();
                read_anyway += 1;
            }
            if let Ok(text) = write(json.pretty(true), &damage(rng, &binary)) {
                value(&text);
                written_anyway += 1;
            }
        }
    }
    assert!(read_anyway > 100 && written_anyway > 100, "{read_anyway}, {written_anyway}");
}

fn damage(rng: &mut Rng, bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let byte = if rng.bool() { rng.u8(..) } else { *rng.choice(b"{}[]\",:\\u-0.e \0").unwrap() };
    let at = rng.usize(..=bytes.len());
    let end = if rng.u8(..10) == 0 { bytes.len() } else { bytes.len().min(at + rng.usize(..3)) };
    bytes.splice(at..end, rng.bool().then_some(byte));
    bytes
}
