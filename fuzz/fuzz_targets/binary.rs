//! The binary form: a struct's accessors read and write what prost does.
#![no_main]

mod generated {
    include!(concat!(env!("OUT_DIR"), "/direct/mod.rs"));
}

use std::sync::LazyLock;

use procframe::codec::Codec;
use procframe::transport::{Endpoint, Exposure};
use procframe::{Message, Router};

static CODEC: LazyLock<Codec> =
    LazyLock::new(|| Endpoint::new(&Router::new().build().unwrap(), "fuzz", Exposure::Connect).binary());

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let ty = generated::direct::ECHO_SERVICE.procedures()[0].request_type();
    let (direct, general) = (CODEC.decode(ty, input.to_vec().into()), ty.decode(input.to_vec()));
    let bytes = general.as_ref().map(Message::encode_to_vec).map_err(|status| status.message());
    assert_eq!(direct.as_ref().map(Message::encode_to_vec).map_err(|status| status.message()), bytes);

    let (Ok(message), mut written) = (direct, Vec::new()) else { return };
    CODEC.encode(&message, &mut written).unwrap();
    assert_eq!(Ok(written), bytes);
});
