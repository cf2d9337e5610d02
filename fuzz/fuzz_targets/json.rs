//! ProtoJSON: what is accepted is JSON, and what is printed reads back as itself.
#![no_main]

use procframe::codec::Json;
use procframe_fuzz::testkit::v1::PROBE_SERVICE;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&options, input)) = input.split_first() else { return };
    let ty = PROBE_SERVICE.procedures()[0].request_type();
    let set = |bit: u8| options >> bit & 1 == 1;
    let json = Json::new().ignore_unknown(set(0)).write_defaults(set(1)).proto_names(set(2)).pretty(set(3));
    let print = |message| {
        let mut text = Vec::new();
        json.encode(&message, &mut text).map(|()| String::from_utf8(text).unwrap())
    };

    let printed = if set(7) {
        // Binary input reaches the printer with values that no JSON could have given it.
        let Ok(printed) = ty.decode(input.to_vec()).and_then(print) else { return };
        printed
    } else {
        let Ok(message) = json.decode(ty, input) else { return };
        serde_json::from_slice::<&serde_json::value::RawValue>(input).unwrap();
        print(message).unwrap()
    };
    assert_eq!(json.decode(ty, printed.as_bytes()).and_then(print).unwrap(), printed);
});
