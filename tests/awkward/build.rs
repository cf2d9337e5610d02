use procframe_codegen::{Builder, Result};

fn main() -> Result<()> {
    Builder::new()
        .expose("all")
        .compile(["awkward/v1/names.proto", "awkward/no_package.proto"], ["proto"])?;

    // A second run, which has the other options and takes a package's types from the first.
    writing_to("edge")
        .extern_path(".awkward.common.v1", "crate::awkward::common::v1")
        .partial("edge.Sync")
        .config_proto("edge/edge.proto")
        .bytes(".")
        .btree_map(".")
        .boxed(".edge.Spec.page")
        .message_attribute(".edge.Send", "#[derive(PartialOrd)]")
        .compile(["edge/edge.proto", "edge/cart.proto"], ["proto"])?;

    let versions = ["versions.proto", "implicit.proto"];
    writing_to("derived").compile(versions, ["proto/unknown"])?;
    writing_to("kept")
        .keep_unknown_fields(".versions")
        .keep_unknown_fields("Plain")
        .keep_unknown_fields("Small")
        .compile(versions, ["proto/unknown"])?;
    cases()
}

fn writing_to(folder: &str) -> Builder {
    Builder::new().out_dir(format!("{}/{folder}", std::env::var("OUT_DIR").unwrap_or_default()))
}

/// The options are those of each case's `options.txt`, which `tests/interop/schemas` gives to the plugin.
fn cases() -> Result<()> {
    let case = |name: &str, options: fn(Builder) -> Builder| {
        options(writing_to(&name.replace('-', "_"))).compile(["t.proto"], [format!("cases/{name}")])
    };
    case("boxed-oneof-member", |it| it.boxed(".t.M.v.big"))?;
    case("boxed-whole-message", |it| it.boxed(".t.M"))?;
    case("default-is-an-alias", |it| it)?;
    case("derive-given-twice", |it| it.type_attribute(".", "#[derive(Eq)]"))?;
    case("extern-type-not-copy", |it| it.extern_path(".t.Id", "crate::Id"))?;
    case("groups-in-a-cycle", |it| it)?;
    case("names-in-derives", |it| it)?;
    case("newer-descriptor-type", |it| it.extern_path(".google.protobuf.FeatureSet", "crate::Id"))?;
    case("oneof-beside-nested-types", |it| it)?;
    case("oneof-beside-package", |it| it)?;
    case("type-from-an-options-file", |it| it)?;
    for name in ["byte-order-mark", "json-names-differ-in-case", "option-list-without-colon"] {
        writing_to(&name.replace('-', "_"))
            .compile([format!("{name}.proto")], ["../../codegen/tests/schemas"])?;
    }
    // The same schema with an extern type that is `Copy`.
    writing_to("extern_type_copy")
        .extern_path(".t.Id", "u64")
        .compile(["t.proto"], ["cases/extern-type-not-copy"])
}
