use procframe_codegen::{Builder, Result};

fn main() -> Result<()> {
    Builder::new()
        .expose("all")
        .compile(["awkward/v1/names.proto", "awkward/no_package.proto"], ["proto"])?;

    // A second run, which has the other options and takes a package's types from the first.
    Builder::new()
        .out_dir(format!("{}/edge", std::env::var("OUT_DIR").unwrap_or_default()))
        .extern_path(".awkward.common.v1", "crate::awkward::common::v1")
        .partial("edge.Sync")
        .config_proto("edge/edge.proto")
        .bytes(".")
        .btree_map(".")
        .boxed(".edge.Spec.page")
        .message_attribute(".edge.Send", "#[derive(PartialOrd)]")
        .compile(["edge/edge.proto", "edge/cart.proto"], ["proto"])
}
