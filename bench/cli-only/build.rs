fn main() -> procframe_codegen::Result<()> {
    procframe_codegen::Builder::new()
        .partial("all")
        .client(false)
        .compile(["bench/v1/bench.proto", "testkit/v1/probe.proto"], ["../../tests/testkit/proto"])
}
