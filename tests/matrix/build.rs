fn main() -> Result<(), Box<dyn std::error::Error>> {
    procframe_codegen::Builder::new().expose("all").compile(["matrix/v1/matrix.proto"], ["proto"])?;

    // tonic's own clients and messages, which share nothing with ours but the schemas.
    println!("cargo::rerun-if-changed=../testkit/proto");
    let schemas = ["matrix/v1/matrix.proto", "testkit/v1/probe.proto"];
    let descriptors =
        protox::compile(schemas, ["proto", "../testkit/proto", "../../proto", "../../codegen/proto"])?;
    tonic_prost_build::configure().build_server(false).compile_fds(descriptors)?;
    Ok(())
}
