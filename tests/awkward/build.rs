fn main() -> procframe_codegen::Result<()> {
    procframe_codegen::Builder::new()
        .expose("all")
        .compile(["awkward/v1/names.proto", "awkward/no_package.proto"], ["proto"])
}
