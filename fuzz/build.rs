fn main() -> procframe_codegen::Result<()> {
    procframe_codegen::Builder::new()
        .partial("all")
        .expose("testkit.v1.RouteService")
        .compile(["testkit/v1/probe.proto", "testkit/v1/route.proto"], ["../tests/testkit/proto"])
}
