fn main() -> procframe_codegen::Result<()> {
    let files = [
        "forge/v1/forge.proto",
        "forge/v1/config.proto",
        "forge/mail/v1/config.proto",
        "forge/rival/v1/config.proto",
    ];
    procframe_codegen::Builder::new().expose("all").compile(files, ["proto"])
}
