//! The binary form as a transport reads and writes it, against prost's code alone on the same structs.

use std::hint::black_box;

use procframe::bytes::Bytes;
use procframe::prost_types::Timestamp;
use procframe::transport::{Endpoint, Exposure};
use procframe::{MessageType, Router};

use crate::generated::bench::v1::BENCH_SERVICE;
use crate::generated::direct::{All, ECHO_SERVICE, all};
use crate::inputs;
use crate::timing::{Work, measure};

fn row<T: prost::Message + Default + Clone + 'static>(name: &str, ty: &'static MessageType, value: T) {
    let codec = Endpoint::new(&Router::new().build().unwrap(), "bench", Exposure::Connect).binary();
    let (bytes, message) = (Bytes::from(value.encode_to_vec()), ty.message(value.clone()).unwrap());
    let (length, ours, theirs) = (bytes.len(), bytes.clone(), bytes);
    let contenders: [[Work; 2]; 2] = [
        [
            Box::new(move || drop(black_box(codec.decode(ty, ours.clone()).unwrap()))),
            Box::new(move || {
                codec.encode(black_box(&message), black_box(&mut Vec::with_capacity(2 * length))).unwrap()
            }),
        ],
        [
            Box::new(move || drop(black_box(T::decode(theirs.clone()).unwrap()))),
            Box::new(move || drop(black_box(black_box(&value).encode_to_vec()))),
        ],
    ];
    let [[decode, encode], [prost_decode, prost_encode]] = measure(contenders);
    let ratio = (decode + encode) / (prost_decode + prost_encode);
    println!(
        "| {name} | {length} | {decode:.2} + {encode:.2} µs | {prost_decode:.2} + {prost_encode:.2} µs | {ratio:.2} |"
    );
}

pub fn against_prost() {
    println!(
        "\n| message | bytes | procframe, decode + encode | prost, decode + encode | ratio |\n|---|---|---|---|---|"
    );
    row("`Batch`", BENCH_SERVICE.procedures()[1].request_type(), inputs::batch(50));
    let ty = ECHO_SERVICE.procedures()[0].request_type();
    let named = || All { text: "x".repeat(40), i64: 1_700_000_000, ..All::default() };
    let fifty = |child: All| All { children: vec![child; 50], ..All::default() };
    row("50 messages with 2 of their 36 fields set", ty, fifty(named()));
    let at = Some(Timestamp { seconds: 1_700_000_000, nanos: 0 });
    row("the same with a `Timestamp`", ty, fifty(All { at, ..named() }));
    let choice = Some(all::Choice::ByName("a name".into()));
    row("the same with a oneof", ty, fifty(All { choice, ..named() }));
    row(
        "99 nested messages",
        ty,
        (0..99).fold(named(), |inner, _| All { child: Some(inner.into()), ..named() }),
    );
}
