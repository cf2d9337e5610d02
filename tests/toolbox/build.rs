fn main() -> procframe_codegen::Result<()> {
    procframe_codegen::Builder::new()
        .expose("all")
        .client(false)
        .partial("all")
        .compile(["toolbox/v1/toolbox.proto"], ["proto"])
}
