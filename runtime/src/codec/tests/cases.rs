//! Exact texts.

use prost::Message as _;
use prost_reflect::DynamicMessage;

use super::super::binary::is_deeper;
use super::super::table::Table;
use super::{Json, all, read, write};

fn again(json: Json, text: &str) -> String {
    read(json, text).map_or_else(|error| error.to_string(), |binary| write(json, &binary).unwrap())
}

#[test]
fn what_is_read_is_written_in_one_form() {
    for (text, written) in [
        (r#"{"i32":1,"maybe_set":0,"flag":false,"text":"a"}"#, r#"{"text":"a","i32":1,"maybeSet":0}"#),
        (r#"{"renamed":"a","child":null,"texts":null}"#, r#"{"other\"Name":"a"}"#),
        (
            r#"{"i64":9007199254740993,"u64":1.8446744073709551615e19}"#,
            r#"{"i64":"9007199254740993","u64":"18446744073709551615"}"#,
        ),
        (r#"{"i32":"-1200e-2","u32":0e999999999999999999999,"s32":-0}"#, r#"{"i32":-12}"#),
        (
            r#"{"single":0.1,"ratios":[-0,"1",2.50,"-Infinity"]}"#,
            r#"{"single":0.1,"ratios":[-0.0,1,2.5,"-Infinity"]}"#,
        ),
        (r#"{"blobs":["-_8","+/8=","+/8",""]}"#, r#"{"blobs":["+/8=","+/8=","+/8=",""]}"#),
        (r#"{"colors":[1,"SHADOW",7,"1"]}"#, r#"{"colors":["RED","SHADOW",7,"RED"]}"#),
        (
            r#"{"labels":{"b":"","aa":"","":""},"byId":{"10":{},"-1":{},"9":{}}}"#,
            r#"{"labels":{"":"","aa":"","b":""},"byId":{"-1":{},"9":{},"10":{}}}"#,
        ),
        (
            r#"{"text":"\ud83d\ude00\/\u001b\u007f\u009b\u00a0"}"#,
            "{\"text\":\"😀/\\u001b\\u007f\\u009b\u{a0}\"}",
        ),
        (r#"{"byName":null,"nothing":null,"value":null}"#, r#"{"nothing":null,"value":null}"#),
        (
            r#"{"at":"1970-01-01T01:00:00.5+01:00","wait":"-0.00001s"}"#,
            r#"{"at":"1970-01-01T00:00:00.500Z","wait":"-0.000010s"}"#,
        ),
        (
            r#"{"any":{"any":{"i32":1,"@type":"a/kinds.All"},"@type":"b/kinds.All"}}"#,
            r#"{"any":{"@type":"b/kinds.All","any":{"@type":"a/kinds.All","i32":1}}}"#,
        ),
        (
            r#"{"any":{"value":{},"@type":"/google.protobuf.Empty"}}"#,
            r#"{"any":{"@type":"/google.protobuf.Empty"}}"#,
        ),
    ] {
        assert_eq!(again(Json::new(), text), written);
    }
}

#[test]
fn errors_give_the_path_and_the_position() {
    for (text, error, column) in [
        (r#"{"children":[{},{},{"color":"BLEU"}]}"#, r#"children[2].color: unknown value "BLEU""#, 29),
        (r#"{"text":"é","nope":1}"#, r#"unknown field "nope""#, 13),
        (r#"{"maybeSet":1,"maybe_set":2}"#, "maybe_set: given twice", 15),
        (r#"{"labels":{"a":"","b":"","\u0061":""}}"#, r#"labels["a"]: given twice"#, 26),
        (r#"{"byId":{"x":{}}}"#, r#"by_id["x"]: the value "x" is not an integer"#, 10),
        (r#"{"left":true,"right":0}"#, "right: another field of the oneof other is set already", 14),
        (r#"{"u32":-1}"#, r#"u32: the value "-1" is not between 0 and 4294967295"#, 8),
        (r#"{"i64":9007199254740993.5}"#, r#"i64: the value "9007199254740993.5" is not an integer"#, 8),
        (r#"{"single":1e39}"#, r#"single: the value "1e39" is out of range"#, 11),
        (r#"{"ratio":"inf"}"#, r#"ratio: the value "inf" is not a number"#, 10),
        (r#"{"texts":[null]}"#, "texts[0]: expected a string, found null", 11),
        (r#"{"text":"\ud83d"}"#, "text: half of a surrogate pair in a string", 10),
        (r#"{"any":{"@type":"a/b.C"}}"#, r#"any: the type "b.C" is in no known schema"#, 17),
        (r#"{"any":{"i32":1}}"#, r#"any: an Any needs a "@type""#, 8),
        (r#"{"i32":1,}"#, "expected a name in double quotes, found '}'", 10),
        ("{} {}", "expected the end of the text, found an object", 4),
        ("", "expected an object, found the end of the text", 1),
    ] {
        assert_eq!(again(Json::new(), text), format!("{error} at line 1, column {column}"));
    }
    let error = read(Json::new(), "{\n  \"child\": {\n    \"flag\": 1").unwrap_err();
    assert_eq!(error.position(), (3, 13));
    assert_eq!(error.message(), "child.flag: expected true or false, found a number");
}

#[test]
fn dates_that_do_not_exist_are_refused() {
    for date in
        ["2023-02-29T00:00:00Z", "2024-04-31T00:00:00Z", "2024-01-01T24:00:00Z", "2024-00-01T00:00:00Z"]
    {
        assert!(read(Json::new(), format!(r#"{{"at":"{date}"}}"#)).is_err(), "{date}");
    }
}

#[test]
fn a_redacted_error_holds_no_value() {
    let fields =
        ["flag", "blob", "i32", "u64", "single", "color", "at", "wait", "mask", "any", "byId", "labels"];
    let values = [r#""s3_cr3t!""#, "31337e99", "s3_cr3t", r#"{"s3_cr3t":1}"#, r#"{"@type":"a/s3_cr3t"}"#];
    let mut refused = 0;
    for (field, value) in fields.iter().flat_map(|field| values.map(|value| (field, value))) {
        let Err(error) = read(Json::new(), format!(r#"{{"{field}":{value}}}"#)) else { continue };
        let text = error.redacted().to_string();
        assert!(!text.contains("cr3t") && !text.contains("31337") && !text.contains("{}"), "{text}");
        refused += 1;
    }
    assert_eq!(refused, fields.len() * values.len() - 1);
}

#[test]
fn unknown_fields_and_names_can_be_ignored() {
    let text = r#"{"x":[{"y":null}],"color":"A","colors":["A","RED"],"bySize":{"1":"A","2":1}}"#;
    assert_eq!(again(Json::new().ignore_unknown(true), text), r#"{"colors":["RED"],"bySize":{"2":"RED"}}"#);
}

#[test]
fn pretty_output_is_indented_by_two() {
    let written = again(Json::new().pretty(true), r#"{"text":"{\",:\\","child":{},"packed":[1,2]}"#);
    let lines = [
        "{",
        r#"  "text": "{\",:\\","#,
        r#"  "child": {},"#,
        r#"  "packed": ["#,
        r#"    "1","#,
        r#"    "2""#,
        "  ]",
        "}",
    ];
    assert_eq!(written, lines.join("\n"));
}

#[test]
fn every_kind_of_nesting_is_bounded() {
    for (start, open, close) in [
        ("", r#"{"child":"#, "}"),
        ("", r#"{"children":["#, "]}"),
        ("", r#"{"byId":{"1":"#, "}}"),
        (r#"{"value":"#, "[", "]"),
        (r#"{"extra":"#, r#"{"a":"#, "}"),
        (r#"{"unknown":"#, "[", "]"),
        (r#"{"any":"#, r#"{"@type":"/google.protobuf.Any","value":"#, "}"),
        (r#"{"any":"#, r#"{"value":"#, r#","@type":"/google.protobuf.Any"}"#),
    ] {
        let nest =
            |n| format!("{start}{}{{}}{}{}", open.repeat(n), close.repeat(n), &"}"[..start.len().min(1)]);
        let json = Json::new().ignore_unknown(true);
        write(json, &read(json, nest(30)).unwrap()).unwrap();
        for (json, levels) in [(json, 101), (json, 20_000), (json.max_depth(20), 30)] {
            let error = read(json, nest(levels)).unwrap_err().to_string();
            assert!(error.contains("(max_depth)") && error.len() < 300, "{open}: {error}");
        }
    }
}

#[test]
fn json_and_binary_count_depth_as_prost_does() {
    for (open, close, levels) in [(r#"{"child":"#, "}", 100), (r#"{"byId":{"1":"#, "}}", 50)] {
        let nest = |n| format!("{}{{}}{}", open.repeat(n), close.repeat(n));
        let binary = read(Json::new(), nest(levels)).unwrap();
        assert_eq!(write(Json::new(), &binary).unwrap(), nest(levels));
        assert!(read(Json::new(), nest(levels + 1)).is_err());
        let table = Some(Table::of(&all()));
        assert!(!is_deeper(table, &binary, 100) && is_deeper(table, &binary, 99));
    }
    let unknown_groups = |n| [[0xa3, 0x06].repeat(n), [0xa4, 0x06].repeat(n)].concat();
    assert!(!is_deeper(None, &unknown_groups(5), 5));
    for levels in [6, 100, 101, 102, 20_000] {
        let binary = unknown_groups(levels);
        assert!(is_deeper(None, &binary, 5) || <()>::decode(&*binary).is_err(), "{levels}");
    }
}

#[test]
fn lengths_are_in_their_shortest_form() {
    for length in (110..135).chain(16_370..16_390) {
        let text = format!(
            r#"{{"children":[{{"child":{{"text":"{}"}}}},{{"blob":"{}"}}]}}"#,
            "a".repeat(length),
            "AAAA".repeat(length / 3)
        );
        let binary = read(Json::new(), text).unwrap();
        assert_eq!(binary, DynamicMessage::decode(all(), &*binary).unwrap().encode_to_vec());
    }
}
