fn main() -> procframe_codegen::Result<()> {
    procframe_codegen::Builder::new()
        .expose("tracker.v1")
        .compile(["proto/tracker/v1/tracker.proto", "proto/tracker/v1/config.proto"], ["proto"])
}
