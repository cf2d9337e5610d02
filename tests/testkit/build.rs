fn main() -> procframe_codegen::Result<()> {
    procframe_codegen::Builder::new()
        .expose("bench.v1")
        .compile(["testkit/v1/probe.proto", "testkit/v1/config.proto", "bench/v1/bench.proto"], ["proto"])
}
