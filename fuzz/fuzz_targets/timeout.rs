//! Timeouts: a header is taken exactly when its protocol's grammar allows it, and no duration overflows.
#![no_main]

#[path = "../../schema/src/duration.rs"]
#[allow(dead_code)]
mod duration;

use procframe_fuzz::post;

fn is_number(digits: &[u8], most: usize) -> bool {
    (1..=most).contains(&digits.len()) && digits.iter().all(u8::is_ascii_digit)
}

libfuzzer_sys::fuzz_target!(|value: &[u8]| {
    let _ = duration::parse(&String::from_utf8_lossy(value));

    let connect = [("content-type", &b"application/proto"[..]), ("connect-timeout-ms", value)];
    let Some((status, _)) = post("Echo", &connect, b"", 1) else { return };
    assert_eq!(status != 400, is_number(value, 10));

    let grpc = [("content-type", &b"application/grpc-web"[..]), ("grpc-timeout", value)];
    let (_, body) = post("Echo", &grpc, &[0; 5], 5).unwrap();
    let well_formed =
        value.split_last().is_some_and(|(unit, digits)| b"HMSmun".contains(unit) && is_number(digits, 8));
    assert_eq!(!String::from_utf8_lossy(&body).contains("grpc-status: 3\r"), well_formed);
});
