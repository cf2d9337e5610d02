fn main() -> procframe_codegen::Result<()> {
    let schemas = env!("CONFORMANCE_INCLUDE", "set CONFORMANCE_INCLUDE to what `../runner --include` prints");
    procframe_codegen::Builder::new().client(false).compile(["testee.proto"], [".", schemas])
}
