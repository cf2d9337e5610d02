fn main() -> procframe_codegen::Result<()> {
    procframe_codegen::Builder::new()
        .expose("kv.v1")
        .compile(["proto/kv/v1/kv.proto", "proto/kv/v1/config.proto"], ["proto"])
}
