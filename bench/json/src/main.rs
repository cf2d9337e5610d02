//! `cargo run --release -p bench-json` prints three tables, of medians of interleaved rounds.
//!
//! `bench-json procframe|pbjson N` only parses and prints the batch N times, for a profiler.

mod binary;
mod inputs;
mod timing;

use std::hint::black_box;

use generated::bench::v1::BENCH_SERVICE;
use generated::testkit::v1::PROBE_SERVICE;
use procframe::MessageType;
use procframe::codec::Json;
use serde::Serialize;
use serde::de::DeserializeOwned;
use timing::{Work, measure};

#[allow(dead_code)]
mod generated {
    procframe::include_protos!();

    #[allow(clippy::all)]
    mod with_pbjson {
        use super::bench::v1::*;
        include!(concat!(env!("OUT_DIR"), "/bench.v1.serde.rs"));
    }
}

const JSON: Json = Json::new();

/// Parsing, and printing.
fn procframe(ty: &'static MessageType, text: &str) -> [Work; 2] {
    let (message, text) = (JSON.decode(ty, text.as_bytes()).unwrap(), text.to_owned());
    [
        Box::new(move || drop(black_box(JSON.decode(ty, black_box(text.as_bytes())).unwrap()))),
        Box::new(move || JSON.encode(black_box(&message), black_box(&mut Vec::new())).unwrap()),
    ]
}

fn pbjson<T: Serialize + DeserializeOwned + 'static>(text: &str) -> [Work; 2] {
    let (message, text) = (serde_json::from_str::<T>(text).unwrap(), text.to_owned());
    [
        Box::new(move || drop(black_box(serde_json::from_slice::<T>(black_box(text.as_bytes())).unwrap()))),
        Box::new(move || drop(black_box(serde_json::to_vec(black_box(&message)).unwrap()))),
    ]
}

/// The JSON of `message`, once each side has read what the other wrote.
fn agreed<T>(ty: &'static MessageType, message: T) -> String
where
    T: prost::Message + Clone + PartialEq + Serialize + DeserializeOwned + 'static,
{
    let (theirs, mut ours) = (serde_json::to_string(&message).unwrap(), Vec::new());
    let read = JSON.decode(ty, theirs.as_bytes()).unwrap();
    JSON.encode(&read, &mut ours).unwrap();
    assert!(read.downcast_ref() == Some(&message) && serde_json::from_slice::<T>(&ours).unwrap() == message);
    theirs
}

fn main() {
    use generated::bench::v1::{Batch, Small};
    let [small_type, batch_type] = [0, 1].map(|index| BENCH_SERVICE.procedures()[index].request_type());
    let everything = PROBE_SERVICE.procedures()[0].request_type();
    let small = agreed(small_type, inputs::small());
    let [batch, large] = [50, 500].map(|records| agreed(batch_type, inputs::batch(records)));

    if let [_, side, times] = &std::env::args().collect::<Vec<_>>()[..] {
        let works = if side == "pbjson" { pbjson::<Batch>(&batch) } else { procframe(batch_type, &batch) };
        return (0..times.parse().unwrap()).for_each(|_: u32| works.iter().for_each(|work| work()));
    }

    println!(
        "| message | bytes | procframe, parse + print | pbjson, parse + print | ratio |\n|---|---|---|---|---|"
    );
    for (name, text, ty, peer) in [
        ("`Small`", &small, small_type, pbjson::<Small>(&small)),
        ("`Batch`", &batch, batch_type, pbjson::<Batch>(&batch)),
    ] {
        let [[parse, print], [peer_parse, peer_print]] = measure([procframe(ty, text), peer]);
        let (bytes, ratio) = (text.len(), (parse + print) / (peer_parse + peer_print));
        println!(
            "| {name} | {bytes} | {parse:.2} + {print:.2} µs | {peer_parse:.2} + {peer_print:.2} µs | {ratio:.2} |"
        );
    }

    println!(
        "\n| input | bytes | parse, ns a byte | print, ns a byte | prost's `encode_to_vec` alone |\n|---|---|---|---|---|"
    );
    for (name, ty, texts) in [
        ("50 → 500 records", batch_type, [batch, large]),
        ("1 MiB beneath 9 → 99 messages", everything, [9, 99].map(inputs::buried)),
        ("100 bytes in each of 9 → 99 nested messages", everything, [9, 99].map(inputs::owners)),
        ("4 → 49 nested `Any`s, `@type` last", everything, [9, 99].map(inputs::anys)),
    ] {
        let times = measure(texts.each_ref().map(|text| {
            let ([parse, print], message) = (procframe(ty, text), JSON.decode(ty, text.as_bytes()).unwrap());
            [parse, print, Box::new(move || drop(black_box(message.encode_to_vec())))]
        }));
        let [parse, print, prost] = [0, 1, 2].map(|work| {
            let [from, to] = [0, 1].map(|size| times[size][work] * 1e3 / texts[size].len() as f64);
            format!("{from:.2} → {to:.2}")
        });
        println!("| {name} | {} → {} | {parse} | {print} | {prost} |", texts[0].len(), texts[1].len());
    }
    binary::against_prost();
}
