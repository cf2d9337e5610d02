//! `Json::encode` and `Json::decode` use a struct's accessors. `Json::to_string` and `Json::parse` transcode.

use fastrand::Rng;
use procframe::codec::Json;
use procframe::json::JsonMessage;
use procframe::{MessageType, ServiceSpec};
use prost::Message as _;

use crate::{keep_direct_fields, other, random, usual};

/// Returns whether the text was valid.
fn read_alike<M: JsonMessage + Clone + 'static>(json: Json, ty: &'static MessageType, text: &str) -> bool {
    let exact = Json::new().write_defaults(true);
    let direct = json.decode(ty, text.as_bytes()).map(|message| message.downcast::<M>().unwrap());
    let direct =
        direct.map(|message| exact.to_string(&message).ok()).map_err(|status| status.message().to_owned());
    let general = json
        .parse::<M>(text)
        .map(|message| exact.to_string(&message).ok())
        .map_err(|error| error.to_string());
    assert_eq!(direct, general, "{text}");
    direct.is_ok()
}

fn write_alike<M: JsonMessage + Clone + 'static>(
    json: Json,
    ty: &'static MessageType,
    message: &M,
) -> Option<String> {
    let mut out = b"before".to_vec();
    let direct = json.encode(&ty.message(message.clone()).unwrap(), &mut out);
    let text = String::from_utf8(out).unwrap().strip_prefix("before").unwrap().to_owned();
    assert!(direct.is_ok() || text.is_empty());
    let direct = direct.map(|()| text).map_err(|status| status.message().to_owned());
    assert_eq!(direct, json.to_string(message).map_err(|error| error.to_string()));
    direct.ok()
}

/// Changes one token, or repeats or drops a part, so that the text is often still JSON.
fn damage(rng: &mut Rng, text: &str) -> String {
    const TOKENS: [&str; 12] = [
        "null",
        "\"NO_SUCH\"",
        "1",
        "-1",
        "1e2",
        "\"7\"",
        "{}",
        "[]",
        "true",
        "\"\"",
        "4294967296",
        "\"AA\"",
    ];
    let marks = Vec::from_iter(text.match_indices([',', ':', '[', '{', ']', '}']).map(|(at, _)| at));
    let first = rng.usize(..marks.len() - 1);
    let (start, next, later) = (marks[first], marks[first + 1], marks[(first + 2).min(marks.len() - 1)]);
    match rng.u8(..4) {
        0 => format!("{}{}", &text[..later], &text[start..]),
        1 => format!("{}{}", &text[..start], &text[later..]),
        _ => format!("{}{}{}", &text[..=start], rng.choice(TOKENS).unwrap(), &text[next..]),
    }
}

fn agree<M: JsonMessage + Clone + 'static>(service: &'static ServiceSpec) {
    let ty = service.procedures()[0].request_type();
    let (mut valid, mut invalid) = (0, 0);
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let mut message = random::message(rng, ty.descriptor().unwrap(), 1);
        keep_direct_fields(rng, &mut message);
        let message = M::decode(&*message.encode_to_vec()).unwrap();
        let json = Json::new().write_defaults(rng.bool()).proto_names(rng.bool()).ignore_unknown(rng.bool());
        write_alike(json.pretty(true), ty, &message);
        let text = write_alike(json, ty, &message).unwrap();
        let sorted = format!("{:#}", serde_json::from_str::<serde_json::Value>(&text).unwrap());
        assert!(read_alike::<M>(json, ty, &text) && read_alike::<M>(json, ty, &sorted), "seed {seed}");
        for _ in 0..10 {
            *(if read_alike::<M>(json, ty, &damage(rng, &text)) { &mut valid } else { &mut invalid }) += 1;
        }
    }
    assert!(valid > 300 && invalid > 300, "{valid} valid, {invalid} invalid");
}

#[test]
fn random_and_damaged_messages_agree() {
    agree::<usual::kinds::All>(&usual::kinds::ECHO_SERVICE);
}

#[test]
fn they_agree_with_other_rust_types() {
    agree::<other::kinds::All>(&other::kinds::ECHO_SERVICE);
}

#[test]
fn they_agree_at_the_edges() {
    use usual::kinds::{All, ECHO_SERVICE};

    let ty = ECHO_SERVICE.procedures()[0].request_type();
    let lenient = Json::new().ignore_unknown(true);
    for (text, is_valid) in [
        (r#"{"labels":{"a":"1","a":"2"}}"#, false),
        (r#"{"byId":{"1":{},"1e0":{}}}"#, false),
        (r#"{"bySize":{"1":"NO_SUCH","1":"RED"},"colors":["NO_SUCH"],"color":"NO_SUCH"}"#, true),
        (r#"{"byName":"a","byChild":{}}"#, false),
        (r#"{"child":{},"children":[{}],"maybeSet":0,"value":null,"empty":{},"legacy":{"limit":25}}"#, true),
    ] {
        assert_eq!(read_alike::<All>(lenient, ty, text), is_valid, "{text}");
    }
    for depth in 99..=102 {
        let text = r#"{"child":"#.repeat(depth) + "{}" + &"}".repeat(depth);
        assert_eq!(read_alike::<All>(lenient, ty, &text), depth <= 100);
        let deep =
            (0..depth).fold(All::default(), |inner, _| All { child: Some(inner.into()), ..All::default() });
        assert_eq!(write_alike(lenient, ty, &deep).is_some(), depth <= 100);
    }
    let out_of_range = procframe::prost_types::Timestamp { seconds: i64::MAX, nanos: 0 };
    assert_eq!(write_alike(lenient, ty, &All { at: Some(out_of_range), ..All::default() }), None);
    write_alike(lenient, ty, &All { ratio: -0.0, by_flag: [(true, -0.0)].into(), ..All::default() });
}
