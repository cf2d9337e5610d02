fn main() -> procframe_codegen::Result<()> {
    procframe_codegen::Builder::new().expose("all").compile(["proto/greeter/v1/greeter.proto"], ["proto"])
}
