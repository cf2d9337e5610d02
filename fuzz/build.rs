fn main() -> procframe_codegen::Result<()> {
    procframe_codegen::Builder::new()
        .partial("all")
        .compile(["testkit/v1/probe.proto"], ["../tests/testkit/proto"])
}
