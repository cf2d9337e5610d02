//! The codecs on generated types, and how tRPC is set up. tests/interop has the clients.

mod codecs;
mod trpc;
mod typed;

include!(concat!(env!("OUT_DIR"), "/feed/mod.rs"));

#[test]
fn a_field_mask_is_printed_only_if_it_reads_back() {
    let ty = testkit::v1::PROBE_SERVICE.procedures()[0].request_type();
    let print = |path: &str| {
        let mask = Some(procframe::prost_types::FieldMask { paths: vec!["a".into(), path.into()] });
        let (message, mut json) =
            (ty.message(testkit::v1::Everything { mask, ..Default::default() }).unwrap(), Vec::new());
        procframe::codec::Json::new().encode(&message, &mut json).map(|()| String::from_utf8(json).unwrap())
    };
    assert_eq!(print("b_c").unwrap(), r#"{"mask":"a,bC"}"#);
    for path in ["", " b", "b\u{a0}", "b,c", "bC"] {
        assert!(print(path).unwrap_err().message().contains("would not read back"), "{path:?}");
    }
}
