//! Envelopes and compression: how a body is cut into chunks does not change the answer.
#![no_main]

use procframe_fuzz::post;

const FORMS: [(&str, &str); 4] = [
    ("application/connect+proto", "connect-content-encoding"),
    ("application/connect+json", "connect-content-encoding"),
    ("application/grpc-web", "grpc-encoding"),
    ("application/grpc-web-text", "grpc-encoding"),
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [form, step, body @ ..] = input else { return };
    let (content_type, encoding) = FORMS[usize::from(form & 3)];
    let compression = ["identity", "gzip", "zstd"][usize::from(form >> 2) % 3];
    let headers = [("content-type", content_type.as_bytes()), (encoding, compression.as_bytes())];
    let whole = post("Chat", &headers, body, usize::MAX).unwrap();
    let cut = post("Chat", &headers, body, usize::from(*step) + 1).unwrap();
    assert_eq!((whole.0, cut.0), (200, 200));
    // The text form's padding, and how much precedes its first bad character, do follow the chunks.
    if !content_type.ends_with("text") {
        assert_eq!(whole, cut);
    }
});
