use procframe_codegen::Builder;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    Builder::new()
        .partial("all")
        .expose("testkit.v1.RouteService")
        .compile(["testkit/v1/probe.proto", "testkit/v1/route.proto"], ["../tests/testkit/proto"])?;
    // With sorted maps, equal messages have equal bytes.
    Builder::new()
        .btree_map(".")
        .out_dir(std::path::Path::new(&std::env::var("OUT_DIR")?).join("direct"))
        .compile(
            ["direct.proto", "closed.proto", "kinds.proto", "legacy.proto"],
            ["../tests/codec-paths/proto", "../runtime/src/codec/tests"],
        )?;
    Ok(())
}
