//! A transport's `Codec` uses a struct's accessors. `MessageType::decode` and `Message::encode_to_vec` are prost's.

use fastrand::Rng;
use procframe::codec::Codec;
use procframe::transport::{Endpoint, Exposure};
use procframe::{Message, MessageType, Router, ServiceSpec, Status};
use prost::Message as _;
use prost::encoding::{WireType, encode_key, encode_varint};
use prost_reflect::DynamicMessage;

use crate::{keep_direct_fields, other, random, usual};

fn codec() -> Codec {
    Endpoint::new(&Router::new().build().unwrap(), "test", Exposure::Connect).binary()
}

/// Equal for equal messages, NaN included, whatever the order of their maps.
fn comparable(decoded: Result<Message, Status>) -> Result<(usize, Vec<u8>), String> {
    let message = decoded.map_err(|status| status.message().to_owned())?;
    let sorted = other::direct::All::decode(&*message.encode_to_vec()).unwrap();
    Ok((message.encoded_len(), sorted.encode_to_vec()))
}

/// Returns the message if the input was valid.
fn read_alike(ty: &'static MessageType, input: &[u8]) -> Option<Message> {
    let direct = codec().decode(ty, input.to_vec().into());
    assert_eq!(comparable(direct.clone()), comparable(ty.decode(input.to_vec())), "{input:02x?}");
    direct.ok()
}

fn write_alike(message: &Message) {
    let mut out = b"before".to_vec();
    codec().encode(message, &mut out).unwrap();
    assert_eq!(out.strip_prefix(b"before").unwrap(), message.encode_to_vec());
}

fn damage(rng: &mut Rng, input: &[u8]) -> Vec<u8> {
    let (mut damaged, at) = (input.to_vec(), rng.usize(..input.len()));
    match rng.u8(..5) {
        0 => damaged.truncate(at),
        1 => damaged[at] ^= 1 << rng.u8(..8),
        2 => damaged[at] = rng.u8(..),
        3 => damaged.extend_from_slice(&input[at..]),
        _ => damaged.extend_from_slice(input),
    }
    damaged
}

fn agree(service: &'static ServiceSpec) {
    let ty = service.procedures()[0].request_type();
    let (mut valid, mut invalid) = (0, 0);
    for seed in 0..300 {
        let rng = &mut Rng::with_seed(seed);
        let mut message: DynamicMessage =
            random::message(rng, ty.descriptor().unwrap(), u32::from(seed % 8 > 0));
        keep_direct_fields(rng, &mut message);
        let input = message.encode_to_vec();
        write_alike(&read_alike(ty, &input).unwrap());
        for _ in (0..10).filter(|_| !input.is_empty()) {
            let read = read_alike(ty, &damage(rng, &input)).inspect(write_alike);
            *(if read.is_some() { &mut valid } else { &mut invalid }) += 1;
        }
    }
    assert!(valid > 300 && invalid > 300, "{valid} valid, {invalid} invalid");
}

#[test]
fn random_and_damaged_messages_agree() {
    agree(&usual::direct::ECHO_SERVICE);
}

#[test]
fn they_agree_with_other_rust_types() {
    agree(&other::direct::ECHO_SERVICE);
}

fn field(number: u32, content: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    encode_key(number, WireType::LengthDelimited, &mut out);
    encode_varint(content.len() as u64, &mut out);
    [&out, content].concat()
}

#[test]
fn they_agree_on_what_no_encoder_writes() {
    let ty = usual::direct::ECHO_SERVICE.procedures()[0].request_type();
    let label = |parts: &[Vec<u8>]| field(22, &parts.concat());
    let (key, value) = (field(1, b"k"), field(2, b"v"));
    for (input, is_valid) in [
        (label(&[value.clone(), key.clone()]), true),
        (label(&[key.clone(), value.clone(), field(3, b"")]), true),
        ([label(&[key.clone(), value]), label(&[key])].concat(), true),
        ([field(23, &field(2, &[8, 1])), field(23, &field(2, &[16, 1]))].concat(), true),
        (label(&[field(1, b"\xff")]), false),
        (field(45, &field(1, &field(1, b"k"))), true),
        (field(46, &field(1, &field(1, b"k"))), true),
        // An sint32 with more than 32 bits, and a key that is longer than it need be.
        (vec![64, 0x82, 0x80, 0x80, 0x80, 0x10], true),
        (vec![0x88, 0, 1], true),
        (field(1, b""), false),
    ] {
        assert_eq!(read_alike(ty, &input).inspect(write_alike).is_some(), is_valid, "{input:02x?}");
    }
}

#[test]
fn they_agree_on_negative_zero_and_long_values() {
    use usual::direct::{All, ECHO_SERVICE};

    let ty = ECHO_SERVICE.procedures()[0].request_type();
    for child in [
        All { ratio: -0.0, ..All::default() },
        All { by_flag: [(true, -0.0)].into(), ..All::default() },
        All { text: "x".repeat(16_000), blobs: vec![vec![1; 16_000]], ..All::default() },
        All { text: "x".repeat(100_000), ..All::default() },
    ] {
        write_alike(&ty.message(All { i32: 1, children: vec![child], ..All::default() }).unwrap());
    }
}

#[test]
fn levels_are_counted_across_both_paths() {
    let ty = usual::direct::ECHO_SERVICE.procedures()[0].request_type();
    let nest = |number, levels, inner| (0..levels).fold(inner, |inner: Vec<u8>, _| field(number, &inner));
    for levels in 97..=101 {
        // Children, and below them a oneof's members, a map's entry or an unknown field.
        for direct in [0, 1, 50, levels - 1, levels] {
            let input = nest(15, direct, nest(4, levels - direct, Vec::new()));
            assert_eq!(read_alike(ty, &input).inspect(write_alike).is_some(), levels <= 100);
        }
        assert_eq!(read_alike(ty, &nest(15, levels, field(23, &field(2, b"")))).is_some(), levels <= 98);
        assert_eq!(read_alike(ty, &nest(15, levels, field(99, b""))).is_some(), levels <= 99);
    }
}
