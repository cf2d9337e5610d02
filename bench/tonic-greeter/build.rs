//! protox stands in for protoc, which procframe's generator does not need either.

use prost::Message as _;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let includes = ["../../examples/greeter/proto", "../../proto"];
    println!("cargo::rerun-if-changed={}", includes[0]);
    let descriptors = protox::compile(["greeter/v1/greeter.proto"], includes)?;
    let out = std::path::PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(out.join("greeter.binpb"), descriptors.encode_to_vec())?;
    Ok(tonic_prost_build::configure().compile_fds(descriptors)?)
}
