fn main() -> procframe_codegen::Result<()> {
    let builder = procframe_codegen::Builder::new().expose("all").partial("all").client(false);
    builder.compile(["tracker/v1/tracker.proto"], ["../../examples/tracker/proto"])
}
