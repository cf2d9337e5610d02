use procframe_codegen::Builder;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let out = std::path::PathBuf::from(std::env::var("OUT_DIR")?);
    let other_types = Builder::new().bytes(".").btree_map(".").keep_unknown_fields(".");
    for (folder, builder) in [("usual", Builder::new()), ("other", other_types)] {
        let includes = ["proto", "../../runtime/src/codec/tests"];
        builder.client(false).out_dir(out.join(folder)).compile(
            ["echo.proto", "direct.proto", "closed.proto", "kinds.proto", "legacy.proto"],
            includes,
        )?;
    }
    Ok(())
}
