use prost::Message as _;

const SCHEMAS: &str = "../../tests/testkit/proto";
const BENCH: &str = "bench/v1/bench.proto";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    procframe_codegen::Builder::new().client(false).compile(
        [BENCH, "testkit/v1/probe.proto", "direct.proto", "closed.proto", "kinds.proto", "legacy.proto"],
        [SCHEMAS, "../../tests/codec-paths/proto", "../../runtime/src/codec/tests"],
    )?;
    // pbjson implements serde for the very same types.
    let descriptors = protox::compile([BENCH], [SCHEMAS])?.encode_to_vec();
    Ok(pbjson_build::Builder::new().register_descriptors(&descriptors)?.build(&[".bench"])?)
}
